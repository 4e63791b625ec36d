// The last replies to a plan's blocks. It gives a value whose scale lies in another block only when that scale was
// the same before and after the value was read.
#pragma once

#include <optional>
#include <vector>

#include "config/profile/read_plan.h"
#include "drivers/profile/field_codec.h"

namespace penstock {

class RegisterImage {
 public:
  /// How often one field's blocks are worth reading again: enough for a first reading and one change of scale.
  static constexpr int kMostRereads = 5;

  /// `celsius` stands in for the unit of fields in plain degC, where the bus map says what that really is.
  RegisterImage(const ReadPlan& plan, const Unit* celsius);

  [[nodiscard]] const ReadPlan& plan() const { return *plan_; }
  [[nodiscard]] Request request(size_t block) const;
  void store(size_t block, Outcome outcome);
  /// Changes the words that it holds as `written` would.
  void suppose(const Location& at, const Words& written);
  /// No earlier read vouches for a scale any more.
  void forget_scales();

  [[nodiscard]] bool answered(size_t block) const { return blocks_[block].state != State::silent; }
  /// Whether the plan's match at `index` holds. Empty unless its block was read.
  [[nodiscard]] std::optional<bool> holds(const Match& match, size_t index) const;
  /// Of the plan's field at `index`, or of one of its parts. Their blocks must have been read.
  [[nodiscard]] std::span<const uint16_t> words_at(size_t index, const Location& at) const;
  [[nodiscard]] const Words& words_of_block(size_t block) const { return blocks_[block].words; }
  /// The block to read next so that the plan's field at `index` can be trusted. Empty when there is no need, or no
  /// hope.
  [[nodiscard]] std::optional<size_t> block_to_settle(size_t index) const;
  /// `field` is the plan's field at `index`.
  [[nodiscard]] FieldScale scale(const Field& field, size_t index) const;
  [[nodiscard]] Sample sample(const Field& field, size_t index) const;

 private:
  enum class State { silent, refused, read };
  struct Block {
    State state = State::silent;
    Words words;
    /// Reads are numbered from 1.
    uint64_t read_number = 0;
  };
  struct Watch {
    uint16_t bits = 0;
    /// The first read of an unbroken run that gave `bits`, or 0.
    uint64_t since = 0;
  };

  [[nodiscard]] Words words_of(size_t index, const Layout& layout) const;
  [[nodiscard]] uint64_t bits_of(size_t index, const Layout& layout) const;
  void read_scale(const Field& field, size_t index, FieldScale& scale) const;
  /// The worst among the blocks that the field needs.
  [[nodiscard]] State state_of(size_t index) const;

  const ReadPlan* plan_;
  const Unit* celsius_;
  std::vector<Block> blocks_;
  std::vector<Watch> watches_;
  uint64_t reads_ = 0;
};

}  // namespace penstock
