// Values that bus maps and profiles write the same way.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/yaml/item.h"
#include "model/catalog.h"
#include "model/endpoint.h"

namespace penstock {

/// Lays "9600 8N1", or one half of it, over `base`. A rate must be a customary one, or one of `further_rates`.
SerialSettings read_serial(const yaml::Item& item, SerialSettings base, const std::vector<int>& further_rates);
std::optional<Protocol> read_protocol(const yaml::Item& item);
std::optional<Severity> read_severity(const yaml::Item& item);
/// `{min: 0, max: 14}`, of which one may be left out.
Range read_range(const yaml::Item& item);
/// The index in `names` of `name`. Else reports that `owner` has no such `what`.
std::optional<size_t> look_up(const yaml::Item& item, std::string_view name, const std::vector<std::string>& names,
                              std::string_view owner, std::string_view what);

}  // namespace penstock
