#include "import/words.h"

#include <algorithm>
#include <array>

#include "model/text.h"

namespace penstock::importer {
namespace {

constexpr auto kPlainLetters = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"ä Ä æ Æ", "ae"},
    {"ö Ö ø Ø œ", "oe"},
    {"ü Ü", "ue"},
    {"ß", "ss"},
    {"à á â ã å À Á Â Ã Å", "a"},
    {"ç Ç č Č", "c"},
    {"è é ê ë È É Ê Ë", "e"},
    {"ì í î ï Ì Í Î Ï", "i"},
    {"ñ Ñ", "n"},
    {"ò ó ô õ Ò Ó Ô Õ", "o"},
    {"ù ú û Ù Ú Û µ μ", "u"},
    {"² ₂", "2"},
    {"³ ₃", "3"},
});

template <class Test>
bool any_word(std::string_view list, Test test) {
  while (!list.empty()) {
    const std::string_view word = list.substr(0, list.find(' '));
    if (test(word)) return true;
    list.remove_prefix(std::min(word.size() + 1, list.size()));
  }
  return false;
}

std::string plain_letters(std::string_view character, std::string_view before) {
  if (character.size() == 1) {
    const std::string lower = lower_case(character);
    return (lower[0] >= 'a' && lower[0] <= 'z') || is_digits(lower) ? lower : "_";
  }
  // macOS saves an accent apart from its letter.
  if (character == "\u0308" && !before.empty() && is_among(before.substr(before.size() - 1), "a o u")) return "e";
  if (character.starts_with('\xCC')) return "";
  for (const auto& [accented, plain] : kPlainLetters) {
    if (is_among(character, accented)) return std::string(plain);
  }
  return "_";
}

}  // namespace

std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (size_t at = text.find(from); at != text.npos; at = text.find(from)) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return result.append(text);
}

std::string name_of(std::string_view text) {
  std::string name;
  while (!text.empty()) {
    const std::string_view character = first_character(text);
    const std::string letters = plain_letters(character, name);
    if (letters != "_" || (!name.empty() && name.back() != '_')) name += letters;
    text.remove_prefix(character.size());
  }
  if (name.ends_with('_')) name.pop_back();
  return name;
}

std::string key_of(std::string_view text) { return replaced(name_of(text), "_", ""); }

bool is_among(std::string_view word, std::string_view list) {
  return any_word(list, [word](std::string_view listed) { return listed == word; });
}

bool has_any(std::string_view text, std::string_view list) {
  return any_word(list, [text](std::string_view listed) { return text.find(listed) != text.npos; });
}

bool is_digits(std::string_view text) { return !text.empty() && text.find_first_not_of(kDigits) == text.npos; }

bool says_nothing(std::string_view cell) {
  return cell.empty() || is_among(lower_case(cell), "- -- --- – — / n/a n.a. none null");
}

}  // namespace penstock::importer
