// An honest operator and an unkind world, which do things to one device at random.
#pragma once

#include <random>

#include "water/truth.h"

namespace penstock {

/// The operator may slip, give up or walk away, but puts the sensor where they say, and confirms only what is true.
class Operator {
 public:
  Operator(const Trade& trade, unsigned seed);

  /// One random deed, and a while of quiet after it.
  void act();
  [[nodiscard]] const Truth& truth() const { return truth_; }
  /// What was done, for a failure's message.
  [[nodiscard]] const std::string& story() const { return story_; }

 private:
  void change_process();
  void calibrate();
  void correct_by_sample();
  void calibrate_at_keypad();
  void break_something();
  void wear_or_swap_sensor();
  void restart();
  void change_map();
  void step_clock();
  void write_setpoint();
  void tend_suspended_correction();

  std::pair<std::string, Arguments> choose_procedure();
  /// Does what the waiting step asks for.
  void attend(const std::string& step, const Arguments& arguments);
  /// True if it has ended the procedure.
  bool interrupt(bool is_waiting);
  void tidy_up_after_interruption(const std::string& instrument);
  void note_calibrations(size_t first, const std::string& instrument);
  void meter_was_recalibrated(const std::string& instrument, bool shows);
  void go_down(bool changes_map);
  void fit_sensor(const std::string& instrument);
  void dip(double value) { rig_.sim(fmt::format("dip {{}} {}={}", trade_.point, value)); }

  void note(const std::string& deed);
  bool chance(double probability) { return uniform(0, 1) < probability; }
  double uniform(double low, double high) {
    return low + (high - low) * static_cast<double>(random_()) / std::mt19937::max();
  }
  Duration up_to(Duration longest) { return std::chrono::duration_cast<Duration>(longest * uniform(0, 1)); }
  template <class Item>
  Item pick(const std::vector<Item>& items) {
    return items[random_() % items.size()];
  }

  const Trade& trade_;
  std::mt19937 random_;
  WaterRig rig_;
  Truth truth_;
  /// By instrument: the error that a calibration at one point leaves elsewhere, as pH and ORP have no true zero.
  std::map<std::string, double> slope_error_;
  /// The instrument for which the stored correction is still right, if there is one.
  std::string correction_fits_;
  std::string story_;
};

const std::vector<Trade>& trades();

}  // namespace penstock
