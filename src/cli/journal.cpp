#include "cli/journal.h"

#include "cli/payload/payload_text.h"
#include "config/map/find_device.h"
#include "model/text.h"
#include "store/store.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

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
};

Listing listing_for(const JournalOptions& options) {
  if (options.audit) {
    return {JournalKind::audit,
            {"Time", "Device", "Action", "Value", "Command", "Outcome"},
            audit_row,
            "The audit trail is empty."};
  }
  if (options.alarms) {
    return {JournalKind::alarm,
            {"Time", "Device", "Alarm", "Severity", "Change", "Value", "Message"},
            alarm_row,
            "No alarm is on record."};
  }
  return {JournalKind::calibration,
          {"Time", "Device", "Procedure", "In", "Standards", "Slope", "Offset", "Command", "Outcome"},
          calibration_row,
          "No calibration is on record."};
}

}  // namespace

ExitStatus show_journal(const BusMap& map, const JournalOptions& options) {
  const Listing listing = listing_for(options);
  const auto entries = read_journal(map.state_dir, listing.kind, options.device);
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
  if (options.json) {
    for (const JournalEntry& entry : *entries) say(printable_json(entry.record));
    return ExitStatus::success;
  }
  Table table{listing.headings};
  for (const JournalEntry& entry : *entries) table.rows.push_back(listing.row_of(JsonView::parse(entry.record)));
  entries->empty() ? tell(listing.if_empty) : table.print();
  return ExitStatus::success;
}

}  // namespace penstock::cli
