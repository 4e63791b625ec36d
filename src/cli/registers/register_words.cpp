#include "cli/registers/register_words.h"

#include <fmt/format.h>

#include "config/yaml/item.h"
#include "import/columns.h"
#include "model/layout.h"
#include "model/text.h"

namespace penstock::cli {
namespace {

constexpr int kMostShown = 125;
constexpr size_t kMostWritten = 123;
constexpr int kLastAddress = 0xFFFF;

std::optional<int> whole_between(std::string_view text, int least, int most) {
  const auto whole = yaml::parse_whole(text);
  if (!whole || whole->magnitude > kLastAddress) return std::nullopt;
  const int number = static_cast<int>(whole->magnitude) * (whole->negative ? -1 : 1);
  return number >= least && number <= most ? std::optional(number) : std::nullopt;
}

tl::expected<Words, std::string> values_to_write(std::string_view list, Function table) {
  const bool coils = table == Function::read_coils;
  if (!coils && table != Function::read_holding)
    return tl::unexpected<std::string>("only holding and coil can be written");
  Words values;
  for (size_t from = 0; from <= list.size();) {
    const std::string_view text = list.substr(from, list.find(',', from) - from);
    const auto value = coils ? whole_between(text, 0, 1) : whole_between(text, INT16_MIN, UINT16_MAX);
    if (!value)
      return tl::unexpected(
          fmt::format("--write: {} is not {}", quote(text), coils ? "0 or 1" : "a whole number from -32768 to 65535"));
    values.push_back(static_cast<uint16_t>(*value));
    from += text.size() + 1;
  }
  if (values.size() > kMostWritten) return tl::unexpected(fmt::format("--write takes up to {} values", kMostWritten));
  return values;
}

/// A profile refuses the same numbers.
bool looks_like_modicon(std::string_view text, const Location& at) {
  const auto within = [&at](int first, int last) { return at.address >= first && at.address <= last; };
  return text.find_first_of("xX") == text.npos && (within(30001, 49999) || (at.holds_bits() && within(10001, 19999)));
}

}  // namespace

tl::expected<RawRegisters, std::string> registers_from(const RegisterWords& words) {
  const auto table = importer::table_named(words.table);
  if (!table || importer::key_of_table(*table) != lower_case(words.table))
    return tl::unexpected(quote(words.table) + " is no table; use holding, input, coil or discrete");
  const auto start = whole_between(words.start, 0, kLastAddress);
  if (!start) return tl::unexpected(quote(words.start) + " is no address; give it as on the wire, from 0 to 65535");
  RawRegisters registers{*table, static_cast<uint16_t>(*start)};
  if (looks_like_modicon(words.start, {*table, registers.address}))
    return tl::unexpected(fmt::format(
        "{0} looks like five-digit numbering, which counts from 1; give the address on the wire, or 0x{0:04X} if that "
        "really is it",
        *start));
  if (words.values) {
    const auto values = values_to_write(*words.values, *table);
    if (!values) return tl::unexpected(values.error());
    registers.values = *values;
  }
  const int written = static_cast<int>(registers.values.size());
  const auto count = words.count ? whole_between(*words.count, 1, kMostShown) : std::max(written, 1);
  if (!count) return tl::unexpected(fmt::format("the count must be a whole number from 1 to {}", kMostShown));
  if (*count < written)
    return tl::unexpected(fmt::format("--write has {} values, and the count is {}", written, *count));
  if (*start + *count - 1 > kLastAddress) return tl::unexpected<std::string>("that goes past address 65535");
  registers.count = static_cast<uint16_t>(*count);
  return registers;
}

}  // namespace penstock::cli
