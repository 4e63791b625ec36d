// From the devices' polls to what is to be written into the record. It does no I/O, and has no lock.
#pragma once

#include "record/stretch_tracker.h"
#include "summary/cadence.h"
#include "summary/summarizer.h"

namespace penstock {

class Recorder {
 public:
  /// `run` tells this start's eras from those of any other.
  Recorder(const Clock& clock, uint64_t run, Duration period);

  void polled(const std::string& device, const Poll& poll);
  void poll_failed(const std::string& device);
  /// Often enough to see the periods end.
  void keep_time();
  void set_period(Duration period);
  /// Ends the devices that are polled no longer: all of them, if `stays` is empty.
  void forget_unless(const std::function<bool(const std::string& device)>& stays);
  /// All that has been gathered since the last call, of open periods too.
  RecordBatch take();

 private:
  struct Tracked {
    Series series;
    StretchTracker stretches;
  };
  struct Recorded {
    Summarizer summarizer;
    Cadence cadence;
    std::shared_ptr<const Catalog> catalog;
    /// One for each of the catalog's points.
    std::vector<Tracked> points;
  };
  struct WrongEra {
    Era era = 0;
    Period period;
    Duration clock_offset{};
  };

  /// Reads the clock, and begins afresh if it has been stepped.
  WallTime now();
  void begin_era(WallTime now);
  [[nodiscard]] Summarizer::Grid grid() const;
  void gather(const std::string& device, Recorded& recorded, WallTime now);
  void end_stretches(Recorded& recorded, WallTime at, std::string_view reason);
  void end_all(WallTime at, std::string_view reason, const std::function<bool(const std::string&)>& stays = {});

  const Clock& clock_;
  Duration period_;
  Era era_ = 0;
  Era last_era_;
  WallTime era_began_;
  /// The wall clock less the steady one.
  Duration clock_offset_;
  std::vector<WrongEra> wrong_eras_;
  std::map<std::string, Recorded> devices_;
  RecordBatch batch_;
};

}  // namespace penstock
