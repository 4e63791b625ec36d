#include "import/scaling.h"

#include <fmt/format.h>

#include <array>
#include <cmath>

#include "import/worded_scale.h"
#include "model/text.h"

namespace penstock::importer {
namespace {

constexpr auto kUnitWords = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"volt volts", "V"},
    {"millivolt millivolts", "mV"},
    {"amp amps ampere amperes", "A"},
    {"milliamp milliamps", "mA"},
    {"watt watts", "W"},
    {"kilowatt kilowatts", "kW"},
    {"voltamp voltamps", "VA"},
    {"hertz", "Hz"},
    {"degreesc degreescelsius gradcelsius", "degC"},
    {"degreesf degreesfahrenheit", "degF"},
    {"second seconds", "s"},
    {"minute minutes", "min"},
    {"hour hours", "h"},
});

std::string unit_symbol(std::string_view unit) {
  const std::string word = replaced(lower_case(unit), " ", "");
  for (const auto& [words, symbol] : kUnitWords) {
    if (is_among(word, words)) return std::string(symbol);
  }
  return says_nothing(unit) ? "" : std::string(unit);
}

bool is_yes(std::string_view cell) { return is_among(key_of(cell), "1 true yes wahr ja"); }

std::string_view without_times_sign(std::string_view text) {
  for (const std::string_view sign : {"x", "X", "*", "×"}) {
    if (text.starts_with(sign)) return trim(text.substr(sign.size()));
  }
  return text;
}

/// Keeps the first reason against the row, so that each step can go on as if all were well.
class ScalingReader {
 public:
  ScalingReader(const SheetRow& row, DecimalMark mark) : row_(row), mark_(mark) {}

  Taken<Scaling> read(bool is_float, bool is_number) {
    read_scale();
    if (has(Column::multiplier)) agree_on(factor(Column::multiplier));
    if (has(Column::divisor)) agree_on(reciprocal(number(Column::divisor)));
    if (has(Column::exponent)) agree_on(std::pow(10, whole_number(Column::exponent)));
    if (has(Column::gain) && factor(Column::gain) != 1)
      refuse(fmt::format("{} could multiply or divide; head that column Multiplier or Divisor", told(Column::gain)));
    for (const Column column : {Column::resolution, Column::decimals}) {
      if (!has(column)) continue;
      if (is_float) {
        scaling_.notes.push_back(
            fmt::format("the column {} is not taken as a scale of a float", quote(row_.heading(column))));
      } else {
        agree_on(column == Column::decimals ? std::pow(10, -number(column)) : factor(column));
      }
    }
    read_unit();
    if (const double offset = has(Column::offset) ? number(Column::offset) : 0; offset != 0) {
      scaling_.linear.offset += offset;
      scaling_.notes.emplace_back("the offset is added to the value, after the scale");
    }
    if (has(Column::formula)) take_formula(row_[Column::formula]);
    if (scaling_.linear.scale == 0) refuse("its scale is 0");
    for (const Column column : {Column::name, Column::description, Column::unit}) {
      if (is_number) check_words(column, is_float);
    }
    if (!problem_.empty()) return tl::unexpected(problem_);
    return scaling_;
  }

 private:
  [[nodiscard]] bool has(Column column) const { return !says_nothing(row_[column]); }
  [[nodiscard]] std::string told(Column column) const {
    return fmt::format("{} under {}", quote(row_[column]), quote(row_.heading(column)));
  }
  void refuse(std::string why) {
    if (problem_.empty()) problem_ = std::move(why);
  }

  double number_in(std::string_view text, Column column) {
    const auto value = read_number(text, mark_);
    if (!value) refuse(fmt::format("under {}, {}", quote(row_.heading(column)), value.error()));
    return value.value_or(1);
  }
  double number(Column column) { return number_in(row_[column], column); }
  double whole_number(Column column) {
    const double value = number(column);
    if (value != std::round(value)) refuse(told(column) + " is not a whole number");
    return value;
  }
  static double reciprocal(double value) { return value == 0 ? 0 : 1 / value; }

  double factor(Column column) {
    const std::string_view text = row_[column];
    const bool divides = text.starts_with('/') || text.starts_with("÷");
    return number_in(divides ? "1" + std::string(text) : std::string(without_times_sign(text)), column);
  }

