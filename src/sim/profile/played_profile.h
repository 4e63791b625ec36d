// An instrument that behaves as a profile describes it.
#pragma once

#include "sim/instruments/instrument.h"

namespace penstock {
struct InstrumentModel;
}

namespace penstock::sim {

/// At its factory settings. The model must have a profile.
std::unique_ptr<Instrument> play_profile(std::shared_ptr<const InstrumentModel> model);

}  // namespace penstock::sim
