#include <fmt/format.h>

#include "config/profile/reading.h"
#include "config/yaml/values.h"
#include "model/text.h"

namespace penstock {
namespace {

using yaml::Item;

constexpr size_t kMostStandards = 5;

ArgumentInfo read_argument(const Item& item, bool keeps_units) {
  item.allow({"name", "type", "unit", "range", "default"});
  ArgumentInfo argument{.name = item.required("name", "standard").name().value_or("")};
  argument.is_text = item["type"].choice({"number", "text"}) == 1;
  if (argument.is_text) {
    for (const auto* key : {"unit", "range"}) item[key].forbid("does not apply to text; remove it");
    yaml::assign(argument.fallback, item["default"].text());
    return argument;
  }
  const std::string own = item["unit"].text().value_or("");
  const Unit unit = (keeps_units ? convert_unit(own, own) : std::nullopt).value_or(find_unit(own));
  if (unit.converts()) {
    item["unit"].forbid(fmt::format("must be {}, in which operators give it; adapt the write's scale", unit.published));
  }
  argument.unit = unit.published;
  argument.range = read_range(item.required("range", "{min: 0, max: 20}"));
  if (!item["range"]["min"] || !item["range"]["max"]) item["range"].forbid("of an argument needs both min and max");
  if (const auto fallback = item["default"].number()) {
    if (!argument.range.contains(*fallback)) item["default"].forbid("lies outside the range; correct one of the two");
    argument.fallback = *fallback;
  }
  return argument;
}

GatewayCalibration read_gateway_calibration(const Item& item, const Catalog& catalog, ProcedureInfo& info) {
  using Method = GatewayCalibration::Method;
  item.allow({"method", "point", "temperature_point", "range"});
  GatewayCalibration calibration;
  yaml::assign(calibration.method,
               item.required("method", "one_standard").choice_of<Method>({"ph_buffers", "one_standard", "standards"}));
  const PointInfo* point = read_number_reference(item.required("point", "ph"), catalog.points, "point");
  if (point == nullptr) return calibration;
  calibration.point = point->name;

  if (calibration.method != Method::ph_buffers) {
    item["temperature_point"].forbid("is for the method ph_buffers; remove it");
    const bool several = calibration.method == Method::standards;
    info.arguments = {{.name = several ? "standards" : "standard",
                       .unit = point->unit,
                       .range = item["range"] ? read_range(item["range"]) : point->range,
                       .most_values = several ? kMostStandards : 1}};
    return calibration;
  }
  item["range"].forbid("does not apply to buffers, whose values are known; remove it");
  if (point->unit != "pH") item["point"].forbid("must have the unit pH for this method");
  const Item temperature = item.required("temperature_point", "temperature");
  if (const PointInfo* found = read_number_reference(temperature, catalog.points, "point")) {
    if (!found->is_temperature()) temperature.forbid("must have a unit of temperature");
    calibration.temperature_point = found->name;
  }
  // No default for the buffers: 6.86 taken for 7.00 would pass every check.
  info.arguments = {{.name = "buffers", .choices = {"nist", "usa"}},
                    {.name = "points", .choices = {"2", "3"}, .fallback = std::string("2")},
                    {.name = "electrode", .choices = {"glass", "antimony"}, .fallback = std::string("glass")}};
  return calibration;
}

/// Reads the steps of one procedure.
class StepReader {
 public:
  StepReader(const ProcedureInfo& info, const Catalog& catalog, const FieldDefaults& defaults)
      : info_(info), catalog_(catalog), defaults_(defaults) {}

  [[nodiscard]] Step read(const Item& item) const {
    item.allow({"name", "message", "write", "read", "pause", "await", "require", "operator"});
    Step step{.name = item.required("name", "start").name().value_or(""),
              .message = read_message(item.required("message", "Starting the calibration"))};
    const Item action = item.one_of({"write", "read", "pause", "await", "require", "operator"});
    if (action.key() == "write" || action.key() == "read") {
      step.action = read_write_step(action, defaults_, &info_);
    } else if (action.key() == "pause") {
      step.action = read_pause(action);
    } else if (action.key() == "await") {
      step.action = read_await(action);
    } else if (action.key() == "require") {
      step.action = RequireStep{read_match(action, defaults_)};
    } else {
      step.action = read_operator(action);
    }
    return step;
  }

 private:
  [[nodiscard]] const ArgumentInfo* argument_named(const Item& item, std::string_view name) const {
    const auto index = look_up(item, name, names_of(info_.arguments), "this procedure", "argument");
    return index ? &info_.arguments[*index] : nullptr;
  }

  [[nodiscard]] std::string read_message(const Item& item) const {
    std::string message = item.text().value_or("");
    for (size_t open = message.find('{'); open != std::string::npos; open = message.find('{', open + 1)) {
      if (argument_named(item, message.substr(open + 1, message.find('}', open) - open - 1)) == nullptr) break;
    }
    return message;
  }

  [[nodiscard]] AwaitStep read_await(const Item& item) const {
    item.allow({"until", "timeout", "failures", "cancellable"});
    AwaitStep await{.until = read_match(item.required("until", "{holding: 0x43, is: 0}"), defaults_)};
    yaml::assign(await.timeout, item.required("timeout", "60s").duration(1ms, 24h));
    yaml::assign(await.cancellable, item["cancellable"].flag());
    for (const Item& failure : item["failures"].list()) {
      await.failures.push_back({read_match(failure, defaults_, {"message", "poor_slope"}),
                                failure.required("message", "the signal is unsteady").text().value_or(""),
                                failure["poor_slope"].flag().value_or(false)});
    }
    return await;
  }

