#include "cli/payload/json_tree.h"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

class TreeBuilder final : public nlohmann::json::json_sax_t {
 public:
  std::vector<JsonTree> open{1};

  bool null() override { return add({}); }
  bool boolean(bool value) override { return add(value); }
  bool number_integer(number_integer_t value) override { return add(int64_t{value}); }
  bool number_unsigned(number_unsigned_t value) override { return add(uint64_t{value}); }
  bool number_float(number_float_t value, const string_t& /*text*/) override { return add(value); }
  bool binary(binary_t& /*value*/) override { return false; }
  bool string(string_t& text) override { return add(text); }
  bool key(string_t& name) override {
    name_ = name;
    return true;
  }
  bool start_object(size_t /*size*/) override { return descend(); }
  bool start_array(size_t /*size*/) override { return open.size() > 1 && descend(); }
  bool end_object() override { return ascend(); }
  bool end_array() override { return ascend(); }
  bool parse_error(size_t /*at*/, const std::string& /*token*/, const nlohmann::json::exception& /*error*/) override {
    return false;
  }

 private:
  static constexpr size_t kDeepest = 16;

  bool add(Value value) {
    open.back().members.push_back({std::exchange(name_, {}), std::move(value)});
    return open.size() > 1;
  }
  bool descend() {
    open.push_back({std::exchange(name_, {})});
    return open.size() <= kDeepest;
  }
  bool ascend() {
    JsonTree closed = std::move(open.back());
    open.pop_back();
    open.back().members.push_back(std::move(closed));
    return true;
  }

  std::string name_;
};

}  // namespace

JsonTree JsonTree::parse(std::string_view text) {
  TreeBuilder builder;
  if (!nlohmann::json::sax_parse(text, &builder)) return {};
  return std::move(builder.open.front().members.front());
}

const JsonTree& JsonTree::operator[](std::string_view member) const {
  static const JsonTree missing;
  const auto found = std::ranges::find(members, member, &JsonTree::name);
  return found == members.end() ? missing : *found;
}

std::string printable_json(std::string_view json) {
  std::string safe;
  for (size_t at = 0; at < json.size(); ++at) {
    const auto byte = static_cast<unsigned char>(json[at]);
    const bool c1_control = byte == 0xC2 && at + 1 < json.size() && static_cast<unsigned char>(json[at + 1]) < 0xA0;
    if (c1_control) ++at;
    if (c1_control || byte == 0x7F) {
      safe += fmt::format("\\u{:04x}", static_cast<unsigned char>(json[at]));
    } else {
      safe += byte < 0x20 ? ' ' : json[at];
    }
  }
  return safe;
}

size_t decimals_to_show(const JsonTree& value) {
  constexpr size_t kMostDigits = 5;
  constexpr size_t kDigitsOfFloat = 4;
  const std::string text = fmt::to_string(std::abs(value.number().value_or(0)));
  const size_t point = text.find('.');
  if (point == std::string::npos || text.find('e') != std::string::npos) return 0;
  if (text.size() - 1 <= kMostDigits || text.starts_with("0.000")) return std::min<size_t>(text.size() - point - 1, 6);
  return kDigitsOfFloat - std::min(point, kDigitsOfFloat);
}

std::string fixed_text(const JsonTree& value, size_t decimals) {
  const auto number = value.number();
  const bool as_it_is = !number || value.text().find('e') != std::string::npos ||
                        (decimals == 0 && !std::holds_alternative<double>(value.value));
  return as_it_is ? value.text() : fmt::format("{:.{}f}", *number, decimals);
}

std::string sample_text(const JsonTree& sample) {
  const std::string quality = sample["quality"].text();
  std::string doubt = join_words({quality == "good" ? "" : quality, sample["reason"].text()}, ": ");
  if (is_null(sample["value"].value)) return doubt;
  if (sample["uncorrected"].number())
    doubt = join_words({doubt, "corrected from " + sample["uncorrected"].text()}, "; ");
  return join_words({sample["value"].text(), sample["unit"].text(), doubt.empty() ? "" : "(" + doubt + ")"});
}

std::string reading_text(const JsonTree& reading) {
  std::vector<std::string> parts;
  for (const JsonTree& sample : reading["values"].members) parts.push_back(sample.name + " " + sample_text(sample));
  return join_words(parts, ", ");
}

}  // namespace penstock::cli
