// Encodes the payloads that an edge node sends.
#pragma once

#include "sparkplug/metric.h"

namespace penstock::sparkplug {

class PayloadWriter {
 public:
  /// `now` is the time of sending.
  explicit PayloadWriter(WallTime now);

  /// For a birth, with its unit and range.
  void declare(const Declaration& declaration, const Metric& metric);
  void add(const Metric& metric, bool is_historical);
  /// With neither quality nor other properties, as Sparkplug's own metrics are.
  void add_bare(const Metric& metric);

  std::string finish(std::optional<uint8_t> seq) &&;

 private:
  std::string bytes_;
};

/// The most that add() takes for it.
size_t encoded_size_bound(const Metric& metric);

Metric bd_seq_metric(BdSeq bd_seq, WallTime now);
std::string node_death_payload(BdSeq bd_seq, WallTime now);

}  // namespace penstock::sparkplug
