#include "cli/journal.h"

#include "cli/payload/payload_text.h"
#include "config/map/find_device.h"
#include "model/local_time.h"
#include "model/text.h"
#include "report/csv_writer.h"
#include "store/store.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

WallTime stamp_of(const JsonView& record) { return parse_time(record["ts"].text()).value_or(WallTime()); }

std::string change_text(const JsonView& before, const JsonView& after) {
  return join_words({before.text(), after.text()}, " -> ");
}

std::string outcome_text(const JsonView& record) {
  const std::string user = record["user"].text();
  const std::string comment = record["comment"].text();
  const std::string deviation = record["deviation"].text();
  return join_words({join_words({record["outcome"].text(), record["message"].text()}, ": "),
                     deviation.empty() ? "" : join_words({"the reading is off by", deviation, record["unit"].text()}),
                     user.empty() ? "" : "by " + quote(user), comment.empty() ? "" : "comment: " + comment},
                    "; ");
}

Row calibration_row(const JsonView& record) {
  std::vector<std::string> standards;
  for (const JsonView& standard : record["standards"].members()) standards.push_back(standard.text());
  return {record["ts"].text(),
          record["device"].text(),
          join_words({record["procedure"].text(), record["in"].text() == "gateway" ? record["point"].text() : ""}),
          record["in"].text(),
          join_words(standards, ", "),
          change_text(record["before"]["slope"], record["after"]["slope"]),
          change_text(record["before"]["offset"], record["after"]["offset"]),
          record["id"].text(),
          outcome_text(record)};
}

Row audit_row(const JsonView& record) {
  return {record["ts"].text(),
          record["device"].text(),
          join_words({record["action"].text(), record["name"].text()}),
          change_text(record["old"], record["new"]),
          record["id"].text(),
          outcome_text(record)};
}

Row alarm_row(const JsonView& record) {
  return {record["ts"].text(),
          record["device"].text(),
          record["name"].text(),
          record["severity"].text(),
          record["active"].is_true() ? "rose" : "cleared",
          record["value"].text(),
          record["message"].text()};
}

struct Listing {
  JournalKind kind;
  std::vector<std::string> headings;
  Row (*row_of)(const JsonView&);
  std::string_view if_empty;
  /// Members of the record. One within another is named like before.slope.
  std::vector<std::string> csv_columns;
};

Listing listing_for(const JournalOptions& options) {
  if (options.audit) {
    return {JournalKind::audit,
            {"Time", "Device", "Action", "Value", "Command", "Outcome"},
            audit_row,
            "The audit trail is empty.",
            {"device", "action", "name", "old", "new", "held", "outcome", "message", "user", "comment", "id", "ts"}};
  }
  if (options.alarms) {
    return {JournalKind::alarm,
            {"Time", "Device", "Alarm", "Severity", "Change", "Value", "Message"},
            alarm_row,
            "No alarm is on record.",
            {"device", "name", "severity", "active", "value", "limit", "message", "ts"}};
  }
  return {JournalKind::calibration,
          {"Time", "Device", "Procedure", "In", "Standards", "Slope", "Offset", "Command", "Outcome"},
          calibration_row,
          "No calibration is on record.",
          {"device", "procedure", "point", "in", "standards", "as_found", "as_left", "before.slope", "after.slope",
           "before.offset", "after.offset", "deviation", "outcome", "message", "user", "comment", "id", "ts"}};
}

Value cell_of(const JsonView& record, std::string_view column) {
  const size_t dot = column.find('.');
  if (dot != std::string_view::npos) return cell_of(record[column.substr(0, dot)], column.substr(dot + 1));
  const std::vector<JsonView> members = record[column].members();
  if (members.size() < 2) return members.empty() ? record[column].value() : members.front().value();
  std::vector<std::string> texts;
  texts.reserve(members.size());
  for (const JsonView& member : members) texts.push_back(member.text());
  return join_words(texts, " and ");
}

void print_csv(const Listing& listing, const std::vector<JournalEntry>& entries, CsvDialect dialect) {
  std::vector<std::string> names{"local_time"};
  names.insert(names.end(), listing.csv_columns.begin(), listing.csv_columns.end());
  emit(stdout, csv_heading(names, dialect));
  for (const JournalEntry& entry : entries) {
    const JsonView record = JsonView::parse(entry.record);
    std::vector<Value> cells{format_local(stamp_of(record))};
    for (const std::string& column : listing.csv_columns) cells.push_back(cell_of(record, column));
    emit(stdout, csv_line(cells, dialect));
  }
}

}  // namespace

ExitStatus show_journal(const BusMap& map, const JournalOptions& options) {
  const Listing listing = listing_for(options);
  const auto range = AskedRange::parse(options.from, options.to, system_clock().wall());
  if (!range) {
    complain("--" + range.error());
    return ExitStatus::bad_input;
  }
  auto entries = read_journal(map.state_dir, listing.kind, options.device);
  if (!entries) {
    complain(entries.error());
    return ExitStatus::failure;
  }
  // A device that has left the map keeps its records, so a name is wrong only when it has none.
  if (map.is_whole && entries->empty() && !options.device.empty() && options.device != kGatewayDevice) {
    if (const auto device = find_device(map, options.device); !device) {
      complain(device.error());
      return ExitStatus::bad_input;
    }
  }
  const size_t outside = std::erase_if(*entries, [period = range->period()](const JournalEntry& entry) {
    return !period.contains(stamp_of(JsonView::parse(entry.record)));
  });
  if (options.csv) {
    print_csv(listing, *entries, options.decimal_comma ? CsvDialect::decimal_comma : CsvDialect::decimal_point);
  } else if (options.json) {
    for (const JournalEntry& entry : *entries) say(printable_json(entry.record));
  } else if (entries->empty()) {
    tell(outside > 0 ? "Nothing is on record for this time." : listing.if_empty);
  } else {
    Table table{listing.headings};
    for (const JournalEntry& entry : *entries) table.rows.push_back(listing.row_of(JsonView::parse(entry.record)));
    table.print();
  }
  return ExitStatus::success;
}

}  // namespace penstock::cli
