// One device's past summaries, as the record has them or merged into longer ones.
#pragma once

#include <tl/expected.hpp>

#include "record/record_reader.h"
#include "report/csv_writer.h"
#include "report/plant.h"

namespace penstock {

struct HistoryQuery {
  std::string device;
  /// Empty for all.
  std::string point;
  Period range;
  /// Whole days are those of the box's time zone.
  std::optional<Duration> every;
  /// Also the periods with no poll of their own, through which an earlier one stood.
  bool with_held = false;
};

/// The error names what the record and the map have.
tl::expected<void, std::string> check_query(const RecordReader& record, const Plant& plant, const HistoryQuery& query);

/// Oldest first, each with all of the query's points. A period with no good value of any is left out.
void visit_history(RecordReader& record, const HistoryQuery& query, const std::function<bool(const Summary&)>& visit);

/// In pieces, until `write` gives false. With no device it takes them all, one after another.
void write_history_csv(RecordReader& record, const HistoryQuery& query, CsvDialect dialect,
                       const std::function<bool(std::string_view)>& write);

}  // namespace penstock
