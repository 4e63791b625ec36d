#include "messages/command_parser.h"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "model/catalog.h"
#include "model/text.h"

namespace penstock {
namespace {

using Json = nlohmann::json;

constexpr size_t kDeepestNesting = 16;
constexpr size_t kLongestId = 128;
constexpr size_t kLongestUser = 128;
constexpr size_t kLongestComment = 1024;
/// What one Modbus request can carry.
constexpr int kMostRegistersRead = 125;
constexpr int kMostRegistersWritten = 123;
constexpr int kAddresses = 0x10000;

/// A first pass that builds nothing. It finds the id even in a payload that breaks further on, and what a tree
/// would hide or choke on: a repeated key, and depth.
class Survey final : public Json::json_sax_t {
 public:
  std::optional<std::string> id;
  std::string problem;

  bool null() override { return true; }
  bool boolean(bool /*value*/) override { return true; }
  bool number_integer(number_integer_t value) override { return take(std::to_string(value)); }
  bool number_unsigned(number_unsigned_t value) override { return take(std::to_string(value)); }
  bool number_float(number_float_t /*value*/, const string_t& text) override { return take(text); }
  bool binary(binary_t& /*value*/) override { return true; }
  bool string(string_t& text) override { return take(text); }
  bool key(string_t& name) override {
    at_id_ = depth_ == 1 && name == "id";
    if (depth_ <= kDeepestNesting && !keys_.back().insert(name).second)
      note(fmt::format("the key {} is given twice", quote(name)));
    return true;
  }
  bool start_object(size_t /*size*/) override { return descend(); }
  bool start_array(size_t /*size*/) override { return descend(); }
  bool end_object() override { return ascend(); }
  bool end_array() override { return ascend(); }
  bool parse_error(size_t position, const std::string& /*token*/, const Json::exception& error) override {
    constexpr int kNumberOverflow = 406;
    note(error.id == kNumberOverflow ? "a number is too large"
                                     : fmt::format("this is not valid JSON, at byte {}", position));
    return false;
  }

 private:
  bool take(const std::string& text) {
    if (at_id_ && depth_ == 1 && !id && !text.empty() && text.size() <= kLongestId) id = text;
    return true;
  }
  void note(std::string found) {
    if (problem.empty()) problem = std::move(found);
  }
  bool descend() {
    if (++depth_ > kDeepestNesting) {
      note(fmt::format("it is nested more than {} levels deep", kDeepestNesting));
    } else {
      keys_.emplace_back();
    }
    return true;
  }
  bool ascend() {
    if (depth_-- <= kDeepestNesting) keys_.pop_back();
    return true;
  }

