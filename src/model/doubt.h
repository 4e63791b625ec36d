// The reasons for which a value that was read may not be the truth of the water.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <initializer_list>
#include <string_view>

namespace penstock {

/// Of several, a reading names the first.
enum class Doubt : uint8_t {
  calibration_unfinished,
  calibrating,
  cleaning,
  settling,
  temperature_error,
  compensation_error,
  calibration_error,
  instrument_warning,
  status_unknown,
  correction_suspended,
};

inline std::string_view to_string(Doubt doubt) {
  constexpr std::array kNames{
      "calibration_unfinished", "calibrating",       "cleaning",           "settling",       "temperature_error",
      "compensation_error",     "calibration_error", "instrument_warning", "status_unknown", "correction_suspended"};
  return kNames.at(static_cast<size_t>(doubt));
}

class Doubts {
 public:
  constexpr Doubts() = default;
  constexpr Doubts(std::initializer_list<Doubt> doubts) {
    for (const Doubt doubt : doubts) bits_ |= 1U << static_cast<unsigned>(doubt);
  }

  void add(Doubts more) { bits_ |= more.bits_; }
  [[nodiscard]] constexpr Doubts operator|(Doubts more) const {
    more.bits_ |= bits_;
    return more;
  }
  [[nodiscard]] bool empty() const { return bits_ == 0; }
  [[nodiscard]] bool has_any_of(Doubts others) const { return (bits_ & others.bits_) != 0; }
  /// Not for an empty set.
  [[nodiscard]] Doubt first() const { return static_cast<Doubt>(std::countr_zero(bits_)); }
  bool operator==(const Doubts&) const = default;

 private:
  unsigned bits_ = 0;
};

}  // namespace penstock
