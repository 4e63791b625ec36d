#include "import/arithmetic.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>
#include <set>

#include "model/text.h"

namespace penstock::importer {
namespace {

/// This bounds the recursion too.
constexpr size_t kLongestFormula = 200;

/// "1,000" and "12.500", but not "0,001".
bool could_be_thousands(std::string_view number) {
  const size_t mark = number.find_first_of(".,");
  return mark >= 1 && mark <= 3 && number[0] != '0' && number.size() == mark + 4 && is_digits(number.substr(mark + 1));
}

class FormulaReader {
 public:
  FormulaReader(std::string_view text, DecimalMark mark) : rest_(text), mark_(mark) {}

  std::optional<Linear> read() {
    take("=");
    const Linear value = sum();
    const bool is_sound = !failed_ && rest_.empty() && std::isfinite(value.scale) && std::isfinite(value.offset);
    return is_sound ? std::optional(value) : std::nullopt;
  }

  bool is_ambiguous = false;

 private:
  bool take(std::string_view token) {
    if (!rest_.starts_with(token)) return false;
    rest_ = trim(rest_.substr(token.size()));
    return true;
  }

  Linear sum() {
    Linear value = product();
    while (rest_.starts_with('+') || rest_.starts_with('-')) {
      const Linear term = product();
      value = {value.scale + term.scale, value.offset + term.offset};
    }
    return value;
  }

  Linear product() {
    for (Linear value = signed_power();;) {
      if (take("*") || take("×")) {
        const Linear by = signed_power();
        failed_ = failed_ || (value.scale != 0 && by.scale != 0);
        value = {value.scale * by.offset + by.scale * value.offset, value.offset * by.offset};
      } else if (take("/") || take("÷")) {
        const Linear by = signed_power();
        failed_ = failed_ || by.scale != 0 || by.offset == 0;
        if (!failed_) value = {value.scale / by.offset, value.offset / by.offset};
      } else {
        return value;
      }
    }
  }

  Linear signed_power() {
    if (take("-")) {
      const Linear value = signed_power();
      return {-value.scale, -value.offset};
    }
    take("+");
    const Linear base = operand();
    if (!take("^")) return base;
    const Linear exponent = signed_power();
    failed_ = failed_ || base.scale != 0 || exponent.scale != 0;
    return {0, std::pow(base.offset, exponent.offset)};
  }

  Linear operand() {
    if (take("x") || take("value") || take("raw")) return {1, 0};
    if (!take("(")) return {0, number()};
    const Linear value = sum();
    failed_ = !take(")") || failed_;
    return value;
  }

  double number() {
    const std::string_view digits = rest_.substr(0, rest_.find_first_not_of("0123456789.,"));
    if (could_be_thousands(digits) && digits[digits.size() - 4] != static_cast<char>(mark_)) is_ambiguous = true;
    const std::string text = replaced(rest_, ",", ".");
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    failed_ = failed_ || digits.empty() || error != std::errc();
    rest_ = trim(rest_.substr(static_cast<size_t>(end - text.data())));
    return value;
  }

  std::string_view rest_;
  DecimalMark mark_;
  bool failed_ = false;
};

}  // namespace

DecimalMark decimal_mark_of(const Sheet& sheet) {
  std::set<char> marks;
  for (const SheetRow& row : sheet.rows) {
    for (const auto& [column, cell] : row.cells) {
      const size_t at = cell.find_first_not_of(kDigits);
      if (column < Column::multiplier || at == cell.npos || (cell[at] != '.' && cell[at] != ',')) continue;
      if (is_digits(cell.substr(at + 1)) && !could_be_thousands(cell)) marks.insert(cell[at]);
    }
  }
  if (marks.empty() && sheet.separator == ',') return DecimalMark::point;
  return marks.size() == 1 ? static_cast<DecimalMark>(*marks.begin()) : DecimalMark::unknown;
}

Taken<Linear> read_formula(std::string_view text, DecimalMark mark) {
  const std::string plain = replaced(lower_case(trim(text)), "−", "-");
  FormulaReader reader(plain, mark);
  const auto value = plain.size() <= kLongestFormula ? reader.read() : std::nullopt;
  if (!value) return tl::unexpected(fmt::format("the formula {} does not come to a scale and an offset", quote(text)));
  if (reader.is_ambiguous)
    return tl::unexpected(fmt::format("{} could have decimals or thousands; write it like 1000 or 1.5", quote(text)));
  return *value;
}

Taken<double> read_number(std::string_view text, DecimalMark mark) {
  if (text.starts_with('(') && text.find_first_not_of("0123456789.,() ") == text.npos)
    return tl::unexpected(quote(text) + " could be a negative number; write it with a minus sign, or without brackets");
  const auto value = read_formula(text, mark);
  if (value && value->scale == 0) return value->offset;
  const bool is_ambiguous =
      !value && (read_formula(text, DecimalMark::point) || read_formula(text, DecimalMark::comma));
  return tl::unexpected(is_ambiguous ? value.error() : quote(text) + " is not a number");
}

}  // namespace penstock::importer