  /// Two cells that give one scale repeat each other. Two scales might be meant to multiply, or not.
  void agree_on(double scale) {
    double& known = scaling_.linear.scale;
    if (scale == 1) return;
    if (known != 1 && std::abs(known - scale) > std::abs(known) * 1e-9)
      refuse(fmt::format("it gives two scales, {:g} and {:g}; keep one", known, scale));
    known = scale;
  }

  void read_scale() {
    if (!has(Column::scale)) {
      if (row_.heading(Column::scale).empty() && has(Column::raw_high)) read_span();
      return;
    }
    if (key_of(row_[Column::scale]) == "linear") return read_span();
    const double scale = factor(Column::scale);
    agree_on(scale);
    if (scale > 1 && !row_.is_from_iobroker())
      scaling_.notes.push_back(fmt::format("{} is taken to multiply; if it divides, head that column Divisor",
                                           quote(row_.heading(Column::scale))));
  }

  /// As Kepware exports it.
  void read_span() {
    const double raw_low = number(Column::raw_low);
    const double low = number(Column::scaled_low);
    const double raw_width = number(Column::raw_high) - raw_low;
    const double scale = raw_width == 0 ? 0 : (number(Column::scaled_high) - low) / raw_width;
    const double sign = is_yes(row_[Column::negate]) ? -1 : 1;
    scaling_.linear = {sign * scale, sign * (low - raw_low * scale)};
    if (is_yes(row_[Column::clamp_low]) || is_yes(row_[Column::clamp_high]))
      scaling_.notes.emplace_back("values are not clamped; add a range to have those outside it marked bad");
  }

  /// Manuals put a scale there too, as in "0.1 V".
  void read_unit() {
    const std::string_view cell = row_[Column::unit];
    std::string_view unit = cell;
    const std::string_view text = without_times_sign(cell);
    std::string_view digits = text.substr(0, text.find_first_not_of("0123456789.,/^-"));
    if (digits.ends_with('/')) digits = {};  // As in 1/min.
    if (digits.find_first_of(kDigits) != digits.npos) {
      if (text.size() != cell.size()) refuse(told(Column::unit) + " could multiply or divide; give the scale a column");
      agree_on(number_in(digits, Column::unit));
      unit = trim(text.substr(digits.size()));
    }
    if (has_any(replaced(lower_case(unit), " ", ""), "*1 x1 ×1 *0 x0 ×0 /0 (0. (0,") ||
        (has_any(replaced(unit, " ", ""), "/10") && unit.ends_with('0')))
      refuse(told(Column::unit) + " could multiply or divide; give the scale a column");
    scaling_.unit = unit_symbol(unit);
  }

  /// Words may confirm the scale that a column gives, but are too loose to be taken for one.
  void check_words(Column column, bool is_float) {
    const auto worded = scale_in_words(row_[column]);
    if (!worded) return;
    const double scale = std::abs(scaling_.linear.scale);
    const auto is_scale = [scale](double other) { return std::abs(scale - other) <= scale * 1e-9; };
    if (is_scale(std::min(*worded, 1 / *worded)) || (is_scale(*worded) && !has(Column::scale))) return;
    if (is_float && *worded < 1) {
      scaling_.notes.push_back(fmt::format("{} is not taken as a scale of a float", told(column)));
    } else if (has(Column::multiplier) || has(Column::divisor)) {
      scaling_.notes.push_back(fmt::format("{} seems to tell of another scale than {:g}", told(column), scale));
    } else {
      refuse(told(column) + " seems to tell of a scale; give the right one, or 1, in a column Multiplier or Divisor");
    }
  }

  void take_formula(std::string_view text) {
    const auto formula = read_formula(text, mark_);
    if (!formula) return refuse(formula.error());
    if (formula->scale == 0) return refuse(fmt::format("the formula {} has no x for the raw number", quote(text)));
    if (*formula == Linear()) return;
    if (scaling_.linear != Linear() && scaling_.linear != *formula)
      refuse("it has a formula beside a scale or an offset; keep one");
    scaling_.linear = *formula;
  }

  const SheetRow& row_;
  DecimalMark mark_;
  Scaling scaling_;
  std::string problem_;
};

}  // namespace

Taken<Scaling> read_scaling(const SheetRow& row, DecimalMark mark, bool is_float, bool is_number) {
  return ScalingReader(row, mark).read(is_float, is_number);
}

}  // namespace penstock::importer
