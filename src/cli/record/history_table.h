// A device's history for a terminal: each point's trend, and its periods.
#pragma once

#include "report/history.h"

namespace penstock::cli {

/// Unless the query `has_start`, it shows the last day on record. With no `every` it takes one that fits a screen.
void print_history_table(RecordReader& record, const Plant& plant, HistoryQuery query, bool has_start);

}  // namespace penstock::cli
