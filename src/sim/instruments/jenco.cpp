#include <fmt/core.h>

#include <array>
#include <cmath>

#include "sim/instruments/instrument.h"

namespace penstock::sim {
namespace {

/// The Jenco 6308 CT. Its menus are not documented: the keys here only move between pages and options.
class Jenco : public Instrument {
 public:
  Jenco() {
    link.protocol = Protocol::jenco;
    water.add_sensed("conductivity", 1413, 40);
    water.add("temperature", 22, 0.5);
    water.add_derived("tds");
    water.add_derived("analog_output");
  }

  Response serve(const Request& request, Time now) override {
    if (request.call) return {{6}};
    const std::string bytes = request.is_write() ? press(request.start, now) : page(request.start, now);
    Response response{.silent = bytes.empty()};
    for (const char c : bytes) response.data.push_back(static_cast<uint8_t>(c));
    return response;
  }

  void bind_settings(Options& options) override {
    options.integer("range", range_, 1, 18);
    options.integer("page", page_, 0, 6);
    options.integer("option", option_, 0, 4);
    options.flag("locked", locked_);
    options.flag("show_tds", show_tds_);
    options.flag("short_pages", short_pages_);
    for (auto& [name, text] : texts_) options.text(name, text, kWidth);
  }

  /// On its calibration page, the cell constant is set so that it shows the solution.
  Outcome<> calibrate(KeypadStep step, Time now) override {
    const double constant = water.solution("conductivity", now) / water.value("conductivity", now);
    if (step == KeypadStep::point && !(constant >= 0.5 && constant <= 2)) return failure("no cell constant fits that");
    if (step == KeypadStep::end && found_constant_) texts_["cell_constant"] = fmt::format("{:.4f}", *found_constant_);
    found_constant_ = step == KeypadStep::point ? std::optional(constant) : std::nullopt;
    page_ = found_constant_ ? 3 : 0;
    option_ = 0;
    return {};
  }

  [[nodiscard]] std::string mode() const override { return page_ == 0 ? "measuring" : "setting"; }
  [[nodiscard]] std::vector<Protocol> protocols() const override { return {Protocol::jenco}; }

 private:
  static constexpr size_t kWidth = 6;
  enum Key { kModeKey = 11, kCalKey, kUpKey, kDownKey, kEnterKey, kLongModeKey, kLightKey };

  struct Range {
    int decimals;
    bool milli;
    double top;
  };

  /// Three conductivity ranges for each cell constant, each three followed by their TDS twins.
  [[nodiscard]] Range range() const {
    constexpr auto kRanges = std::to_array<Range>({{3, false, 9.999},
                                                   {2, false, 99.99},
                                                   {1, false, 300},
                                                   {1, false, 999.9},
                                                   {3, true, 9.999},
                                                   {2, true, 30},
                                                   {3, true, 9.999},
                                                   {2, true, 99.99},
                                                   {1, true, 300}});
    return kRanges.at((range_ - 1) / 6 * 3 + (range_ - 1) % 3);
  }

  static char flags(std::initializer_list<bool> from_bit_0) {
    int byte = 0;
    int position = 0;
    for (const bool set : from_bit_0) byte |= (set ? 1 : 0) << position++;
    return static_cast<char>(byte);
  }

  /// What the user has put in the field, or else `computed`.
  [[nodiscard]] std::string field(const std::string& name, const std::string& computed = "") const {
    std::string text = texts_.at(name).empty() ? computed : texts_.at(name);
    text.resize(kWidth, ' ');
    return text;
  }

  [[nodiscard]] double setting(const std::string& name) const { return std::strtod(texts_.at(name).c_str(), nullptr); }
  [[nodiscard]] bool acts_high(int relay) const { return texts_.at(fmt::format("relay{}_action", relay)) == "HIGH"; }
  [[nodiscard]] double measured(Time now) const { return water.value("conductivity", now) * setting("cell_constant"); }
  [[nodiscard]] double displayed(double micro) const { return range().milli ? micro / 1000 : micro; }

  [[nodiscard]] bool relay_on(int relay, double value) const {
    const double limit = setting(fmt::format("relay{}_value", relay));
    return acts_high(relay) ? value > limit : value < limit;
  }

  [[nodiscard]] std::string main_field(bool tds, Time now) const {
    const double conductivity = measured(now);
    const double value = displayed(tds ? water.pinned("tds").value_or(conductivity / 2) : conductivity);
    const double celsius = water.value("temperature", now);
    std::string text = fmt::format("{:+06.{}f}", std::fmax(value, 0), range().decimals);
    if (!(value <= range().top)) text = "OVER";
    if (!(celsius <= 120)) text = "+ TERR";
    if (celsius < -10) text = "- TERR";
    return field(tds ? "tds_text" : "conductivity_text", text);
  }

