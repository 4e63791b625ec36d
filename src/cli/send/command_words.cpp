#include "cli/send/command_words.h"

#include <fmt/format.h>

#include "import/columns.h"
#include "messages/json_writer.h"
#include "model/text.h"

namespace penstock::cli {
namespace {

using UnderstoodValue = tl::expected<Value, std::string>;

struct Usage {
  std::string name;
  Action action;
  std::string_view operands;
  size_t fewest;
  size_t most;
};

const std::vector<Usage>& usages() {
  static const std::vector<Usage> all{{"get", Action::get, " [NAME]", 0, 1},
                                      {"set", Action::set, " NAME VALUE", 2, 2},
                                      {"run", Action::run, " NAME [KEY=VALUE...]", 1, SIZE_MAX},
                                      {"continue", Action::resume, " [value=NUMBER | raw=NUMBER]", 0, 1},
                                      {"abort", Action::abort, "", 0, 0},
                                      {"acknowledge", Action::acknowledge, " [ALARM]", 0, 1},
                                      {"shelve", Action::shelve, " ALARM DURATION", 2, 2},
                                      {"unshelve", Action::unshelve, " ALARM", 1, 1}};
  return all;
}

UnderstoodValue number_from(std::string_view text) {
  if (Value number = number_if_spelt(std::string(text)); as_number(number)) return number;
  if (text.find(',') == std::string_view::npos) return tl::unexpected(quote(text) + " is not a number");
  return tl::unexpected(quote(text) + " is ambiguous: one number is meant here, with a decimal point and no comma");
}

UnderstoodValue raw_from(std::string_view text) {
  if (const auto whole = all_of_as<int64_t>(text)) return Value(*whole);
  const auto hex = lower_case(text).starts_with("0x") ? all_of_as<uint32_t>(text.substr(2), 16) : std::nullopt;
  if (hex) return Value(int64_t{*hex});
  return tl::unexpected(fmt::format("a raw value is a whole number, such as 750 or 0x02EE, not {}", quote(text)));
}

UnderstoodValue setting_value_from(const std::string& text, const SettingInfo* setting) {
  if (setting == nullptr) return number_from(text).value_or(Value(text));
  if (setting->kind == ValueKind::number) return number_from(text);
  Value value = in_kind_of(*setting, text);
  if (setting->kind == ValueKind::text || std::holds_alternative<bool>(value)) return value;
  return tl::unexpected(fmt::format("{} takes true or false, not {}", setting->name, quote(text)));
}

tl::expected<std::vector<Value>, std::string> argument_values_from(std::string_view text,
                                                                   const ArgumentInfo* argument) {
  if (argument == nullptr) return std::vector{number_from(text).value_or(Value(std::string(text)))};
  if (!argument->choices.empty() || argument->is_text) return std::vector{Value(std::string(text))};
  std::vector<Value> values;
  for (size_t end = 0; end != std::string_view::npos; text.remove_prefix(end + 1)) {
    end = argument->most_values > 1 ? text.find(',') : std::string_view::npos;
    auto number = number_from(trim(text.substr(0, end)));
    if (!number) return tl::unexpected(fmt::format("{}: {}", argument->name, number.error()));
    values.push_back(*std::move(number));
  }
  return values;
}

Understood with_arguments(Command command, std::span<const std::string> words, const ProcedureInfo* procedure) {
  for (const std::string& word : words) {
    const size_t equals = word.find('=');
    if (equals == 0 || equals == std::string::npos)
      return tl::unexpected(fmt::format("an argument is written KEY=VALUE, not {}", quote(word)));
    const std::string key = word.substr(0, equals);
    auto values = argument_values_from(std::string_view(word).substr(equals + 1),
                                       procedure != nullptr ? find_named(procedure->arguments, key) : nullptr);
    if (!values) return tl::unexpected(values.error());
    if (!command.arguments.emplace(key, *std::move(values)).second)
      return tl::unexpected(quote(key) + " is given twice");
  }
  return command;
}

Understood trim_from(std::string_view text, bool raw) {
  const std::string lower = lower_case(text);
  for (const std::string_view key : {"raw=", "raw ", "value="}) {
    if (!lower.starts_with(key)) continue;
    raw = raw || key.starts_with("raw");
    text = trim(text.substr(key.size()));
  }
  return (raw ? raw_from(text) : number_from(text)).map([raw](const Value& value) {
    Command command{.action = Action::resume};
    command.arguments[raw ? "raw" : "value"] = {value};
    return command;
  });
}

}  // namespace

Understood command_from(std::span<const std::string> words, bool raw, const Catalog& catalog) {
  const Usage* usage = words.empty() ? nullptr : find_named(usages(), lower_case(words.front()));
  if (usage == nullptr)
    return tl::unexpected(fmt::format("the action is one of {}", fmt::join(names_of(usages()), ", ")));
  words = words.subspan(1);
  if (words.size() < usage->fewest || words.size() > usage->most)
    return tl::unexpected(fmt::format("write this action as: {}{}", usage->name, usage->operands));
  if (usage->action == Action::resume && !words.empty()) return trim_from(words.front(), raw);
  if (raw && usage->action != Action::set) return tl::unexpected<std::string>("--raw goes with a value to set");

  Command command{.action = usage->action, .name = words.empty() ? "" : words.front()};
  if (usage->action == Action::run) {
    const ProcedureInfo* procedure = find_named(catalog.procedures, command.name);
    return with_arguments(std::move(command), words.subspan(1), procedure);
  }
  if (usage->action == Action::set) {
    auto value = raw ? raw_from(words[1]) : setting_value_from(words[1], find_named(catalog.settings, command.name));
    if (!value) return tl::unexpected(value.error());
    command.wanted = raw ? Wanted{{}, std::get<int64_t>(*value)} : Wanted{*std::move(value), {}};
  }
  if (usage->action == Action::shelve) {
    const auto duration = parse_duration(words[1]);
    if (!duration) return tl::unexpected(duration.error());
    command.shelve_for = *duration;
  }
  return command;
}

Understood answer_from(std::string_view line, bool takes_value) {
  const std::string answer = lower_case(trim(line));
  if (answer.empty() || answer == "continue") return Command{.action = Action::resume};
  if (answer == "abort") return Command{.action = Action::abort};
  if (takes_value) return trim_from(answer, false);
  return tl::unexpected(fmt::format("this step takes only Enter or abort, not {}", quote(trim(line))));
}

std::string command_json(const Command& command) {
  JsonWriter json;
  json.open_object().text("id", command.id).text("action", to_string(command.action)).text_if_any("name", command.name);
  if (command.wanted.raw) json.value("raw", *command.wanted.raw);
  if (!is_null(command.wanted.value)) json.value("value", command.wanted.value);
  if (command.action == Action::shelve) json.text("duration", format_duration(command.shelve_for));
  if (const RawRegisters& at = command.registers;
      command.action == Action::read_registers || command.action == Action::write_registers) {
    json.text("table", importer::key_of_table(at.table)).value("address", int64_t{at.address});
    if (at.values.empty()) {
      json.value("count", int64_t{at.count});
    } else {
      json.open_array("values");
      for (const uint16_t word : at.values) json.value({}, int64_t{word});
      json.close_array();
    }
  }
  if (!command.arguments.empty()) {
    json.open_object("args");
    for (const auto& [name, values] : command.arguments) {
      if (values.size() == 1) {
        json.value(name, values.front());
        continue;
      }
      json.open_array(name);
      for (const Value& value : values) json.value({}, value);
      json.close_array();
    }
    json.close_object();
  }
  json.text_if_any("user", command.signature.user).text_if_any("comment", command.signature.comment);
  if (command.expires) json.time("expires", *command.expires);
  return json.finish();
}

}  // namespace penstock::cli
