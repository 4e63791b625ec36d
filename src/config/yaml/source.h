// Prepares a file's text for the YAML parser.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <tl/expected.hpp>

#include "config/yaml/report.h"

namespace penstock::yaml {

inline constexpr size_t kLargestFile = size_t{1} << 20;
inline constexpr size_t kDeepestNesting = 32;

/// Stand in for the braces of `${NAME}` inside `{...}` and `[...]`, where YAML would take them for its own.
inline constexpr char kHiddenOpenBrace = '\x01';
inline constexpr char kHiddenCloseBrace = '\x02';

/// Stops a little past kLargestFile. The error is the system's reason.
tl::expected<std::string, std::string> read_file(const std::filesystem::path& file);

/// UTF-8 with plain line feeds, from UTF-8, UTF-16 or Windows-1252 with any line ends. `report` is warned where
/// the code page had to be guessed for more than a comment or a unit.
std::string to_utf8(std::string_view bytes, Report* report = nullptr);

/// Reports what yaml-cpp would misread or explain badly, and hides the braces of `${NAME}`.
void screen(std::string& text, Report& report);

}  // namespace penstock::yaml
