#include "cli/registers_command.h"

#include <CLI/CLI.hpp>

#include "cli/duration_option.h"
#include "cli/map_file.h"
#include "cli/registers/register_words.h"
#include "cli/registers/registers.h"
#include "config/map/usual_places.h"
#include "scan/search_plan.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

struct RegistersLine {
  RegistersOptions options;
  RegisterWords words;
  std::optional<std::string> map_file;
};

/// Naming another map must not switch off the guards of the usual one. Empty if one has errors.
std::optional<std::vector<BusMap>> guarding_maps(const std::optional<std::string>& given) {
  std::vector<std::filesystem::path> files;
  if (given) files.emplace_back(*given);
  std::error_code error;
  if (std::filesystem::exists(default_map_file(), error) || error) files.push_back(default_map_file());
  std::vector<BusMap> maps;
  for (const auto& file : files) {
    auto map = load_or_complain(file, MapUse::ports);
    if (!map) {
      complain("nothing was sent, as that map may tell what else is on this port");
      return std::nullopt;
    }
    maps.push_back(*std::move(map));
  }
  return maps;
}

ExitStatus run_registers(const RegistersLine& line) {
  const RegistersOptions& options = line.options;
  const auto registers = registers_from(line.words);
  if (!registers) {
    complain(registers.error());
  } else if (options.address) {
    if (const auto maps = guarding_maps(line.map_file)) return registers_at_path(*maps, options, *registers);
  } else if (options.place.find_first_of("/:") != std::string::npos) {
    complain("a port needs the instrument's address too; add it, like --address 1");
  } else if (const auto map = load_or_complain(line.map_file.value_or(default_map_file()), MapUse::whole)) {
    return registers_of_device(*map, options, *registers);
  }
  return ExitStatus::bad_input;
}

/// `parse` is one of scan's, which take lists.
template <class Item, class Parse>
CLI::Option* add_single(CLI::App& command, const std::string& name, std::optional<Item>& target, Parse parse,
                        const std::string& help) {
  const auto read = [name, &target, parse](const std::string& text) {
    const auto items = parse(text);
    if (!items || items->size() != 1) throw CLI::ValidationError(name, items ? "give only one" : items.error());
    target = items->front();
  };
  return command.add_option_function<std::string>(name, read, help);
}

void add_path_options(CLI::App& command, RegistersOptions& options) {
  CLI::Option* address =
      add_single(command, "--address", options.address, parse_addresses, "The instrument's address on PATH");
  address->type_name("N");
  for (CLI::Option* option :
       {add_single(command, "--protocol", options.protocol, parse_protocols,
                   "modbus-rtu (the default), modbus-ascii, modbus-tcp or shinko"),
        add_single(command, "--baud", options.baud, parse_bauds, "The baud rate (9600)"),
        add_single(command, "--format", options.format, parse_formats, "Such as 8E1 (8N1, or 7E1 for shinko)"),
        command.add_flag("--echo", options.echo, "The adapter hears its own sending"),
        command.add_flag("--service", options.service, "Allow a write to PATH, where no limits apply"),
        command.add_flag("--write-multiple", options.write_multiple, "Use function 15 or 16 even for one value"),
        command.add_flag("--despite-jenco", options.despite_jenco, "Send although a Jenco meter is on this port")}) {
    option->needs(address);
  }
}

}  // namespace

void add_registers_command(CLI::App& app, ExitStatus& status) {
  const auto line = std::make_shared<RegistersLine>();
  RegistersOptions& options = line->options;
  CLI::App& command =
      *app.add_subcommand("registers", "Read or write raw registers, and show them in the usual types.");
  command.add_option("DEVICE", options.place, "A device of the bus map; or with --address a PATH or host:port")
      ->required()
      ->type_name("");
  command.add_option("TABLE", line->words.table, "holding, input, coil or discrete")->required()->type_name("");
  command.add_option("START", line->words.start, "The first address, as on the wire")->required()->type_name("");
  command.add_option("COUNT", line->words.count, "How many to show (1, or as many as are written)")->type_name("");
  command.add_option("--write", line->words.values, "Write these from START on, such as 1,2")->type_name("LIST");
  command.add_option("-c,--config", line->map_file, kMapFileHelp)->type_name("FILE");
  command.add_flag("--json", options.json, "Print JSON");
  command.add_option("--user", options.signature.user, "Who you are, for the record of a write")->type_name("NAME");
  command.add_option("--comment", options.signature.comment, "Why, for the same")->type_name("TEXT");
  add_duration(command, "--timeout", options.timeout, "The wait for the instrument, or for the gateway");
  add_path_options(command, options);
  command.callback([line, &status] { status = run_registers(*line); });
}

}  // namespace penstock::cli
