#include "control/instrument/clean_up.h"

#include <spdlog/spdlog.h>

#include "model/text.h"

namespace penstock {

bool CleanUp::resume(const Driver& driver) {
  if (!memory_.unfinished) return true;
  bool knows_sensor = true;
  Facts& site = memory_.unfinished->instrument.site;
  if (site.empty()) {
    // The first format of the state tells neither the place nor where the sensor is.
    const Procedure* interrupted = driver.procedure(procedure().name);
    const auto* body = interrupted != nullptr ? std::get_if<InstrumentSteps>(&interrupted->body) : nullptr;
    knows_sensor = body == nullptr || body->kind != ProcedureKind::calibration;
    site = placement_.site();
    // No procedure can have begun under this entry of the map, so it has been changed.
    if (config_.commands == Permission::none) site[std::string(kAddressFact)] = "unknown";
    // Otherwise the caller stores it, together with what it makes of the sensor.
    if (knows_sensor) reporter_.remember(memory_);
  }
  const std::string change = what_changed(site, placement_.site());
  if (change.empty()) return knows_sensor;
  spdlog::error(
      "{}: {} was interrupted, and since then {}. Nothing is written to this instrument; see to it that the "
      "other one is measuring",
      config_.name, printable(procedure().name), printable(change));
  return false;
}

bool CleanUp::is_owed() const {
  return memory_.unfinished && what_changed(procedure().instrument.site, placement_.site()).empty();
}

void CleanUp::owe(UnfinishedProcedure procedure, Facts instrument) {
  procedure.instrument = {placement_.site(), std::move(instrument)};
  memory_.unfinished = std::move(procedure);
}

void CleanUp::await_outcome() {
  memory_.unfinished->outcome_pending = true;
  reporter_.remember(memory_);
}

void CleanUp::settle() {
  if (std::exchange(memory_.unfinished, std::nullopt)) reporter_.remember(memory_);
}

}  // namespace penstock
