#include <fmt/format.h>

#include "config/profile/reading.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr int kAddresses = 0x10000;

/// 40027 and 400027 are both holding register 26.
Location read_modicon(const yaml::Item& item) {
  const auto given = item.text();
  if (!given) return {};
  const std::string& text = *given;
  const size_t table = std::string_view("0143").find(text[0]);
  const bool shaped = (text.size() == 5 || text.size() == 6) && text.find_first_not_of("0123456789") == text.npos;
  const int number = shaped ? std::stoi(text.substr(1)) : 0;
  if (table == std::string_view::npos || number < 1 || number > kAddresses) {
    item.forbid(quote(text) +
                " is not a five- or six-digit number; coils begin at 00001, discrete inputs at 10001, input registers "
                "at 30001 and holding registers at 40001");
    return {};
  }
  return {static_cast<Function>(table + 1), static_cast<uint16_t>(number - 1)};
}

/// The address that `item`, the value of a location's key, gives.
Location read_address(const yaml::Item& item, std::string_view table_key) {
  if (table_key == "modicon") return read_modicon(item);
  Location at{.table = table_key == "coil"       ? Function::read_coils
                       : table_key == "discrete" ? Function::read_discrete_inputs
                       : table_key == "input"    ? Function::read_input
                                                 : Function::read_holding};
  const std::string text = item.text().value_or("");
  const double number = text.find_first_of("xX") == std::string::npos ? yaml::parse_real(text).value_or(0) : 0;
  const auto within = [number](int first, int last) { return number >= first && number <= last; };
  if (within(30001, 49999) || within(300001, 465536) || (at.holds_bits() && within(10001, 19999))) {
    item.forbid(
        fmt::format("{0} looks like five-digit numbering; write modicon: {0}, or write the address in "
                    "hexadecimal (0x{1:04X}) if it really goes on the wire like that",
                    text, static_cast<int>(number)));
    return at;
  }
  at.address = static_cast<uint16_t>(item.integer(0, kAddresses - 1).value_or(0));
  return at;
}

/// `{holding: 0x14, to: 0x3B}`. `item` may also have `further_keys`.
std::optional<Location> read_address_range(const yaml::Item& item, yaml::Keys further_keys) {
  further_keys.emplace_back("to");
  item.allow(with_location(std::move(further_keys)));
  const yaml::Item first = item.one_of(with_location({}));
  const Location from = read_address(first, first.key());
  const Location last = read_address(item.required("to", "0x13"), first.key());
  const int count = last.end() - from.address;
  if (last.table == from.table && count >= 1 && count <= 0xFFFF)
    return Location{from.table, from.address, static_cast<uint16_t>(count)};
  item["to"].forbid("must be the span's last address, in the same table and at most 65534 after its first");
  return std::nullopt;
}

}  // namespace

yaml::Keys with_location(yaml::Keys keys) {
  keys.insert(keys.end(), {"holding", "input", "coil", "discrete", "modicon"});
  return keys;
}

Location read_location(const yaml::Item& item, int count, const ReadRules& rules) {
  const yaml::Item place = item.one_of(with_location({}));
  return read_location_at(place, place.key(), count, rules);
}

Location read_location_at(const yaml::Item& place, std::string_view table_key, int count, const ReadRules& rules) {
  Location at = read_address(place, table_key);
  if (!at.holds_bits()) at.count = static_cast<uint16_t>(count);
  const auto same_table = [&](const Location& span) { return span.table == at.table; };
  const auto holds_it = [&](const Location& span) { return span.contains(at); };
  if (at.end() > kAddresses) {
    place.forbid("runs past the last register, 0xFFFF; check the address and the type");
  } else if (at.count > rules.max_registers) {
    place.forbid(fmt::format("needs {} registers in one read; raise reads.max_registers", at.count));
  } else if (std::ranges::any_of(rules.spans, same_table) && std::ranges::none_of(rules.spans, holds_it)) {
    place.forbid(fmt::format("0x{:04X} does not lie inside one of reads.spans; correct one of the two", at.address));
  } else if (const WholeBlock* block = rules.block_at(at); block != nullptr && !block->at.contains(at)) {
    place.forbid(fmt::format("0x{:04X} lies partly in one of reads.blocks; correct one of the two", at.address));
  } else if (rules.has_secret(rules.read_for(at))) {
    place.forbid(fmt::format("0x{:04X} {} a secret, which this would show; remove it, or correct the address",
                             at.address, rules.has_secret(at) ? "shares a register with" : "is read in a block with"));
  }
  return at;
}