  [[nodiscard]] OperatorStep read_operator(const Item& item) const {
    item.allow({"trim"});
    const SettingInfo* setting = read_number_reference(item["trim"], catalog_.settings, "setting");
    if (setting == nullptr) return {};
    if (!setting->write || *setting->write > info_.permission || setting->is_secret) {
      item["trim"].forbid("must name a setting that this procedure's permission may write");
    }
    return {setting->name};
  }

  const ProcedureInfo& info_;
  const Catalog& catalog_;
  const FieldDefaults& defaults_;
};

/// Without `points`: the temperatures if its standard is one, and else all other measurements.
std::vector<std::string> read_calibrated_points(const Item& list, const Catalog& catalog, const ProcedureInfo& info) {
  std::vector<std::string> names;
  for (const Item& entry : list.list()) {
    if (const PointInfo* point = read_number_reference(entry, catalog.points, "point")) names.push_back(point->name);
  }
  const PointInfo* main = main_point(catalog);
  if (!names.empty() || main == nullptr) return names;
  const ArgumentInfo* standard = find_named(info.arguments, "standard");
  const bool of_temperature = main->is_temperature() || (standard != nullptr && is_temperature_unit(standard->unit));
  for (const PointInfo& point : catalog.points) {
    if (point.is_correctable() && point.is_temperature() == of_temperature) names.push_back(point.name);
  }
  return names;
}

/// Empty when `item` names none.
std::string read_recorded_setting(const Item& item, const Catalog& catalog) {
  const SettingInfo* setting = read_number_reference(item, catalog.settings, "setting");
  if (setting == nullptr) return "";
  if (setting->is_write_only) item.forbid("must name a setting that can be read");
  return setting->name;
}

InstrumentSteps read_instrument_steps(const Item& item, const Catalog& catalog, const FieldDefaults& defaults,
                                      ProcedureInfo& info) {
  for (const Item& entry : item["arguments"].list()) {
    ArgumentInfo argument = read_argument(entry, defaults.keeps_units);
    if (find_named(info.arguments, argument.name) != nullptr) entry["name"].forbid("is repeated; choose another");
    info.arguments.push_back(std::move(argument));
  }
  InstrumentSteps body;
  yaml::assign(body.kind, item["kind"].choice_of<ProcedureKind>({"plain", "calibration", "clears_calibration"}));
  if (body.kind == ProcedureKind::clears_calibration && !item["permission"]) info.permission = Permission::service;

  const StepReader reader(info, catalog, defaults);
  bool operator_asked = false;
  for (const Item& entry : item["steps"].list()) {
    body.steps.push_back(reader.read(entry));
    operator_asked = operator_asked || entry["operator"];
    if (body.kind == ProcedureKind::calibration && !operator_asked) {
      for (const auto* key : {"write", "read"})
        entry[key].forbid("comes before the sensor is in the standard; begin a calibration with an operator step");
    }
  }
  if (body.steps.empty()) item["steps"].forbid("is empty; add a step");
  for (const Item& entry : item["cleanup"].list()) {
    body.cleanup.push_back(reader.read(entry));
    for (const auto* key : {"await", "require", "operator", "pause"})
      entry[key].forbid("cannot be in cleanup; use only writes");
    const auto* write = std::get_if<WriteStep>(&body.cleanup.back().action);
    const auto is_argument = [](const WritePart& part) { return std::holds_alternative<ScaledArgument>(part.source); };
    if (write != nullptr && std::ranges::any_of(write->parts, is_argument))
      entry["write"].error("an argument is not known after a restart, when cleanup may run; write a fixed value");
  }

  if (body.kind == ProcedureKind::plain) {
    for (const auto* key : {"slope_setting", "offset_setting", "points"}) {
      item[key].forbid("is for a calibration's record; add kind: calibration, or remove it");
    }
  } else {
    body.points = read_calibrated_points(item["points"], catalog, info);
  }
  if (body.kind != ProcedureKind::calibration) item["standard"].forbid("is for kind: calibration; remove it");
  body.slope_setting = read_recorded_setting(item["slope_setting"], catalog);
  body.offset_setting = read_recorded_setting(item["offset_setting"], catalog);
  body.fixed_standard = item["standard"].number();
  body.measures_slope = body.fixed_standard != 0.0;
  return body;
}

}  // namespace

Procedure read_procedure(const Item& item, const Catalog& catalog, const FieldDefaults& defaults) {
  const yaml::Keys step_keys{"kind", "arguments", "cleanup", "slope_setting", "offset_setting", "standard", "points"};
  yaml::Keys keys{"name", "description", "permission", "steps", "in_gateway"};
  keys.insert(keys.end(), step_keys.begin(), step_keys.end());
  item.allow(keys);

  Procedure procedure;
  ProcedureInfo& info = procedure.info;
  yaml::assign(info.name, item.required("name", "calibrate").name());
  if (info.name == "field_calibrate" || info.name == "clear_correction") {
    item["name"].forbid(quote(info.name) + " is a procedure that every device has; choose another name");
  }
  yaml::assign(info.description, item["description"].text());
  yaml::assign(info.permission, read_write_level(item["permission"]));
  if (const Item body = item.one_of({"steps", "in_gateway"}); body.key() == "in_gateway") {
    for (const auto key : step_keys) item[key].forbid("does not apply to a calibration in the gateway; remove it");
    procedure.body = read_gateway_calibration(body, catalog, info);
  } else {
    procedure.body = read_instrument_steps(item, catalog, defaults, info);
  }
  return procedure;
}

}  // namespace penstock
