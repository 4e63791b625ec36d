#include "control/procedures/arguments.h"

#include <fmt/format.h>

#include "model/text.h"

namespace penstock {
namespace {

Checked<Value> check_value(const ArgumentInfo& argument, const Value& value) {
  if (!argument.choices.empty()) {
    const std::string given = lower_case(to_text(value));
    for (const std::string& choice : argument.choices) {
      if (lower_case(choice) == given) return Value(choice);
    }
    return refuse(ErrorCode::bad_request, fmt::format("{} takes one of {}, not {}", argument.name,
                                                      fmt::join(argument.choices, ", "), quote(to_text(value))));
  }
  if (argument.is_text) {
    if (printable(to_text(value)) == to_text(value)) return Value(to_text(value));
    return refuse(ErrorCode::bad_request, argument.name + " takes plain text");
  }
  const auto number = as_number(number_if_spelt(value));
  if (!number)
    return refuse(ErrorCode::bad_request,
                  fmt::format("{} takes a number, not {}", argument.name, quote(to_text(value))));
  if (!argument.range.contains(*number)) {
    return refuse(
        ErrorCode::out_of_range,
        std::string(trim(fmt::format("{} takes {} {}", argument.name, to_string(argument.range), argument.unit))));
  }
  return Value(*number);
}

}  // namespace

Checked<Arguments> check_arguments(const ProcedureInfo& procedure, const Arguments& given) {
  for (const auto& [name, values] : given) {
    if (find_named(procedure.arguments, name) != nullptr) continue;
    return refuse(ErrorCode::bad_request, fmt::format("{} takes no argument {}{}", procedure.name, quote(name),
                                                      did_you_mean(name, names_of(procedure.arguments))));
  }
  Arguments checked;
  for (const ArgumentInfo& argument : procedure.arguments) {
    const auto found = given.find(argument.name);
    if (found == given.end() && is_null(argument.fallback)) {
      const std::string choices = fmt::format(", one of {}", fmt::join(argument.choices, ", "));
      return refuse(ErrorCode::bad_request, fmt::format("{} needs the argument {}{}", procedure.name, argument.name,
                                                        argument.choices.empty() ? "" : choices));
    }
    const std::vector<Value> values = found != given.end() ? found->second : std::vector{argument.fallback};
    if (values.empty() || values.size() > argument.most_values) {
      return refuse(ErrorCode::bad_request,
                    argument.most_values == 1
                        ? argument.name + " takes one value"
                        : fmt::format("{} takes 1 to {} values", argument.name, argument.most_values));
    }
    for (const Value& value : values) {
      auto good = check_value(argument, value);
      if (!good) return tl::unexpected(good.error());
      checked[argument.name].push_back(*std::move(good));
    }
  }
  return checked;
}

std::string fill_in(std::string text, const Arguments& arguments) {
  for (const auto& [name, values] : arguments) {
    const std::string mark = "{" + name + "}";
    const std::string value = to_text(values.front());
    for (size_t at = text.find(mark); at != std::string::npos; at = text.find(mark, at + value.size())) {
      text.replace(at, mark.size(), value);
    }
  }
  return text;
}

}  // namespace penstock
