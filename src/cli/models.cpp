#include "cli/models.h"

#include <fmt/format.h>

#include "config/profile/load.h"
#include "control/device.h"
#include "drivers/models.h"
#include "drivers/profile/starter.h"
#include "model/text.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

constexpr std::string_view kNoneTried = "No real instrument of this model has been tried.";

bool is_shipped(const InstrumentModel& model) {
  const auto shipped = find_model(built_in_models(), model.name);
  return shipped && shipped->is_same_as(model);
}

class Reference {
 public:
  explicit Reference(bool markdown) : markdown_(markdown) {}

  void print_list(const ModelList& models) const {
    Table table{{"Model", "Protocol", "Serial", "Description"}};
    for (const auto& model : models) {
      const ProtocolSupport& factory = model->protocols.front();
      table.rows.push_back(
          {code(model->name), to_string(factory.protocol), to_string(factory.serial), model->description});
    }
    print(table);
    if (!markdown_)
      tell("No real instrument of any shipped model has been tried. `penstock models MODEL` gives its sources.");
  }

  /// Its entry on the page of all models.
  void print_summary(const InstrumentModel& model) {
    const ProtocolSupport& factory = model.protocols.front();
    say(fmt::format("## {}\n\n{}. By default {}, {}.\n", model.name, printable(model.description),
                    to_string(factory.protocol), to_string(factory.serial)));
    std::vector<std::string> writable;
    for (const SettingInfo& setting : model.catalog.settings) {
      if (setting.write) writable.push_back(setting.name);
    }
    const auto offer = [this](const std::string& what, const std::vector<std::string>& names) {
      constexpr size_t kMostNamed = 24;
      if (!names.empty())
        say(fmt::format("- {}: {}", what,
                        names.size() > kMostNamed ? std::to_string(names.size()) : choices(names, ", ")));
    };
    offer("Points", names_of(model.catalog.points));
    offer("Writable settings", writable);
    offer("Procedures", names_of(model.catalog.procedures));
    begun_ = true;
    print_facts(model);
  }

  void print_model(const std::shared_ptr<const InstrumentModel>& model) {
    const Catalog catalog = offered_catalog({.model = {model}}, model->catalog);
    if (!markdown_) {
      say(printable(join_words({model->name, model->description}, ": ")));
      begun_ = true;
      print_facts(*model);
    }
    section("Protocols", protocols(*model));
    section("Points", points(catalog));
    section("Settings", settings(catalog));
    section("Alarms", alarms(catalog));
    section("Procedures", procedures(catalog));
  }

 private:
  [[nodiscard]] std::string code(const std::string& name) const { return markdown_ ? "`" + name + "`" : name; }

  [[nodiscard]] std::string choices(const std::vector<std::string>& names, std::string_view separator) const {
    std::vector<std::string> marked;
    marked.reserve(names.size());
    for (const std::string& name : names) marked.push_back(code(name));
    return join_words(marked, separator);
  }

  static std::string values_of(ValueKind kind, const Range& range) {
    return kind == ValueKind::boolean ? "true or false" : kind == ValueKind::text ? "text" : to_string(range);
  }

  void print(const Table& table) const {
    if (!markdown_) return table.print(begun_ ? "  " : "");
    for (const std::string& line : table.markdown()) say(line);
  }

  void print_title(const std::string& title) {
    if (std::exchange(begun_, true)) say("");
    say(markdown_ ? "**" + title + "**\n" : title);
  }

  void section(const std::string& title, const Table& table) {
    if (table.rows.empty()) return;
    print_title(title);
    print(table);
  }

  void list(const std::string& title, const std::vector<std::string>& lines) {
    if (lines.empty()) return;
    print_title(title);
    for (const std::string& line : lines) say((markdown_ ? "- " : "  - ") + printable(line));
  }

  void print_facts(const InstrumentModel& model) {
    std::vector<std::string> facts;
    if (!model.evidence.empty()) facts.push_back("Evidence: " + model.evidence);
    if (!model.sources.empty() && is_shipped(model)) facts.emplace_back(kNoneTried);
    if (model.address) facts.push_back(fmt::format("Its factory address is {}.", *model.address));
    if (model.profile && model.profile->start) facts.push_back(describe_start(*model.profile->start));
    if (model.profile && !model.profile->secrets.empty())
      facts.push_back("Some writes need these under `secrets` in the bus map: " +
                      choices(model.profile->secrets, ", "));
    facts.insert(facts.end(), model.notes.begin(), model.notes.end());
    list("Notes", facts);
    list("Sources", model.sources);
  }

