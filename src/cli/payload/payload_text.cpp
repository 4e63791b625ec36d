#include "cli/payload/payload_text.h"

#include <fmt/format.h>

#include <cmath>

#include "terminal/terminal.h"

namespace penstock::cli {

std::string printable_json(std::string_view json) {
  std::string safe;
  for (size_t at = 0; at < json.size(); ++at) {
    const auto byte = static_cast<unsigned char>(json[at]);
    const bool c1_control = byte == 0xC2 && at + 1 < json.size() && static_cast<unsigned char>(json[at + 1]) < 0xA0;
    if (c1_control) ++at;
    if (c1_control || byte == 0x7F) {
      safe += fmt::format("\\u{:04x}", static_cast<unsigned char>(json[at]));
    } else {
      safe += byte < 0x20 ? ' ' : json[at];
    }
  }
  return safe;
}

size_t decimals_to_show(const JsonView& value) {
  constexpr size_t kMostDigits = 5;
  constexpr size_t kDigitsOfFloat = 4;
  const std::string text = fmt::to_string(std::abs(value.number().value_or(0)));
  const size_t point = text.find('.');
  if (point == std::string::npos || text.find('e') != std::string::npos) return 0;
  if (text.size() - 1 <= kMostDigits || text.starts_with("0.000")) return std::min<size_t>(text.size() - point - 1, 6);
  return kDigitsOfFloat - std::min(point, kDigitsOfFloat);
}

std::string fixed_text(const JsonView& value, size_t decimals) {
  const auto number = value.number();
  const bool as_it_is = !number || value.text().find('e') != std::string::npos ||
                        (decimals == 0 && !std::holds_alternative<double>(value.value()));
  return as_it_is ? value.text() : fmt::format("{:.{}f}", *number, decimals);
}

std::string sample_text(const JsonView& sample) {
  const std::string quality = sample["quality"].text();
  std::string doubt = join_words({quality == "good" ? "" : quality, sample["reason"].text()}, ": ");
  if (is_null(sample["value"].value())) return doubt;
  if (sample["uncorrected"].number())
    doubt = join_words({doubt, "corrected from " + sample["uncorrected"].text()}, "; ");
  return join_words({sample["value"].text(), sample["unit"].text(), doubt.empty() ? "" : "(" + doubt + ")"});
}

std::string reading_text(const JsonView& reading) {
  std::vector<std::string> parts;
  for (const JsonView& sample : reading["values"].members()) parts.push_back(sample.name() + " " + sample_text(sample));
  return join_words(parts, ", ");
}

std::string not_seen_text(std::string_view gateway_id) {
  return fmt::format(
      "the gateway {} is not seen on this broker; is `penstock run` running? If so, may this login read its topics?",
      gateway_id);
}

}  // namespace penstock::cli
