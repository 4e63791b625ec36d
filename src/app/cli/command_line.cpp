#include "app/cli/command_line.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "app/cli/check.h"
#include "app/cli/send/send.h"
#include "app/cli/terminal.h"
#include "app/cli/watch/watch.h"
#include "app/daemon/daemon.h"
#include "app/daemon/health_socket.h"
#include "app/logging.h"
#include "app/map_file.h"
#include "app/version.h"
#include "model/text.h"

namespace penstock {
namespace {

ExitStatus show_health(const BusMap& map) {
  const HealthReport report = ask_health(map.state_dir);
  fmt::print("{}\n", printable(report.text));
  return report.healthy ? ExitStatus::success : ExitStatus::failure;
}

/// The subcommands, and what their options are read into.
class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", fmt::format("penstock {} ({})", release(), commit()));
    app_.require_subcommand(1);
    app_.failure_message([](const CLI::App*, const CLI::Error& error) {
      return fmt::format("penstock: {}\nRun with --help for more information.\n", printable(error.what()));
    });
    with_map("run", "Run the gateway. SIGTERM stops it, SIGHUP reloads the bus map.",
             [this](BusMap map) { return run_daemon(map_file_, std::move(map)); });
    with_map("check", "Validate the bus map, and predict each port's load. Opens nothing.", warning_first(cli::check));
    add_watch();
    add_send();
    with_map("health", "Tell whether the gateway of this bus map is running and polling.", show_health);
  }

  ExitStatus run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? ExitStatus::success : ExitStatus::bad_input;
    }
    return status_;
  }

 private:
  using MapAction = std::function<ExitStatus(BusMap)>;

  static MapAction warning_first(MapAction action) {
    return [action = std::move(action)](BusMap map) {
      for (const std::string& warning : map.warnings) cli::tell(printable(warning));
      return action(std::move(map));
    };
  }

  CLI::App& with_map(const std::string& name, const std::string& help, MapAction action) {
    CLI::App& command = *app_.add_subcommand(name, help);
    command.add_option("-c,--config", map_file_, "The bus map")->required()->type_name("FILE");
    command.callback([this, action = std::move(action)] {
      if (auto map = load_or_complain(map_file_)) status_ = action(*std::move(map));
    });
    return command;
  }

  template <class Target>
  static void add_duration(CLI::App& command, const std::string& name, Target& target, const std::string& help) {
    const auto read = [name, &target](const std::string& text) {
      const auto duration = parse_duration(text);
      if (!duration || *duration <= 0s)
        throw CLI::ValidationError(name, duration ? "it must be longer than 0s" : duration.error());
      target = *duration;
    };
    command.add_option_function<std::string>(name, read, help)->type_name("DURATION");
  }

  void add_watch() {
    CLI::App& command = with_map("watch", "Show live readings, alarms and line health, from the broker.",
                                 [this](const BusMap& map) { return cli::watch(map, watch_for_); });
    add_duration(command, "--for", watch_for_, "End after this long, such as 10s");
  }

  void add_send() {
    CLI::App& command = with_map("send", "Send a command through the broker, and follow it to its result.",
                                 [this](const BusMap& map) { return cli::send(map, send_); });
    command.add_option("DEVICE", send_.device, "A device of the bus map, or _gateway")->required()->type_name("");
    command.add_option("ACTION", send_.words, "An action, and what it takes")->required()->type_name("");
    command.add_flag("--raw", send_.raw, "The value is the register's own number");
    command.add_flag("--json", send_.json, "Print each result as JSON, one a line");
    add_duration(command, "--timeout", send_.timeout, "How long to wait for an answer (60s)");
    command.footer(R"(Actions:
  get [NAME]                  Read one setting, or all
  set NAME VALUE              Write a setting, and read it back
  run NAME [KEY=VALUE...]     Run a procedure, with a prompt at each operator step
  continue [value=NUMBER]     Go on from a waiting step, or trim its value
  abort                       End the running procedure
  acknowledge ALARM
  shelve ALARM DURATION
  unshelve ALARM

`penstock models MODEL` lists the names.)");
  }

  CLI::App app_{"Polls water-quality instruments on RS-485, and publishes their readings and alarms over MQTT.",
                "penstock"};
  ExitStatus status_ = ExitStatus::bad_input;
  std::string map_file_;
  std::optional<Duration> watch_for_;
  cli::SendOptions send_;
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
