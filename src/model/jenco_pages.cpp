#include "model/jenco_pages.h"

#include <algorithm>
#include <vector>

namespace penstock::jenco {
namespace {

constexpr size_t kPasswordOffset = 24;
constexpr size_t kKeyValueOffset = 4;
constexpr uint16_t kHighestPageNumber = 6;

struct Grammar {
  /// A number has this many decimals. With `most` below `fewest`, the field is never a number.
  int fewest = 0;
  int most = -1;
  bool negative = false;
  std::vector<std::string_view> words;
};

const std::vector<Grammar>& grammar_of(uint16_t page) {
  static const Grammar measured{1, 3, false, {"OVER", "UNDER", "+LERR", "-LERR", "+TERR", "-TERR"}};
  static const Grammar temperature{1, 1, true, {"OVER", "UNDER"}};
  static const Grammar current{2, 2, false, {"OFF", "FROZEN", "ERROR"}};
  static const Grammar cell_constant{3, 4};
  static const Grammar coefficient{2, 2};
  static const Grammar whole{0, 0};
  static const Grammar level{1, 3};
  static const Grammar action{.words = {"LOW", "HIGH"}};
  static const Grammar range{.words = {"RANG01", "RANG02", "RANG03", "RANG04", "RANG05", "RANG06", "RANG07", "RANG08",
                                       "RANG09", "RANG10", "RANG11", "RANG12", "RANG13", "RANG14", "RANG15", "RANG16",
                                       "RANG17", "RANG18"}};
  static const std::vector<std::vector<Grammar>> pages{
      {measured, temperature, current, measured, cell_constant, coefficient},
      {},
      {},
      {{1, 2}, range, whole, coefficient, cell_constant},
      {action, level, action, level, level},
      {level, level},
      {action, {1, 2}, {1, 1}, whole, {0, 0, false, {"******"}}}};
  return pages.at(page);
}

bool fits(const Field& field, const Grammar& grammar) {
  if (!field.digits) return std::ranges::count(grammar.words, field.word) != 0;
  return field.decimals >= grammar.fewest && field.decimals <= grammar.most && (grammar.negative || *field.digits >= 0);
}

bool is_text(std::span<const uint16_t> bytes) {
  return std::ranges::all_of(bytes, [](uint16_t byte) { return byte >= ' ' && byte <= '~'; });
}

bool is_key(uint16_t command) { return command >= kFirstKey && command <= kLastKey; }

}  // namespace

Request request(uint16_t command) {
  if (is_key(command)) return Request::read(Function::jenco_key, command, 10);
  if (command == kIdentityPage) return Request::read(Function::jenco_page, command, 10);
  const size_t flag_bytes = command == kReadingPage ? 2 : 0;
  return Request::read(Function::jenco_page, command,
                       static_cast<uint16_t>(grammar_of(command).size() * kFieldWidth + flag_bytes));
}

Field field_at(std::span<const uint16_t> reply, size_t offset, size_t width) {
  std::string text;
  for (const uint16_t byte : reply.subspan(offset, width)) text += static_cast<char>(byte);
  Field field{.word = text};
  std::erase(field.word, ' ');

  // Spaces may pad a number, but not split it.
  std::string_view number = text;
  while (number.starts_with(' ')) number.remove_prefix(1);
  while (number.ends_with(' ')) number.remove_suffix(1);
  const bool negative = number.starts_with('-');
  if (negative || number.starts_with('+')) number.remove_prefix(1);
  const size_t point = number.find('.');
  if (number.empty() || number.find_first_not_of("0123456789.") != std::string_view::npos || point == 0 ||
      point != number.rfind('.') || number.ends_with('.')) {
    return field;
  }
  int digits = 0;
  for (const char c : number) digits = c == '.' ? digits : digits * 10 + (c - '0');
  const int decimals = point == std::string_view::npos ? 0 : static_cast<int>(number.size() - point - 1);
  return {negative ? -digits : digits, decimals, {}};
}

bool is_sound(uint16_t command, std::span<const uint16_t> reply) {
  if (reply.size() != request(command).count) return false;
  if (is_key(command)) return page_number(reply[2]) <= kHighestPageNumber && is_text(reply.subspan(kKeyValueOffset));
  if (command == kIdentityPage) return page_number(reply[0]) <= kHighestPageNumber && is_text(reply.subspan(1));
  size_t offset = 0;
  for (const Grammar& grammar : grammar_of(command)) {
    if (!fits(field_at(reply, offset), grammar)) return false;
    offset += kFieldWidth;
  }
  return true;
}

void hide_password(uint16_t command, std::span<uint16_t> reply) {
  if (command == kTemperaturePage) std::ranges::fill(reply.subspan(kPasswordOffset), '*');
  if (!is_key(command)) return;
  // The manual does not say which option is the password, so hide all that has its form on the pages that
  // could show it. Page 2 is where it is typed in.
  const Field value = field_at(reply, kKeyValueOffset);
  const bool whole_number = value.digits && value.decimals == 0;
  const bool mixed_digits =
      !value.word.starts_with("RANG") && value.word.find_first_of("0123456789") != std::string::npos;
  const int page = page_number(reply[2]);
  const bool measurement_page = page == kReadingPage || (page >= kCalibrationPage && page <= kOutputPage);
  if (page == 2 || (!measurement_page && (whole_number || mixed_digits))) {
    std::ranges::fill(reply.subspan(kKeyValueOffset), '*');
  }
}

}  // namespace penstock::jenco