  [[nodiscard]] std::string temperature_field(Time now) const {
    const double celsius = water.value("temperature", now);
    if (celsius < -10) return field("temperature_text", "UNDER");
    return field("temperature_text", celsius <= 120 ? fmt::format("{:+06.1f}", celsius) : "OVER");
  }

  [[nodiscard]] std::string output_field(double value) const {
    const double span = setting("output_20ma") - setting("output_4ma");
    if (span == 0) return field("analog_output_text", "ERROR");
    const double current = water.pinned("analog_output").value_or(4 + 16 * (value - setting("output_4ma")) / span);
    return field("analog_output_text", fmt::format("{:+06.2f}", std::fmin(std::fmax(current, 3), 22)));
  }

  [[nodiscard]] std::string display_page(Time now) const {
    const double value = displayed(measured(now));
    const int decimals = range().decimals;
    return main_field(false, now) + temperature_field(now) + output_field(value) + main_field(true, now) +
           field("cell_constant") + field("temperature_coefficient") +
           flags({relay_on(1, value), relay_on(2, value), relay_on(3, water.value("temperature", now)), false, false,
                  locked_, show_tds_}) +
           flags(
               {acts_high(1), acts_high(2), acts_high(3), decimals == 3, decimals == 2, decimals == 1, range().milli});
  }

  /// Empty for a command that gets no answer.
  [[nodiscard]] std::string page(int command, Time now) const {
    constexpr std::array kBaseCells{"0.01  ", "1.00  ", "10.0  "};
    const int decimals = range().decimals;
    if (!short_pages_ && command > 6) return "";
    switch (command) {
      case 0: return display_page(now);
      case 3:
        return kBaseCells.at((range_ - 1) / 6) + fmt::format("RANG{:02}", range_) + field("reference_temperature") +
               field("temperature_coefficient") + field("cell_constant");
      case 4:
        return field("relay1_action") + field("relay1_value") + field("relay2_action") + field("relay2_value") +
               field("hysteresis");
      case 5: return field("output_4ma") + field("output_20ma");
      case 6:
        return field("relay3_action") + field("relay3_value") + field("relay3_hysteresis") +
               fmt::format("{:+06}", link.address) + (locked_ ? "******" : field("password"));
      case 22:
        return main_field(show_tds_, now) + temperature_field(now) +
               flags({decimals == 1, decimals == 2, decimals == 3, range().milli, show_tds_});
      case 30: return static_cast<char>(page_) + std::string("EN6308CT ");
      default: return "";
    }
  }

  [[nodiscard]] int option_count(Time now) const {
    return page_ < 3 ? 1 : static_cast<int>(page(page_, now).size() / kWidth);
  }

  std::string press(int key, Time now) {
    const int before = page_;
    const bool in_menu = page_ != 0;
    const int count = option_count(now);
    switch (key) {
      case kModeKey:
        if (!in_menu) show_tds_ = !show_tds_;
        page_ = page_ < 3 ? 0 : (page_ + 1) % 7;
        break;
      case kCalKey: page_ = locked_ ? 2 : 3; break;
      case kUpKey: option_ = (option_ + count - 1) % count; break;
      case kDownKey: option_ = (option_ + 1) % count; break;
      case kLongModeKey: page_ = in_menu ? 0 : 1; break;
      default: break;
    }
    if (page_ != before || option_ >= option_count(now)) option_ = 0;
    const bool valid = in_menu || (key != kUpKey && key != kDownKey && key != kEnterKey);
    const std::string head{flags({show_tds_, in_menu && key == kEnterKey, range().milli, valid, false, locked_}), 1,
                           static_cast<char>(page_), static_cast<char>(option_)};
    if (page_ == 0) return head + main_field(show_tds_, now);
    return head + (page_ < 3 ? "+00000" : page(page_, now).substr(option_ * kWidth, kWidth));
  }

  std::map<std::string, std::string> texts_{{"conductivity_text", ""},
                                            {"tds_text", ""},
                                            {"temperature_text", ""},
                                            {"analog_output_text", ""},
                                            {"cell_constant", "1.0000"},
                                            {"temperature_coefficient", "+02.00"},
                                            {"reference_temperature", "+00025"},
                                            {"hysteresis", "+0.050"},
                                            {"relay1_action", "HIGH"},
                                            {"relay1_value", "+2.000"},
                                            {"relay2_action", "LOW"},
                                            {"relay2_value", "+1.000"},
                                            {"relay3_action", "HIGH"},
                                            {"relay3_value", "+040.0"},
                                            {"relay3_hysteresis", "+001.0"},
                                            {"password", "+07391"},
                                            {"output_4ma", "+0.000"},
                                            {"output_20ma", "+5.000"}};
  std::optional<double> found_constant_;
  int range_ = 8;
  int page_ = 0;
  int option_ = 0;
  bool locked_ = false;
  bool show_tds_ = false;
  bool short_pages_ = true;
};

}  // namespace

std::unique_ptr<Instrument> make_jenco() { return std::make_unique<Jenco>(); }

}  // namespace penstock::sim
