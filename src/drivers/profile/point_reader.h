// Polls one device by its profile, and remembers what one poll leaves to the next.
#pragma once

#include "config/profile/profile.h"
#include "drivers/interface/driver.h"
#include "drivers/profile/register_image.h"

namespace penstock {

class PointReader {
 public:
  PointReader(const Profile& profile, const Catalog& catalog, const Unit* celsius);

  Task<Attempt<PollResult>> poll(Channel& channel);
  /// Makes the next poll read every block and every scale afresh.
  void forget();

 private:
  /// When a block is read.
  struct Turn {
    WallTime read_at;
    Instant due{};
    /// Stays set until a poll has read the block.
    bool on = true;
  };

  void choose_blocks(Instant now);
  [[nodiscard]] bool is_due(size_t point) const { return turns_[profile_.poll_plan.fields[point].value_block()].on; }
  /// Keeps the slow points' fresh samples for the polls to come.
  void carry(const PollResult& polled);
  /// Empty where it could not be read. `match` is its index in the plan, and is moved on past it.
  [[nodiscard]] std::optional<bool> holds(const ProfileCondition& condition, size_t& match) const;
  void read_conditions(PollResult& polled) const;
  void end_poll();

  const Profile& profile_;
  const Catalog& catalog_;
  RegisterImage image_;
  std::vector<Turn> turns_;
  /// Empty for a profile without slow points.
  std::vector<Sample> carried_;
  size_t first_block_ = 0;
};

}  // namespace penstock
