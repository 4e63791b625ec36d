// What the raw signal of a pH or ORP electrode tells of the electrode and of its meter.
#pragma once

#include "config/map/bus_map.h"
#include "drivers/interface/driver.h"
#include "model/device_memory.h"

namespace penstock {

/// What an ideal electrode gives for each pH.
double nernst_millivolts(double celsius);
double in_celsius(const PointInfo& temperature, double value);

/// The signal of this poll beside the value of `point`. Empty where there is none, or it cannot be an electrode's.
/// Both are in the model's own terms, whatever the map's `points` make of them.
std::optional<SignalWitness> witness_of(const DeviceConfig& config, const PollResult& polled, const Catalog& catalog,
                                        const PointInfo& point);
/// Whether one calibration of the meter can have made both.
bool agree(const SignalWitness& then, const SignalWitness& now);
/// It is just what an ideal electrode would give for what is shown, which a mere constant would hardly be.
bool is_ideal(const SignalWitness& witness);
/// Near enough to what is shown to be the electrode's own millivolts, of either sign.
bool is_plausible(const SignalWitness& witness);

}  // namespace penstock
