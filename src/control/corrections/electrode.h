// What the raw signal of a pH or ORP electrode tells of the electrode and of its meter.
#pragma once

#include "drivers/interface/driver.h"
#include "model/device_memory.h"

namespace penstock {

/// A point of this name, in mV, is taken for the raw signal behind the main point.
inline constexpr std::string_view kElectrodeSignal = "electrode_signal";

/// What an ideal electrode gives for each pH.
double nernst_millivolts(double celsius);

/// The signal of this poll beside the value of `point`. Empty where there is none, or it cannot be an electrode's.
std::optional<SignalWitness> witness_of(const PollResult& polled, const Catalog& catalog, const PointInfo& point);
/// Whether one calibration of the meter can have made both.
bool agree(const SignalWitness& then, const SignalWitness& now);
/// It is just what an ideal electrode would give for what is shown, which a mere constant would hardly be.
bool is_ideal(const SignalWitness& witness);
/// Near enough to what is shown to be the electrode's own millivolts, of either sign.
bool is_plausible(const SignalWitness& witness);

}  // namespace penstock
