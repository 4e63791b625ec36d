#include "import/profile_text.h"

#include <fmt/format.h>

#include "model/text.h"

namespace penstock::importer {
namespace {

/// A profile takes a larger decimal address for a mistaken Modicon number.
constexpr int kHighestDecimalAddress = 9999;

std::string yaml_text(std::string_view text) {
  const bool is_word = !text.empty() && name_of(text) == text && !is_digits(text.substr(0, 1));
  if (is_word && !is_among(text, "null true false yes no on off y n")) return std::string(text);
  const std::string escaped = replaced(replaced(printable(text), "\\", "\\\\"), "\"", "\\\"");
  // Even in quotes, ${NAME} would read a variable.
  return '"' + replaced(escaped, "${", "$${") + '"';
}

std::string point_line(const Point& point) {
  const Coding& coding = point.coding;
  const Linear& linear = point.scaling.linear;
  std::string line = fmt::format("  - {{name: {}, {}: ", yaml_text(point.name), key_of_table(point.at.table));
  line += point.at.address > kHighestDecimalAddress ? fmt::format("0x{:04X}", point.at.address)
                                                    : std::to_string(point.at.address);
  if (coding.bit) line += fmt::format(", bit: {}", *coding.bit);
  if (!coding.type.empty()) line += ", type: " + coding.type;
  if (coding.type == "string") line += fmt::format(", registers: {}", coding.registers);
  if (!coding.byte_order.empty()) line += ", byte_order: " + coding.byte_order;
  // Fifteen digits leave out the binary residue of a division.
  if (linear.scale != 1) line += fmt::format(", scale: {:.15g}", linear.scale);
  if (linear.offset != 0) line += fmt::format(", offset: {:.15g}", linear.offset);
  if (!point.scaling.unit.empty()) line += ", unit: " + yaml_text(point.scaling.unit);
  if (point.write != Permission::none) line += fmt::format(", write: {}", to_string(point.write));
  if (!point.description.empty()) line += ", description: " + yaml_text(point.description);
  return line + "}\n";
}

}  // namespace

std::string profile_text(std::string_view model, std::span<const Point> points, std::span<const std::string> remarks) {
  std::string text =
      "# Made by penstock import. Compare its values with the instrument's display before you use them.\n";
  for (const std::string& remark : remarks) text += fmt::format("# {}\n", remark);
  text += fmt::format("model: {}\nkeep_units: true\npoints:\n", yaml_text(model));
  for (const Point& point : points) text += point_line(point);
  return text;
}

}  // namespace penstock::importer
