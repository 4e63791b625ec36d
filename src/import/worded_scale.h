// Finds a scale that a name or a description only mentions, as in "Temp (0.1 C)" or "value x 100".
#pragma once

#include <optional>
#include <string_view>

namespace penstock::importer {

/// The number that is mentioned. Words do not settle whether it multiplies the raw number or the value.
std::optional<double> scale_in_words(std::string_view text);

}  // namespace penstock::importer
