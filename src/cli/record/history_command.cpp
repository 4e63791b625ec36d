#include "cli/record/history_command.h"

#include <fmt/format.h>

#include "cli/payload/payload_text.h"
#include "cli/record/history_table.h"
#include "messages/payloads.h"
#include "model/local_time.h"
#include "model/text.h"
#include "terminal/terminal.h"

namespace penstock::cli {

bool has_record_or_complain(const BusMap& map) {
  if (const std::string warning = unknown_zone_warning(); !warning.empty()) tell("warning: " + warning);
  if (RecordReader::exists(map.state_dir)) return true;
  complain(fmt::format(
      "there is no record in {}; {}", printable(map.state_dir.string()),
      map.record ? "the gateway makes it 5 s after its start" : "add `record:` to the bus map, and reload"));
  return false;
}

ExitStatus show_history(const BusMap& map, const HistoryOptions& options) {
  const WallTime now = system_clock().wall();
  const auto asked = AskedRange::parse(options.from, options.to, now);
  if (!asked) {
    complain("--" + asked.error());
    return ExitStatus::bad_input;
  }
  if (!has_record_or_complain(map)) return ExitStatus::failure;
  RecordReader record(map.state_dir);
  const Plant plant(map);
  const HistoryQuery query{options.device, options.point, asked->period(), options.every};
  if (const auto known = check_query(record, plant, query); !known || query.device.empty()) {
    complain(known ? "name a device" : known.error());
    return ExitStatus::bad_input;
  }
  const auto print = [](std::string_view text) {
    return std::fwrite(text.data(), 1, text.size(), stdout) == text.size();
  };
  if (options.csv) {
    write_history_csv(record, query, options.decimal_comma ? CsvDialect::decimal_comma : CsvDialect::decimal_point,
                      print);
  } else if (options.json) {
    visit_history(record, query, [&](const Summary& summary) {
      return print(printable_json(payload::summary(query.device, std::nullopt, summary)) + "\n");
    });
  } else {
    print_history_table(record, plant, query, asked->from.has_value());
  }
  return is_output_whole() ? ExitStatus::success : ExitStatus::failure;
}

}  // namespace penstock::cli
