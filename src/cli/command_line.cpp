#include "cli/command_line.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "cli/check.h"
#include "cli/duration_option.h"
#include "cli/import_command.h"
#include "cli/journal.h"
#include "cli/map_file.h"
#include "cli/models.h"
#include "cli/read.h"
#include "cli/record/history_command.h"
#include "cli/record/report_command.h"
#include "cli/registers_command.h"
#include "cli/running_gateway.h"
#include "cli/send/send.h"
#include "cli/verify/verify.h"
#include "cli/watch/alarms.h"
#include "cli/watch/watch.h"
#include "config/map/usual_places.h"
#include "daemon/daemon.h"
#include "daemon/logging.h"
#include "daemon/version.h"
#include "drivers/models.h"
#include "model/text.h"
#include "scan/scan.h"
#include "terminal/terminal.h"

namespace penstock {
namespace {

/// The subcommands, and what their options are read into.
class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", fmt::format("penstock {} ({})", release(), commit()));
    app_.require_subcommand(1);
    app_.failure_message([](const CLI::App*, const CLI::Error& error) {
      return fmt::format("penstock: {}\nRun with --help for more information.\n", printable(error.what()));
    });
    with_map("run", MapUse::start, "Run the gateway. SIGTERM stops it, SIGHUP reloads the bus map.",
             [this](BusMap map) { return run_daemon(map_file_, std::move(map)); });
    with_map("check", MapUse::check, "Validate the bus map, and predict each port's load. Opens nothing.",
             warning_first(cli::check));
    add_read();
    add_scan();
    add_watch();
    add_alarms();
    add_send();
    cli::add_registers_command(app_, status_);
    add_models();
    cli::add_import_command(app_, status_);
    add_verify();
    add_journal();
    add_history();
    add_report();
    with_map("health", MapUse::state, "Tell whether the gateway of this bus map is running and polling.",
             cli::show_health);
    with_map("reload", MapUse::state, "Have the running gateway read its bus map again. Fails if it refuses it.",
             cli::reload_gateway);
  }

