#include "import/numbering.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "import/address.h"
#include "model/text.h"

namespace penstock::importer {
namespace {

struct AddressedRow {
  const SheetRow* row;
  WrittenAddress address;

  [[nodiscard]] bool fits(Numbering numbering) const { return on_the_wire(address, numbering).has_value(); }
  [[nodiscard]] bool names_table() const { return row->titled_table || !says_nothing((*row)[Column::table]); }
  [[nodiscard]] std::string told() const {
    return fmt::format("For {} on line {}, with the address {}:", quote(row->label), row->line,
                       quote((*row)[Column::address]));
  }
};

std::optional<Numbering> headed_numbering(const AddressedRow& one) {
  const std::string heading = key_of(one.row->heading(Column::address));
  if (has_any(heading, "wire pdu 0based zerobased")) return Numbering::wire;
  return has_any(heading, "modicon") ? std::optional(Numbering::modicon) : std::nullopt;
}

/// Modicon's numbers count from 1 too, so "1-based" rules out only the wire's.
bool heading_denies(const AddressedRow& one, Numbering numbering) {
  if (const auto headed = headed_numbering(one)) return headed != numbering;
  return numbering == Numbering::wire && has_any(key_of(one.row->heading(Column::address)), "1based onebased");
}

/// Only what leaves no doubt. 40001 does not: some instruments take that very number on the wire.
std::optional<Numbering> evident_numbering(const std::vector<AddressedRow>& rows) {
  const auto headed = headed_numbering(rows.front());
  if (headed &&
      std::ranges::all_of(rows, [headed](const AddressedRow& one) { return headed_numbering(one) == headed; }))
    return headed;
  const auto is_only_modicon = [](const AddressedRow& one) {
    return one.fits(Numbering::modicon) && !one.fits(Numbering::one);
  };
  if (std::ranges::all_of(rows, is_only_modicon)) return Numbering::modicon;
  const auto could_be_modicon = [](const AddressedRow& one) { return one.fits(Numbering::modicon); };
  if (rows.front().address.number == 0 && std::ranges::none_of(rows, could_be_modicon)) return Numbering::wire;
  return std::nullopt;
}

void ask_numbering(const AddressedRow& first, const Choices& choices, std::vector<std::string>& lines) {
  lines.push_back("the table does not say how it counts its addresses; add --numbering. " + first.told());
  for (const Numbering numbering : {Numbering::wire, Numbering::one, Numbering::modicon}) {
    const auto at = on_the_wire(first.address, numbering);
    const auto placed = locate(*first.row, first.address, numbering, choices.table);
    const std::string meaning =
        at ? fmt::format("{} {} (0x{:04X}) on the wire", placed ? key_of_table(placed->table) : "address", at->address,
                         at->address)
           : "does not fit: " + at.error();
    lines.push_back(fmt::format("  --numbering {:<8} {}", to_string(numbering), meaning));
  }
}

void ask_table(const AddressedRow& first, bool is_certain, std::vector<std::string>& lines) {
  lines.push_back(fmt::format("the table does not say which registers it lists; {}add --table. {}",
                              is_certain ? "" : "with wire or one, ", first.told()));
  lines.emplace_back("  --table holding      a holding register, read with function 03");
  lines.emplace_back("  --table input        an input register, read with function 04");
}

}  // namespace

std::string_view to_string(Numbering numbering) {
  return std::to_array<std::string_view>({"wire", "one", "modicon"}).at(static_cast<size_t>(numbering));
}

tl::expected<Numbering, std::vector<std::string>> settle_numbering(const Sheet& sheet, const Choices& choices) {
  std::vector<AddressedRow> rows;
  for (const SheetRow& row : sheet.rows) {
    if (!row.flaw.empty()) continue;
    if (is_unmarked_hex(row))
      return tl::unexpected(std::vector{fmt::format(
          "the address {} on line {} looks hexadecimal; if they all are, head that column \"Address (hex)\"",
          quote(row[Column::address]), row.line)});
    if (const auto address = read_written_address(row)) rows.push_back({&row, *address});
  }
  // Each row will then be listed with its own reason.
  if (rows.empty()) return choices.numbering.value_or(Numbering::wire);

  for (const AddressedRow& one : rows) {
    if (!choices.numbering || !heading_denies(one, *choices.numbering)) continue;
    return tl::unexpected(std::vector{
        fmt::format("--numbering {} contradicts the heading {}; correct the option, or head that column \"Address\"",
                    to_string(*choices.numbering), quote(one.row->heading(Column::address)))});
  }
  const auto numbering = choices.numbering ? choices.numbering : evident_numbering(rows);
  std::vector<std::string> question;
  if (!numbering) ask_numbering(rows.front(), choices, question);
  const auto tableless = std::ranges::find_if_not(rows, &AddressedRow::names_table);
  if (numbering != Numbering::modicon && !choices.table && tableless != rows.end())
    ask_table(*tableless, numbering.has_value(), question);
  if (!question.empty()) return tl::unexpected(question);
  return *numbering;
}

}  // namespace penstock::importer