ReadRules read_read_rules(const yaml::Item& item) {
  ReadRules rules;
  item.allow({"max_registers", "max_bits", "max_hole", "spans", "blocks"});
  yaml::assign(rules.max_registers, item["max_registers"].integer(1, rules.max_registers));
  yaml::assign(rules.max_bits, item["max_bits"].integer(1, rules.max_bits));
  yaml::assign(rules.max_hole, item["max_hole"].integer(0, 2000));
  for (const yaml::Item& entry : bounded_list(item["spans"])) {
    const auto span = read_address_range(entry, {});
    if (!span) continue;
    if (std::ranges::any_of(rules.spans, [&span](const Location& other) { return other.overlaps(*span); }))
      entry.error("this span overlaps an earlier one; keep them apart");
    rules.spans.push_back(*span);
  }
  for (const yaml::Item& entry : bounded_list(item["blocks"])) {
    const auto at = read_address_range(entry, {"written_whole"});
    if (!at) continue;
    if (rules.block_at(*at) != nullptr) entry.error("this block overlaps an earlier one; keep them apart");
    if (at->count > (at->holds_bits() ? rules.max_bits : rules.max_registers))
      entry.error("this block is longer than one read may be; shorten it");
    if (at->table != Function::read_holding || at->count > kMostWrittenRegisters)
      entry["written_whole"].forbid(fmt::format("is for up to {} holding registers; remove it", kMostWrittenRegisters));
    rules.blocks.push_back({*at, entry["written_whole"].flag().value_or(false)});
  }
  return rules;
}

std::vector<yaml::Item> bounded_list(const yaml::Item& item) {
  std::vector<yaml::Item> entries = item.list();
  if (entries.size() <= kMostEntries) return entries;
  item.forbid(fmt::format("is too long; the limit is {} entries", kMostEntries));
  return {};
}

std::optional<Function> read_write_function(const yaml::Item& item) {
  const auto code = item.integer(1, 255);
  if (!code) return std::nullopt;
  if (*code == 5 || *code == 6 || *code == 15 || *code == 16) return static_cast<Function>(*code);
  item.forbid(fmt::format("{} does not write; use 6 or 16 for registers, and 5 or 15 for coils", *code));
  return std::nullopt;
}

Function write_function_for(const yaml::Item& chosen, const Location& at, const FieldDefaults& defaults) {
  const bool coil = at.table == Function::read_coils;
  if (!coil && at.table != Function::read_holding) {
    chosen.error("inputs cannot be written; only holding registers and coils can");
  }
  const Function simplest = coil            ? Function::write_coil
                            : at.count != 1 ? Function::write_registers
                                            : Function::write_register;
  const Function function =
      read_write_function(chosen).value_or((coil ? defaults.coil_write : defaults.register_write).value_or(simplest));
  if (coil != (function == Function::write_coil || function == Function::write_coils)) {
    chosen.error(coil ? "a coil is written with function 5 or 15" : "a register is written with function 6 or 16");
  } else if (function == Function::write_register && at.count != 1) {
    chosen.error("function 6 would write this value in halves, with a wrong one between; use write_function: 16");
  }
  return function;
}

std::optional<Permission> read_write_level(const yaml::Item& item) {
  const auto index = item.choice({"operate", "service"});
  if (!index) return std::nullopt;
  return *index == 0 ? Permission::operate : Permission::service;
}

}  // namespace penstock
