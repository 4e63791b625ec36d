#include "cli/record/report_command.h"

#include <fmt/format.h>
#include <unistd.h>

#include <fstream>

#include "cli/record/history_command.h"
#include "daemon/version.h"
#include "model/text.h"
#include "report/report.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

namespace fs = std::filesystem;

/// A slip of the hand must not cost the bus map or the record.
bool holds_something_else(const fs::path& file) {
  std::error_code unknown;
  if (!fs::is_regular_file(file, unknown) || fs::is_empty(file, unknown)) return false;
  const std::string ending = lower_case(file.extension().string());
  return ending != ".html" && ending != ".htm";
}

/// An earlier report stays until the new one is whole.
tl::expected<void, std::string> save_report(const fs::path& file, const std::string& html) {
  std::error_code error;
  const fs::file_status status = fs::symlink_status(file, error);
  const bool in_place = fs::exists(status) && !fs::is_regular_file(status);
  const fs::path draft = in_place ? file : fs::path(fmt::format("{}.{}", file.string(), ::getpid()));
  std::ofstream stream(draft, std::ios::binary);
  stream << html;
  stream.close();
  error.assign(stream ? 0 : errno, std::generic_category());
  if (!error && !in_place) fs::rename(draft, file, error);
  if (!error) return {};
  const std::string why = error.message();
  if (!in_place) fs::remove(draft, error);
  return tl::unexpected(fmt::format("cannot write {}: {}", printable(file.string()), why));
}

ExitStatus refuse_report(std::string_view why, ExitStatus status = ExitStatus::bad_input) {
  complain(why);
  return status;
}

}  // namespace

ExitStatus write_report(const BusMap& map, const ReportOptions& options) {
  const WallTime now = system_clock().wall();
  const auto range = report_range(options.month, options.from, options.to, now);
  if (!range) return refuse_report((options.month.empty() ? "--" : "") + range.error());
  if (holds_something_else(options.output))
    return refuse_report(printable(options.output) + " exists and is no HTML file; choose a name like report.html");
  if (!has_record_or_complain(map)) return ExitStatus::failure;
  if (!map.is_whole)
    tell("warning: the bus map has errors, so the report has no titles, and no device that never answered");
  const auto report = make_report(Plant(map), *range, release(), now);
  if (!report) return refuse_report(report.error());
  if (!report->has_values) tell("warning: the record has no good value for this period");
  if (options.output == "-") {
    emit(stdout, report->html);
    return ExitStatus::success;
  }
  const auto saved = save_report(options.output, report->html);
  return saved ? ExitStatus::success : refuse_report(saved.error(), ExitStatus::failure);
}

}  // namespace penstock::cli
