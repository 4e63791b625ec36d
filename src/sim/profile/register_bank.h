// The registers of a played profile, addressed as the profile addresses them.
#pragma once

#include "model/layout.h"
#include "sim/instruments/instrument.h"

namespace penstock::sim {

/// A match, and whether it should hold.
struct Wish {
  Match match;
  bool holds = true;
};

/// A register that was never stored holds zero.
class RegisterBank {
 public:
  /// With `one_table`, the holding and the input registers are the same ones.
  explicit RegisterBank(bool one_table) : one_table_(one_table) {}

  [[nodiscard]] Words words(const Location& at) const;
  void store(const Location& at, const Words& words);
  [[nodiscard]] uint64_t raw(const Layout& layout) const;
  /// The other bits of its registers stay.
  void store_raw(const Layout& layout, uint64_t raw);

  [[nodiscard]] uint32_t state(const Match& match) const { return match.state_in(words(match.at())); }
  [[nodiscard]] bool holds(const Match& match) const { return matches(match, state(match)); }
  [[nodiscard]] bool all_hold(const std::vector<Match>& all) const;
  /// Grants each in turn, unless that would undo an earlier one.
  void grant(const std::vector<Wish>& wishes);
  /// Gives the match's bits another value than `before`.
  void change(const Match& match, uint32_t before);

  [[nodiscard]] const Cells& cells() const { return cells_; }

 private:
  [[nodiscard]] Cell cell(penstock::Function table, int address) const;
  void store_state(const Match& match, uint32_t state);
  bool grant_one(const Wish& wish, const std::vector<Wish>& granted);

  bool one_table_;
  Cells cells_;
};

}  // namespace penstock::sim