  size_t depth_ = 0;
  bool at_id_ = false;
  std::vector<std::set<std::string>> keys_;
};

struct Form {
  std::string name;
  Action action;
  /// Beside id, action, expires, user and comment.
  std::vector<std::string> keys;
  bool needs_name;
};

const std::vector<Form>& forms() {
  static const std::vector<Form> all{
      {"get", Action::get, {"name"}, false},
      {"set", Action::set, {"name", "value", "raw"}, true},
      {"run", Action::run, {"name", "args"}, true},
      {"continue", Action::resume, {"args"}, false},
      {"abort", Action::abort, {}, false},
      {"acknowledge", Action::acknowledge, {"name"}, false},
      {"shelve", Action::shelve, {"name", "duration"}, true},
      {"unshelve", Action::unshelve, {"name"}, true},
      {"read_registers", Action::read_registers, {"table", "address", "count"}, false},
      {"write_registers", Action::write_registers, {"table", "address", "values"}, false}};
  return all;
}

tl::unexpected<Error> bad_request(std::string why) { return refuse(ErrorCode::bad_request, std::move(why)); }

Checked<Value> scalar_of(const Json& json, std::string_view what) {
  if (json.is_boolean()) return Value(json.get<bool>());
  if (json.is_string()) return Value(json.get<std::string>());
  if (json.is_number_float()) return Value(json.get<double>());
  if (json.is_number_unsigned() && json.get<uint64_t>() > INT64_MAX) return Value(json.get<uint64_t>());
  if (json.is_number()) return Value(json.get<int64_t>());
  return bad_request(fmt::format("{} must be a number, text, true or false", what));
}

Checked<Wanted> wanted_of(const Json& json) {
  if (json.contains("value") == json.contains("raw")) return bad_request("set needs either value or raw");
  if (json.contains("value"))
    return scalar_of(json["value"], "value").map([](Value value) { return Wanted{std::move(value), {}}; });
  const Value raw = number_if_spelt(scalar_of(json["raw"], "raw").value_or(Value()));
  if (const auto* whole = std::get_if<int64_t>(&raw)) return Wanted{{}, *whole};
  const auto number = as_number(raw);
  if (!number || *number != std::trunc(*number)) return bad_request("raw must be a whole number");
  if (std::abs(*number) > 1e15) return refuse(ErrorCode::out_of_range, "raw is too large");
  return Wanted{{}, static_cast<int64_t>(*number)};
}

Checked<Arguments> arguments_of(const Json& json) {
  Arguments arguments;
  if (!json.is_object()) return bad_request("args must be an object");
  for (const auto& [name, given] : json.items()) {
    auto& values = arguments[name];
    for (const Json& element : given.is_array() ? given : Json::array({given})) {
      auto value = scalar_of(element, quote(name));
      if (!value) return tl::unexpected(value.error());
      values.push_back(*std::move(value));
    }
  }
  return arguments;
}

std::string text_at(const Json& json, const char* key) {
  return json.contains(key) && json[key].is_string() ? json[key].get<std::string>() : "";
}

Checked<Duration> shelving_of(const Json& json) {
  const std::string text = text_at(json, "duration");
  if (text.empty()) return bad_request("shelve needs a duration with its unit, such as \"2h\"");
  const auto duration = parse_duration(text);
  if (!duration) return bad_request("duration: " + duration.error());
  if (*duration == 0s || *duration > kLongestShelving)
    return refuse(ErrorCode::out_of_range, "duration must be above 0s and at most 30d");
  return *duration;
}

Checked<Signature> signature_of(const Json& json) {
  for (const auto& [key, longest] : {std::pair{"user", kLongestUser}, {"comment", kLongestComment}}) {
    if (json.contains(key) && (!json[key].is_string() || text_at(json, key).size() > longest)) {
      return bad_request(fmt::format("{} must be text of at most {} bytes", key, longest));
    }
  }
  return Signature{text_at(json, "user"), text_at(json, "comment")};
}

std::optional<int> whole_within(const Json& json, int lowest, int highest) {
  const double number = json.is_boolean() && highest == 1
                            ? static_cast<int>(json.get<bool>())
                            : as_number(number_if_spelt(scalar_of(json, "").value_or(Value()))).value_or(NAN);
  return number == std::trunc(number) && number >= lowest && number <= highest ? std::optional(static_cast<int>(number))
                                                                               : std::nullopt;
}

Checked<Words> words_of(const Json& json, bool coils) {
  const Json list = json.is_array() ? json : Json::array({json});
  Words words;
  for (const Json& element : list) {
    const auto word = coils ? whole_within(element, 0, 1) : whole_within(element, -0x8000, 0xFFFF);
    if (word) words.push_back(static_cast<uint16_t>(*word));
  }
  if (words.size() == list.size() && !words.empty() && words.size() <= kMostRegistersWritten) return words;
  return bad_request(fmt::format("values must be a list of 1 to {} whole numbers, each {}", kMostRegistersWritten,
                                 coils ? "0 or 1" : "from -32768 to 65535"));
}

Checked<RawRegisters> registers_of(const Json& json, bool writes) {
  static const std::map<std::string, Function> tables{{"coil", Function::read_coils},
                                                      {"discrete", Function::read_discrete_inputs},
                                                      {"holding", Function::read_holding},
                                                      {"input", Function::read_input}};
  const auto table = tables.find(lower_case(text_at(json, "table")));
  if (table == tables.end()) return bad_request("table must be one of coil, discrete, holding, input");
  const bool coils = table->second == Function::read_coils;
  if (writes && !coils && table->second != Function::read_holding)
    return bad_request("only coil and holding can be written");
  const auto address = whole_within(json.value("address", Json()), 0, kAddresses - 1);
  if (!address) return bad_request("address must be a whole number from 0 to 65535, as on the wire");
  const auto words = writes ? words_of(json.value("values", Json()), coils) : Words();
  if (!words) return tl::unexpected(words.error());
  const auto count =
      writes ? static_cast<int>(words->size()) : whole_within(json.value("count", Json(1)), 1, kMostRegistersRead);
  if (!count) return bad_request(fmt::format("count must be a whole number from 1 to {}", kMostRegistersRead));
  if (*address + *count > kAddresses) return bad_request("that goes past address 65535");
  return RawRegisters{table->second, static_cast<uint16_t>(*address), static_cast<uint16_t>(*count), *words};
}

Checked<Command> command_of(const Json& json, const std::string& id) {
  const std::string action = lower_case(trim(text_at(json, "action")));
  const Form* form = find_named(forms(), action);
  if (form == nullptr) return bad_request(fmt::format("action must be one of {}", fmt::join(names_of(forms()), ", ")));
  std::vector<std::string> keys = form->keys;
  keys.insert(keys.end(), {"id", "action", "expires", "user", "comment"});
  // A misspelt `expires` must not pass as if none were given.
  for (const auto& [key, value] : json.items()) {
    if (std::ranges::count(keys, key) == 0)
      return bad_request(fmt::format("{} takes no {}{}", action, quote(key), did_you_mean(key, keys)));
  }

  Command command{.id = id, .action = form->action, .name = text_at(json, "name")};
  if (command.name.empty() && (form->needs_name || json.contains("name")))
    return bad_request(action + " needs a name, as text" + (form->needs_name ? "" : "; or leave the name out"));
  if (json.contains("expires")) {
    command.expires = parse_time(text_at(json, "expires"));
    if (!command.expires) return bad_request("expires must be an RFC 3339 time, such as 2026-12-20T10:15:30Z");
  }
  Checked<void> rest = signature_of(json).map([&](Signature signature) { command.signature = std::move(signature); });
  if (!rest) return tl::unexpected(rest.error());
  if (form->action == Action::read_registers || form->action == Action::write_registers) {
    rest = registers_of(json, is_write(form->action)).map([&](RawRegisters registers) {
      command.registers = std::move(registers);
    });
  }
  if (form->action == Action::set)
    rest = wanted_of(json).map([&](Wanted wanted) { command.wanted = std::move(wanted); });
  if (form->action == Action::shelve)
    rest = shelving_of(json).map([&](Duration duration) { command.shelve_for = duration; });
  if (json.contains("args"))
    rest = arguments_of(json["args"]).map([&](Arguments given) { command.arguments = std::move(given); });
  if (!rest) return tl::unexpected(rest.error());
  return command;
}

/// FNV-1a. It is stored, so it must not change with the compiler.
std::string hashed(std::string_view text) {
  uint64_t hash = 14695981039346656037U;
  for (const char letter : text) hash = (hash ^ static_cast<unsigned char>(letter)) * 1099511628211U;
  return fmt::format("{:016x}", hash);
}

}  // namespace

std::string digest_of(const Command& command) {
  // As text, 7 and 7.0 are the same. Each part ends in a NUL, which no payload has bare.
  std::string content;
  const auto add = [&content](const Value& part) { content += to_text(part) + '\0'; };
  add(std::string(to_string(command.action)));
  add(command.name);
  add(command.wanted.value);
  add(command.wanted.raw ? Value(*command.wanted.raw) : Value());
  add(int64_t{command.shelve_for.count()});
  for (const auto& [name, values] : command.arguments) {
    add(name + "=");
    for (const Value& value : values) add(value);
  }
  const RawRegisters& at = command.registers;
  add(fmt::format("{} {} {} {}", static_cast<int>(at.table), at.address, at.count, fmt::join(at.values, ",")));
  return hashed(content);
}

std::string digest_of(std::string_view payload) { return hashed(payload); }

tl::expected<Command, BadCommand> parse_command(std::string_view payload) {
  Survey survey;
  const std::string_view surveyed = payload.substr(0, kLongestCommand);
  Json::sax_parse(surveyed, &survey);
  const auto bad = [&survey](std::string why) {
    return tl::unexpected(BadCommand{survey.id, {ErrorCode::bad_request, std::move(why)}});
  };
  if (payload.size() > kLongestCommand) return bad("the command is too large: the most is 16 KiB");
  if (trim(payload).empty()) return bad("the payload is empty");
  if (!is_utf8(payload)) return bad("the payload is not valid UTF-8");
  // The parser would take a NUL for the end, and pass over what follows.
  if (payload.find('\0') != std::string_view::npos) return bad("the payload holds a NUL byte");
  if (!survey.problem.empty()) return bad(survey.problem);

  Json json = Json::parse(payload, nullptr, false);
  if (!json.is_object()) return bad("a command is a JSON object with an id and an action");
  if (!survey.id) return bad(fmt::format("id is required, as a number or as text of 1 to {} bytes", kLongestId));
  // Many clients write null for a field that they leave out.
  for (auto member = json.begin(); member != json.end();)
    member = member->is_null() ? json.erase(member) : std::next(member);
  return command_of(json, *survey.id).map_error([&survey](Error error) {
    return BadCommand{survey.id, std::move(error)};
  });
}

}  // namespace penstock