  ExitStatus run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      if (error.get_exit_code() != 0 && app_.get_subcommands().empty()) {
        if (argc > 1) cli::complain("there is no command " + quote(argv[1]));
        cli::emit(stderr, app_.help());
        return ExitStatus::bad_input;
      }
      if (app_.exit(error) == 0) return cli::is_output_whole() ? ExitStatus::success : ExitStatus::failure;
      const auto names_a_map = [](std::string_view word) { return word.ends_with(".yaml") || word.ends_with(".yml"); };
      const CLI::App& command = *app_.get_subcommands().front();
      if (command.get_option_no_throw("-c") != nullptr && std::ranges::any_of(app_.remaining(true), names_a_map))
        cli::tell(fmt::format("The bus map comes after the command, as in: penstock {} -c FILE", command.get_name()));
      return ExitStatus::bad_input;
    }
    if (status_ == ExitStatus::success && !cli::is_output_whole() && is_run_for_its_output())
      return ExitStatus::failure;
    return status_;
  }

 private:
  using MapAction = std::function<ExitStatus(BusMap)>;

  /// The status of the others tells of the gateway or of a write, which a script would repeat if it seemed to fail.
  [[nodiscard]] bool is_run_for_its_output() const {
    const CLI::App& command = *app_.get_subcommands().front();
    const std::string& name = command.get_name();
    if (name == "send") return send_.words.front() == "get";
    if (name == "registers") return command.count("--write") == 0;
    return name != "run" && name != "reload" && name != "health";
  }

  static MapAction warning_first(MapAction action) {
    return [action = std::move(action)](BusMap map) {
      for (const std::string& warning : map.warnings) cli::tell(printable(warning));
      return action(std::move(map));
    };
  }

  CLI::App& with_map(const std::string& name, MapUse use, const std::string& help, MapAction action) {
    CLI::App& command = *app_.add_subcommand(name, help);
    command.add_option("-c,--config", map_file_, kMapFileHelp)->type_name("FILE");
    command.callback([this, use, action = std::move(action)] {
      if (auto map = load_or_complain(map_file_, use)) status_ = action(*std::move(map));
    });
    return command;
  }

  /// It may be given several times.
  template <class Item, class Parse>
  static void add_list(CLI::App& command, const std::string& name, std::vector<Item>& target, Parse parse,
                       const std::string& help) {
    const auto read = [name, &target, parse](const std::vector<std::string>& lists) {
      const auto items = parse(cli::join_words(lists, ","));
      if (!items) throw CLI::ValidationError(name, items.error());
      target = *items;
    };
    command.add_option_function<std::vector<std::string>>(name, read, help)->allow_extra_args(false)->type_name("LIST");
  }

  void add_read() {
    CLI::App& command =
        with_map("read", MapUse::ports, "Poll once, with no broker, and print the readings. Never writes unasked.",
                 warning_first([this](const BusMap& map) { return cli::read_once(map, read_); }));
    command.add_option("DEVICE", read_.devices, "Only these devices")->type_name("");
    command.add_flag("--json", read_.json, "Print each reading as JSON, one a line");
    command.add_flag("--start", read_.start, "Send what makes an instrument measure, where its model needs that");
    command.add_flag("--trace", read_.trace, "Show each frame, with its time and meaning, on standard error");
  }

  void add_scan() {
    CLI::App& command = *app_.add_subcommand("scan", "Find the instruments on a port, and print a bus map for them.");
    cli::SearchScope& scope = scan_.scope;
    command.add_option("PATH", scan_.place, "A serial port, or host:port")->required()->type_name("");
    CLI::Option* output =
        command.add_option("-o,--output", scan_.output, "Write the map to this new file")->type_name("FILE");
    CLI::Option* broker =
        command.add_option("--broker", scan_.broker, "The map's broker (" + scan_.broker + ")")->type_name("URL");
    command.add_option("--add-to", scan_.add_to, "Add what is new to this bus map, which keeps its comments")
        ->type_name("FILE")
        ->excludes(output, broker);
    command.add_option("--profiles", scan_.profiles, "A folder of your own profiles, or a file in it; may be repeated")
        ->type_name("DIR")
        ->allow_extra_args(false);
    add_list(command, "--protocol", scope.protocols, cli::parse_protocols,
             "Of jenco, modbus-rtu, shinko, modbus-ascii, modbus-tcp. The others can press a Jenco meter's keys.");
    add_list(command, "--baud", scope.bauds, cli::parse_bauds, "Baud rates, such as 9600,115200");
    add_list(command, "--format", scope.formats, cli::parse_formats, "Formats, such as 8N1,8E1");
    add_list(command, "--address", scope.addresses, cli::parse_addresses, "Addresses, such as 1-10,17");
    command.add_flag("--all", scope.all, "Go on to the other line settings after a find");
    cli::add_duration(command, "--timeout", scan_.timeout,
                      "The wait at each address (" + format_duration(scan_.timeout) + ")");
    command.callback([this] { status_ = cli::scan(scan_); });
  }

  void add_models() {
    CLI::App& command =
        *app_.add_subcommand("models", "List the models, or one model's points, settings, alarms and procedures.");
    command.add_option("MODEL", models_.model, "A model's name")->type_name("");
    const CLI::Option* config =
        command.add_option("-c,--config", map_file_, "A bus map, for the models of its profile_dirs")
            ->type_name("FILE");
    command.add_flag("--page", models_.page, "Print every model's notes and sources, as Markdown")->excludes("MODEL");
    command.add_flag("--markdown", models_.markdown, "Print the tables as Markdown");
    command.callback([this, config] {
      if (config->empty()) {
        status_ = cli::show_models(built_in_models(), models_);
      } else if (const auto map = load_or_complain(map_file_, MapUse::ports)) {
        status_ = cli::show_models(map->models, models_);
      }
    });
  }

  void add_verify() {
    CLI::App& command =
        *app_.add_subcommand("verify", "Check profiles, and hold them to their example frames. Opens nothing.");
    command.add_option("PROFILE", profiles_, "A file, or a shipped model. By default all shipped models.")
        ->type_name("");
    command.callback([this] { status_ = cli::verify_profiles(profiles_); });
  }

  void add_journal() {
    CLI::App& command =
        with_map("journal", MapUse::state, "List the stored calibrations, the audit trail, or past alarms.",
                 [this](const BusMap& map) { return cli::show_journal(map, journal_); });
    command.add_option("DEVICE", journal_.device, "Only this device's")->type_name("");
    CLI::Option* audit = command.add_flag("--audit", journal_.audit, "Every write, procedure and alarm action");
    command.add_flag("--alarms", journal_.alarms, "Each rise and fall of an alarm")->excludes(audit);
    add_range(command, journal_);
    add_formats(command, journal_, "Print each record as JSON, one a line");
  }

  template <class Options>
  static void add_range(CLI::App& command, Options& options) {
    command
        .add_option("--from", options.from,
                    "A day or time, like 2026-11-03, \"2026-11-03 14:05\", or 7d for a week ago")
        ->type_name("TIME");
    command.add_option("--to", options.to, "The same. A day is included whole.")->type_name("TIME");
  }

  template <class Options>
  static void add_formats(CLI::App& command, Options& options, const std::string& json_help) {
    CLI::Option* json = command.add_flag("--json", options.json, json_help);
    CLI::Option* csv = command.add_flag("--csv", options.csv, "Print CSV, for a spreadsheet")->excludes(json);
    command.add_flag("--decimal-comma", options.decimal_comma, "For a spreadsheet that writes 7,02")->needs(csv);
  }

  void add_history() {
    CLI::App& command = with_map("history", MapUse::state, "Show a device's past values, from the record.",
                                 [this](const BusMap& map) { return cli::show_history(map, history_); });
    command.add_option("DEVICE", history_.device, "A device, also one that has left the map")
        ->required()
        ->type_name("");
    command.add_option("POINT", history_.point, "Only this point")->type_name("");
    add_range(command, history_);
    cli::add_duration(command, "--every", history_.every, "Merge the periods into longer ones, such as 1h or 1d");
    add_formats(command, history_, "Print each summary as JSON, one a line");
  }

  void add_report() {
    CLI::App& command = with_map("report", MapUse::state, "Write a period's report from the record, as one HTML file.",
                                 [this](const BusMap& map) { return cli::write_report(map, report_); });
    add_range(command, report_);
    command.add_option("--month", report_.month, "Like 2026-11 (the present month)")
        ->type_name("MONTH")
        ->excludes("--from", "--to");
    command.add_option("-o,--output", report_.output, "The file, or - for standard output")
        ->required()
        ->type_name("FILE");
  }

  void add_watch() {
    CLI::App& command =
        with_map("watch", MapUse::broker, "Show live readings, alarms and line health, from the broker.",
                 [this](const BusMap& map) { return cli::watch(map, watch_for_, watch_footer_); });
    cli::add_duration(command, "--for", watch_for_, "End after this long, such as 10s");
    command.add_option("--footer", watch_footer_, "A line to keep under the table, on a terminal");
  }

  void add_alarms() {
    CLI::App& command =
        with_map("alarms", MapUse::broker, "List the active and unacknowledged alarms, from the broker.",
                 [this](const BusMap& map) { return cli::show_alarms(map, alarms_as_json_); });
    command.add_flag("--json", alarms_as_json_, "Print each alarm as JSON, one a line");
  }

  void add_send() {
    CLI::App& command =
        with_map("send", MapUse::broker, "Send a command through the broker, and follow it to its result.",
                 [this](const BusMap& map) {
                   send_.map_file = std::filesystem::absolute(map_file_);
                   return cli::send(map, send_);
                 });
    command.add_option("DEVICE", send_.device, "A device of the bus map, or _gateway")->required()->type_name("");
    command.add_option("ACTION", send_.words, "An action, and what it takes")->required()->type_name("");
    command.add_flag("--raw", send_.raw, "The value is the register's own number");
    command.add_flag("--json", send_.json, "Print each result as JSON, one a line");
    command.add_option("--user", send_.signature.user, "Who you are, for the audit trail and the calibration record")
        ->type_name("NAME");
    command.add_option("--comment", send_.signature.comment, "Why, for the same")->type_name("TEXT");
    cli::add_duration(command, "--timeout", send_.timeout, "How long to wait for an answer (60s)");
    command.footer(R"(Actions:
  get [NAME]                  Read one setting, or all
  set NAME VALUE              Write a setting, and read it back
  run NAME [KEY=VALUE...]     Run a procedure, with a prompt at each operator step
  continue [value=NUMBER]     Go on from a waiting step, or trim its value
  abort                       End the running procedure
  acknowledge [ALARM]         One alarm, or all of the device
  shelve ALARM DURATION
  unshelve ALARM

`penstock models MODEL` lists the names.)");
  }

  CLI::App app_{"Polls water-quality instruments on RS-485, and publishes their readings and alarms over MQTT.",
                "penstock"};
  ExitStatus status_ = ExitStatus::bad_input;
  std::string map_file_ = default_map_file();
  bool alarms_as_json_ = false;
  std::optional<Duration> watch_for_;
  std::string watch_footer_;
  std::vector<std::string> profiles_;
  cli::ReadOptions read_;
  cli::ScanOptions scan_;
  cli::SendOptions send_;
  cli::ModelsOptions models_;
  cli::JournalOptions journal_;
  cli::HistoryOptions history_;
  cli::ReportOptions report_;
};

}  // namespace

ExitStatus run_command_line(int argc, char** argv) {
  std::signal(SIGPIPE, SIG_IGN);
  log_for_terminal();
  try {
    return CommandLine().run(argc, argv);
  } catch (const std::exception& error) {
    cli::complain(error.what());
    return ExitStatus::failure;
  }
}

}  // namespace penstock
