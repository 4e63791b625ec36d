#include "import/address.h"

#include <fmt/format.h>

#include "model/text.h"

namespace penstock::importer {
namespace {

constexpr int kAddressesInTable = 0x10000;

std::optional<int> whole_in_base(std::string_view text, int base) {
  const auto number = all_of_as<int>(text, base);
  return number && *number >= 0 && *number < 10'000'000 ? number : std::nullopt;
}

bool is_headed_hex(const SheetRow& row) { return has_any(key_of(row.heading(Column::address)), "hex"); }

/// 40,001 or 40 001, as a spreadsheet shows it. No bit has three digits.
std::string without_grouping(std::string text) {
  if (text.size() < 5 || text.size() > 7 || text[0] == '0') return text;
  const size_t mark = text.size() - 4;
  const bool is_grouped = std::string_view(".,' ").find(text[mark]) != std::string_view::npos &&
                          is_digits(text.substr(0, mark)) && is_digits(text.substr(mark + 1));
  return is_grouped ? text.erase(mark, 1) : text;
}

/// 4.0001E+04, but only with all its digits: 4.00E+04 has been rounded.
std::string without_exponent(std::string text) {
  const size_t mark = text.find("e+");
  if (mark == text.npos || mark < 2 || (text[1] != '.' && text[1] != ',')) return text;
  const std::string digits = text.substr(0, 1) + text.substr(2, mark - 2);
  const size_t length = static_cast<size_t>(whole_in_base(text.substr(mark + 2), 10).value_or(99)) + 1;
  const bool is_exact = digits.size() >= length && digits.find_first_not_of('0', length) == digits.npos;
  return is_exact ? digits.substr(0, length) : "";
}

std::optional<WrittenAddress> one_address(std::string_view cell, bool is_hex) {
  std::string text = without_grouping(without_exponent(std::string(trim(cell))));
  WrittenAddress address;
  if (const size_t point = text.find_first_of(".,"); point != text.npos) {
    address.suffix = text.substr(point + 1);
    text.resize(point);
  }
  address.names_table = text.size() >= 6 && is_among(text.substr(0, 2), "1x 3x 4x");
  if (address.names_table) text.erase(1, 1);
  for (const std::string_view prefix : {"0x", "&h", "16#", "$"}) {
    if (!text.starts_with(prefix)) continue;
    text.erase(0, prefix.size());
    is_hex = true;
  }
  if (text.ends_with('h')) {
    text.pop_back();
    is_hex = true;
  }
  const auto number = whole_in_base(text, is_hex ? 16 : 10);
  if (!number) return std::nullopt;
  address.number = *number;
  address.decimal_digits = is_hex ? 0 : text.size();
  return address;
}

}  // namespace

Taken<WrittenAddress> read_written_address(const SheetRow& row) {
  const std::string_view cell = row[Column::address];
  if (says_nothing(cell)) return tl::unexpected<std::string>("it has no address");
  std::string text = lower_case(cell);
  // What keeps a spreadsheet from taking it for a number.
  if (text.starts_with('\'')) text.erase(0, 1);
  if (text.starts_with("=\"")) text = replaced(text.substr(1), "\"", "");
  for (const auto* dash : {"–", "~", "..", "…"}) text = replaced(text, dash, "-");
  const size_t dash = text.find('-');
  auto first = one_address(text.substr(0, dash), is_headed_hex(row));
  if (first && dash == text.npos) return *first;
  const auto last = first ? one_address(text.substr(dash + 1), is_headed_hex(row)) : std::nullopt;
  if (!last || last->number < first->number || !first->suffix.empty() || !last->suffix.empty())
    return tl::unexpected(quote(cell) + " is not an address");
  first->registers = last->number - first->number + 1;
  return *first;
}

bool is_unmarked_hex(const SheetRow& row) {
  const std::string_view cell = row[Column::address];
  return !is_headed_hex(row) && !is_digits(cell) && cell.find_first_of(kDigits) != cell.npos && cell.size() <= 4 &&
         whole_in_base(cell, 16);
}

Taken<std::optional<Function>> stated_table(const SheetRow& row) {
  const std::string_view cell = row[Column::table];
  if (says_nothing(cell)) return std::nullopt;
  // Under "Table", a 3 or a 4 could be a function or Modicon's first digit, which mean the opposite.
  const bool is_unclear = is_digits(cell) && !has_any(key_of(row.heading(Column::table)), "func funk fc");
  if (const auto table = table_named(cell); table && !is_unclear) return table;
  return tl::unexpected(quote(cell) + " names no one table; write holding, input, coil or discrete");
}

Taken<Location> on_the_wire(const WrittenAddress& address, Numbering numbering) {
  Location at;
  int number = address.number;
  if (numbering == Numbering::modicon) {
    const int first_place = address.decimal_digits == 5 ? 10'000 : 100'000;
    const size_t table = std::string_view("0143").find(std::to_string(number / first_place));
    if ((address.decimal_digits != 5 && address.decimal_digits != 6) || table == std::string_view::npos)
      return tl::unexpected<std::string>("its address is not of five or six digits that begin with 0, 1, 3 or 4");
    at.table = static_cast<Function>(table + 1);
    number %= first_place;
  } else if (address.names_table) {
    return tl::unexpected<std::string>("its address is in Modicon's numbering");
  }
  if (numbering != Numbering::wire) --number;
  if (number < 0) return tl::unexpected<std::string>("its address is 0, and this numbering counts from 1");
  if (number >= kAddressesInTable) return tl::unexpected<std::string>("its address lies past the last register");
  at.address = static_cast<uint16_t>(number);
  return at;
}

Taken<Location> locate(const SheetRow& row, const WrittenAddress& address, Numbering numbering,
                       std::optional<Function> usual_table) {
  auto at = on_the_wire(address, numbering);
  if (!at) return at;
  const auto stated = stated_table(row);
  if (!stated) return tl::unexpected(stated.error());
  const auto table = *stated ? *stated : row.titled_table ? row.titled_table : usual_table;
  if (numbering != Numbering::modicon) {
    if (!table) return tl::unexpected<std::string>("it names no table; add --table");
    at->table = *table;
  } else if (const auto other = *stated ? *stated : usual_table; other && *other != at->table) {
    return tl::unexpected(fmt::format("its first digit says {}, and {} says {}", key_of_table(at->table),
                                      *stated ? "the row" : "--table", key_of_table(*other)));
  }
  return at;
}

}  // namespace penstock::importer
