// Where the backlog keeps the samples that must outlast the process.
#pragma once

#include <tl/expected.hpp>

#include "sparkplug/metric.h"

namespace penstock::sparkplug {

/// Rises with each sample.
using SampleId = uint64_t;

struct StoredSample {
  SampleId id = 0;
  std::string device;
  Metric metric;
  bool operator==(const StoredSample&) const = default;
};

/// An error is the cause, for people. What fails changes nothing.
class SampleStore {
 public:
  virtual ~SampleStore() = default;

  virtual tl::expected<void, std::string> add(const std::vector<const StoredSample*>& samples) = 0;
  virtual tl::expected<void, std::string> remove(const std::vector<SampleId>& ids) = 0;
  /// The oldest first.
  virtual tl::expected<std::vector<StoredSample>, std::string> read(SampleId after, size_t most) = 0;
  virtual uint64_t count() = 0;
  virtual SampleId last_id() = 0;
  /// How many samples have gone with a damaged file since the start.
  virtual uint64_t lost() = 0;
  /// Tells of such a file for as long as it lies there. Their number is then often not known.
  virtual std::string damage() { return {}; }
};

}  // namespace penstock::sparkplug
