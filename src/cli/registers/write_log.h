// The record of writes that go straight to a port, where no gateway keeps an audit trail.
#pragma once

#include <filesystem>
#include <tl/expected.hpp>

namespace penstock::cli {

/// Adds a line with the time to the user's penstock/raw-writes.log, and gives that file once the line is on disk.
tl::expected<std::filesystem::path, std::string> log_direct_write(std::string_view text);

}  // namespace penstock::cli
