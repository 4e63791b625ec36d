#include "import/worded_scale.h"

#include <array>
#include <charconv>
#include <cmath>

#include "import/words.h"
#include "model/text.h"

namespace penstock::importer {
namespace {

constexpr std::string_view kSmallLetters = "abcdefghijklmnopqrstuvwxyz";

constexpr auto kScalePhrases = std::to_array<std::pair<std::string_view, double>>({
    {"tenths zehntel onedecimal 1decimal 1nachkomma", 0.1},
    {"hundredths hundertstel twodecimal 2decimal 2nachkomma", 0.01},
    {"thousandths tausendstel threedecimal 3decimal 3nachkomma", 0.001},
    {"fourdecimal 4decimal 4nachkomma", 0.0001},
});

std::string_view first_word(std::string_view text) { return text.substr(0, text.find_first_not_of(kSmallLetters)); }
std::string_view last_word(std::string_view text) { return text.substr(text.find_last_not_of(kSmallLetters) + 1); }
bool ends_in_one_of(std::string_view text, std::string_view characters) {
  return !text.empty() && characters.find(text.back()) != characters.npos;
}

/// A number, between the texts on either side of it.
struct Mention {
  std::string_view before;
  double number = 0;
  std::string_view after;

  [[nodiscard]] bool is_power_of_ten() const {
    return std::abs(std::log10(number) - std::round(std::log10(number))) < 1e-9;
  }

  /// Not the x of 0x10, 3 x 100 or max10.
  [[nodiscard]] bool has_times_sign() const {
    const std::string_view left = trim(before);
    if (first_word(trim(after)) == "x" || trim(after).starts_with('*') || first_word(trim(after)) == "times")
      return !trim(trim(after).substr(1)).starts_with('.') && !is_digits(trim(trim(after).substr(1)).substr(0, 1));
    if (left.ends_with('*')) return true;
    if (!left.ends_with('x')) return false;
    if (last_word(left) == "x") return !is_lone_number(trim(left.substr(0, left.size() - 1)));
    return left == before && !has_any(last_word(left), "max aux dex box mux lux");
  }

  /// Not the stroke of CFU/100 mL, or of 5/10.
  [[nodiscard]] bool has_division_sign() const {
    std::string_view left = trim(before);
    if (!left.ends_with('/')) return false;
    left = trim(left.substr(0, left.size() - 1));
    if (is_lone_number(left)) return left.ends_with('1') && !ends_in_one_of(left.substr(0, left.size() - 1), kDigits);
    return !is_among(first_word(trim(after)), "ml l g kg cm m km s ms min h");
  }

  [[nodiscard]] bool is_named_as_scale() const {
    std::string_view left = before.substr(0, before.find_last_not_of(" :=_(") + 1);
    if (is_among(last_word(left), "of by with is")) left = trim(left.substr(0, left.size() - last_word(left).size()));
    return is_among(last_word(left),
                    "multiplied multiply multiplier divided divide divisor div times scale scaled scaling factor "
                    "faktor skalierung teiler mal durch magnified magnification");
  }

  /// As the 0.1 of "0.1 to 10" or "±0.1".
  [[nodiscard]] bool is_limit() const {
    const std::string_view left = trim(before);
    const std::string_view right = trim(after);
    return ends_in_one_of(left, "~<>") || left.ends_with("..") || left.ends_with("±") || left.ends_with("+/-") ||
           (left.ends_with('-') && is_lone_number(trim(left.substr(0, left.size() - 1)))) ||
           is_among(last_word(left), "to bis default") || is_among(first_word(right), "to bis") ||
           right.starts_with("..") || right.starts_with('~') ||
           (right.starts_with('-') && is_digits(trim(right.substr(1)).substr(0, 1)));
  }

  [[nodiscard]] bool is_scale() const {
    if (number <= 0 || number == 1) return false;
    if (is_named_as_scale()) return true;
    if (!is_power_of_ten()) return number < 1 && has_times_sign();
    return has_times_sign() || has_division_sign() || (number < 1 && !is_limit());
  }

 private:
  /// Whether `text` ends in a number, and not in a name such as L1.
  static bool is_lone_number(std::string_view text) {
    return ends_in_one_of(text, kDigits) &&
           !ends_in_one_of(text.substr(0, text.find_last_not_of(kDigits) + 1), kSmallLetters);
  }
};

/// The number that begins at `at`, with any power that it is raised to.
Mention mention_at(std::string_view text, size_t at) {
  Mention mention{text.substr(0, at)};
  const char* const end = text.data() + text.size();
  const char* next = std::from_chars(text.data() + at, end, mention.number).ptr;
  if (next[-1] == '.') --next;
  if (int power = 0; next != end && *next == '^') {
    next = std::from_chars(next + 1, end, power).ptr;
    mention.number = std::pow(mention.number, power);
  }
  mention.after = {next, end};
  return mention;
}

}  // namespace

std::optional<double> scale_in_words(std::string_view text) {
  std::string plain = lower_case(text);
  for (const auto& [from, to] : {std::pair{"×", "*"},
                                 {"÷", "/"},
                                 {"–", "-"},
                                 {"−", "-"},
                                 {"…", ".."},
                                 {"0,0", "0.0"},
                                 {"0,1", "0.1"},
                                 {"1,000", "1000"}}) {
    plain = replaced(plain, from, to);
  }
  for (size_t at = plain.find_first_of(kDigits); at != plain.npos;) {
    const Mention mention = mention_at(plain, at);
    if (mention.is_scale()) return mention.number;
    at = plain.find_first_of(kDigits, plain.size() - mention.after.size());
  }
  const std::string key = key_of(text);
  for (const auto& [phrases, scale] : kScalePhrases) {
    if (has_any(key, phrases)) return scale;
  }
  return std::nullopt;
}

}  // namespace penstock::importer
