#include "app/cli/command_line.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <csignal>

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

}  // namespace

ExitStatus run_command_line(int argc, char** argv) {
  std::signal(SIGPIPE, SIG_IGN);
  log_for_terminal();
  CLI::App app("Polls water-quality instruments on RS-485, and publishes their readings and alarms over MQTT.",
               "penstock");
  app.set_version_flag("--version", fmt::format("penstock {} ({})", release(), commit()));
  app.require_subcommand(1);

  std::string map_file;
  ExitStatus status = ExitStatus::bad_input;
  const auto with_map = [&](const std::string& name, const std::string& help,
                            std::function<ExitStatus(BusMap)> action) {
    CLI::App* command = app.add_subcommand(name, help);
    command->add_option("-c,--config", map_file, "The bus map")->required()->type_name("FILE");
    command->callback([&, action = std::move(action)] {
      if (auto map = load_or_complain(map_file)) status = action(*std::move(map));
    });
    return command;
  };
  with_map("run", "Run the gateway. SIGTERM stops it, SIGHUP reloads the bus map.",
           [&](BusMap map) { return run_daemon(map_file, std::move(map)); });
  with_map("health", "Tell whether the gateway of this bus map is running and polling.", show_health);

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? ExitStatus::success : ExitStatus::bad_input;
  } catch (const std::exception& error) {
    fmt::print(stderr, "penstock: {}\n", printable(error.what()));
    return ExitStatus::failure;
  }
  return status;
}

}  // namespace penstock
