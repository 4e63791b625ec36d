// How a played profile measures: from the water, through its start and its calibration, into its registers.
#pragma once

#include "config/profile/instrument_model.h"
#include "config/profile/profile.h"
#include "sim/profile/register_bank.h"

namespace penstock::sim {

class Sensing {
 public:
  /// Gives `water` a quantity for each point, alarm and status. `bank` has their values at power-up.
  Sensing(const InstrumentModel& model, const RegisterBank& bank, Water& water);

  /// Begins to measure if this is the last step of the start.
  void hear(const Request& request, const RegisterBank& bank, Time now);
  void advance(Time now);
  /// A calibration takes out the sensor's present error, and clearing it brings that back.
  void apply(const InstrumentSteps& finished);
  /// `held`, with the measurements and all that is pinned laid over it.
  [[nodiscard]] RegisterBank shown(RegisterBank held) const;

  /// False until the start is sent, where there is one.
  bool is_started = true;

 private:
  struct Measured {
    const Field* field = nullptr;
    double value = 0;
  };
  void add_point(const Field& field, const RegisterBank& bank);
  void measure(Time now);

  const Profile& profile_;
  Water& water_;
  std::string main_point_;
  double pivot_ = 0;
  Calibration calibration_;
  std::vector<Measured> measured_;
  /// These stay as they are held until they are pinned.
  std::vector<const Field*> still_;
  std::map<std::string, const ProfileCondition*> conditions_;
  /// When the next measurement is ready.
  Time ready_at_ = Time::min();
};

}  // namespace penstock::sim
