#include "import/point.h"

#include <fmt/format.h>

#include "model/text.h"

namespace penstock::importer {
namespace {

/// Leaves room for the number that tells two of one name apart.
constexpr size_t kLongestStem = 58;
constexpr size_t kLongestDescription = 300;

std::string point_name(const SheetRow& row, const Location& at) {
  std::string name = name_of(row[Column::name].empty() ? row[Column::description] : row[Column::name]);
  if (name.empty()) return fmt::format("{}_{}", key_of_table(at.table), at.address);
  return name.substr(0, kLongestStem);
}

/// The table's own name is kept where there is nothing better, as the point's may have lost letters.
std::string point_description(const SheetRow& row, const std::string& name) {
  std::string_view text = says_nothing(row[Column::description]) ? row[Column::name] : row[Column::description];
  if (lower_case(text) == name) return {};
  if (text.size() <= kLongestDescription) return std::string(text);
  text = text.substr(0, kLongestDescription);
  while (!is_utf8(text)) text.remove_suffix(1);
  return std::string(text) + "...";
}

bool is_marked_writable(const SheetRow& row) {
  const std::string access = key_of(row[Column::access]);
  const bool asks_yes_or_no = is_among(key_of(row.heading(Column::access)), "writable writeable");
  return is_among(access, asks_yes_or_no ? "1 true yes y x" : "rw wr readwrite readandwrite lesenschreiben");
}

std::string reason_not_to_read(const SheetRow& row) {
  if (is_among(key_of(row[Column::access]), "w wo write writeonly schreiben")) return "it can only be written";
  if (is_among(key_of(row[Column::polled]), "false falsch no 0")) return "the table says not to poll it";
  if (is_among(key_of(row.label), "reserved reserve reserviert unused notused")) return "it is reserved";
  return {};
}

}  // namespace

Taken<Point> read_point(const SheetRow& row, const Choices& choices, Numbering numbering, DecimalMark mark) {
  if (!row.flaw.empty()) return tl::unexpected(row.flaw);
  const auto address = read_written_address(row);
  if (!address) return tl::unexpected(address.error());
  if (const std::string reason = reason_not_to_read(row); !reason.empty()) return tl::unexpected(reason);
  const auto at = locate(row, *address, numbering, choices.table);
  if (!at) return tl::unexpected(at.error());
  const auto coding = read_coding(row, *address, *at);
  if (!coding) return tl::unexpected(coding.error());
  const auto scaling = read_scaling(row, mark, coding->type.starts_with("float"), coding->is_number());
  if (!scaling) return tl::unexpected(scaling.error());
  if (!coding->is_number() && scaling->linear != Linear())
    return tl::unexpected<std::string>("it has a scale or an offset, and is no number");

  Point point{&row, point_name(row, *at), {}, *at, *coding, *scaling};
  point.description = point_description(row, point.name);
  if (!coding->is_number()) point.scaling.unit.clear();
  const bool can_be_written = at->table == Function::read_holding || at->table == Function::read_coils;
  if (can_be_written && is_marked_writable(row)) point.write = choices.writable;
  if (numbering != Numbering::modicon && row.titled_table && says_nothing(row[Column::table]))
    point.coding.notes.push_back(fmt::format("the table is {}, as a title says", key_of_table(at->table)));
  if (address->decimal_digits == 4 && row[Column::address].starts_with('0'))
    point.coding.notes.emplace_back(
        "addresses are read as decimal; if they are not, head the column \"Address (hex)\"");
  return point;
}

}  // namespace penstock::importer