  [[nodiscard]] Table protocols(const InstrumentModel& model) const {
    Table table{{"Protocol", "Default serial", "Addresses", "Baud rates"}};
    for (const ProtocolSupport& support : model.protocols) {
      const bool serial = traits_of(support.protocol).serial;
      table.rows.push_back({code(std::string(to_string(support.protocol))), serial ? to_string(support.serial) : "",
                            fmt::format("{} to {}", support.lowest_address, support.highest_address),
                            serial ? fmt::to_string(fmt::join(model.baud_rates, ", ")) : ""});
    }
    return table;
  }

  [[nodiscard]] Table points(const Catalog& catalog) const {
    Table table{{"Point", "Unit", "Values", "Description"}};
    for (const PointInfo& point : catalog.points)
      table.rows.push_back({code(point.name), point.unit, values_of(point.kind, point.range), point.description});
    return table;
  }

  [[nodiscard]] Table settings(const Catalog& catalog) const {
    Table table{{"Setting", "Unit", "Write needs", "Values and description"}};
    for (const SettingInfo& setting : catalog.settings) {
      const std::string step =
          setting.write && setting.step && *setting.step != 1 ? fmt::format("in steps of {}", *setting.step) : "";
      const std::string unread = setting.is_secret ? "A secret" : setting.is_write_only ? "Cannot be read" : "";
      const std::string values = setting.choices.empty() ? join_words({values_of(setting.kind, setting.range), step})
                                                         : choices(setting.choices, ", ");
      table.rows.push_back({code(setting.name), setting.unit, setting.write ? to_string(*setting.write) : "read-only",
                            join_words({values, unread, setting.description}, ". ")});
    }
    return table;
  }

  [[nodiscard]] Table alarms(const Catalog& catalog) const {
    Table table{{"Alarm", "Severity", "Message"}};
    for (const AlarmInfo& alarm : catalog.alarms)
      table.rows.push_back({code(alarm.name), to_string(alarm.severity), alarm.message});
    return table;
  }

  [[nodiscard]] std::string argument_text(const ArgumentInfo& argument) const {
    const std::string number = join_words({to_string(argument.range), argument.unit});
    const std::string values = !argument.choices.empty() ? "one of " + choices(argument.choices, ", ")
                               : number.empty()          ? (argument.is_text ? "text" : "a number")
                                                         : number;
    return code(argument.name) + ": " +
           join_words({argument.most_values > 1 ? fmt::format("up to {} values", argument.most_values) : "", values,
                       is_null(argument.fallback) ? "" : "default " + code(to_text(argument.fallback))},
                      "; ");
  }

  [[nodiscard]] Table procedures(const Catalog& catalog) const {
    Table table{{"Procedure", "Needs", "Description and arguments"}};
    for (const ProcedureInfo& procedure : catalog.procedures) {
      std::vector<std::string> lines{procedure.description};
      for (const ArgumentInfo& argument : procedure.arguments) lines.push_back(argument_text(argument));
      if (markdown_) lines = {join_words(lines, "<br>")};
      table.rows.push_back({code(procedure.name), to_string(procedure.permission), lines.front()});
      for (size_t line = 1; line < lines.size(); ++line) table.rows.push_back({"", "", "  " + lines[line]});
    }
    return table;
  }

  bool markdown_;
  bool begun_ = false;
};

}  // namespace

ExitStatus show_models(const ModelList& models, const ModelsOptions& options) {
  Reference reference(options.markdown);
  if (options.page) {
    for (const auto& model : with_library(models)) {
      say("");
      Reference(true).print_summary(*model);
    }
    return ExitStatus::success;
  }
  if (options.model.empty()) {
    reference.print_list(with_library(models));
    return ExitStatus::success;
  }
  if (const auto model = find_model(models, lower_case(options.model))) {
    reference.print_model(model);
    return ExitStatus::success;
  }
  const std::vector<std::string> names = model_names(models);
  const std::string hint = did_you_mean(options.model, names);
  complain(fmt::format("there is no model {}{}", quote(options.model),
                       hint.empty() ? fmt::format("; there are {}", fmt::join(names, ", ")) : hint));
  return ExitStatus::bad_input;
}

}  // namespace penstock::cli
