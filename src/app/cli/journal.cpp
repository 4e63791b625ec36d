#include "app/cli/journal.h"

#include "app/cli/devices.h"
#include "app/cli/json_tree.h"
#include "app/cli/terminal.h"
#include "store/store.h"

namespace penstock::cli {
namespace {

std::string change_text(const JsonTree& before, const JsonTree& after) {
  return join_words({before.text(), after.text()}, " -> ");
}

Row calibration_row(const JsonTree& record) {
  std::vector<std::string> standards;
  for (const JsonTree& standard : record["standards"].members) standards.push_back(standard.text());
  return {record["ts"].text(),
          record["device"].text(),
          join_words({record["procedure"].text(), record["point"].text()}),
          record["in"].text(),
          join_words(standards, ", "),
          change_text(record["before"]["slope"], record["after"]["slope"]),
          change_text(record["before"]["offset"], record["after"]["offset"]),
          record["id"].text(),
          join_words({record["outcome"].text(), record["message"].text()}, ": ")};
}

Row audit_row(const JsonTree& record) {
  return {record["ts"].text(),
          record["device"].text(),
          join_words({record["action"].text(), record["name"].text()}),
          change_text(record["old"], record["new"]),
          record["id"].text(),
          join_words({record["outcome"].text(), record["message"].text()}, ": ")};
}

}  // namespace

ExitStatus show_journal(const BusMap& map, const JournalOptions& options) {
  const auto entries =
      read_journal(map.state_dir, options.audit ? JournalKind::audit : JournalKind::calibration, options.device);
  if (!entries) {
    complain(entries.error());
    return ExitStatus::failure;
  }
  // A device that has left the map keeps its records, so a name is wrong only when it has none.
  if (entries->empty() && !options.device.empty() && options.device != kGatewayDevice) {
    if (const auto device = find_device(map, options.device); !device) {
      complain(device.error());
      return ExitStatus::bad_input;
    }
  }
  if (options.json) {
    for (const JournalEntry& entry : *entries) say(printable_json(entry.record));
    return ExitStatus::success;
  }
  Table table{{"Time", "Device", "Procedure", "In", "Standards", "Slope", "Offset", "Command", "Outcome"}};
  if (options.audit) table.headings = {"Time", "Device", "Action", "Value", "Command", "Outcome"};
  for (const JournalEntry& entry : *entries)
    table.rows.push_back((options.audit ? audit_row : calibration_row)(JsonTree::parse(entry.record)));
  entries->empty() ? tell(options.audit ? "The audit trail is empty." : "No calibration is on record.") : table.print();
  return ExitStatus::success;
}

}  // namespace penstock::cli
