#include "scan/recognise.h"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "drivers/shinko/shinko_items.h"
#include "scan/profile_choice.h"

namespace penstock::cli {
namespace {

constexpr uint16_t kGlIdentity = 0x44;
constexpr uint16_t kGlChlorineType = 8;
constexpr uint16_t kGlModel = 0x1210;
constexpr uint8_t kIllegalFunction = 1;
constexpr int kHighestShinkoAddress = 95;
constexpr double kMillivoltsPerPh = 59.16;

std::optional<Find> as_gl(Interview& interview) {
  const Outcome identity = interview.read(Request::read(Function::read_holding, kGlIdentity, 2), true);
  if (!identity || *identity != Words{kGlChlorineType, kGlModel}) return std::nullopt;
  return Find{.model = "gl-fcl1210", .quantity = "chlorine"};
}

std::optional<Find> as_shinko(Prober& prober, const Endpoint& endpoint) {
  if (endpoint.address > kHighestShinkoAddress) return std::nullopt;
  const auto item = [&](uint16_t number) {
    return prober.ask(endpoint, Request::read(Function::read_holding, number));
  };
  const Outcome meter = item(shinko::kMeterType);
  if (!meter || meter->front() > 1 || !item(shinko::kMeasurement) || !item(shinko::kStatus1) || !item(shinko::kStatus2))
    return std::nullopt;
  return Find{.model = "shinko-feb-102-ph",
              .quantity = meter->front() == 0 ? "ph" : "orp",
              .doubts = {"It has the items of a FEB-102-PH, which tells no model number: check its label."}};
}

/// A Shinko meter gives one item at a time. An instrument that answers any read merely seems to have them.
bool reads_one_item_only(Prober& prober, const Endpoint& endpoint) {
  return !prober.ask(endpoint, Request::read(Function::read_holding, shinko::kMeasurement, 2), 1);
}

Find unknown_instrument() {
  return {.quantity = "unknown",
          .doubts = {"It is none of the built-in models. Write a profile for it, and name that as its model."}};
}

/// What it gives to first_request(), asked again where the knock may have met it at a bad moment.
Outcome first_answer(Prober& prober, const Endpoint& endpoint, const Prober::Knock& answered) {
  if (answered.read != first_request(endpoint.protocol)) return tl::unexpected(Fault{});
  const Outcome& answer = answered.outcome;
  return answer || answer.error().code == kIllegalFunction ? answer : prober.ask(endpoint, answered.read);
}

Find recognise_modbus(Prober& prober, const Endpoint& endpoint, const Prober::Knock& answered,
                      const KnownProfiles& known) {
  const Outcome first = first_answer(prober, endpoint, answered);
  const bool was_usual = answered.read == prober.usual_knock(endpoint.protocol);
  const bool refuses = was_usual && !answered.outcome && !first;
  Interview interview(prober, endpoint, refuses);
  ProfileChoice choice(interview, known);
  choice.try_clues(Whose::own);

  const std::optional<Find> twinno = first ? as_twinno(*first) : std::nullopt;
  const std::optional<Find> shinko = refuses ? as_shinko(prober, endpoint) : std::nullopt;
  // Nothing more is read from these two. A Shinko meter is best left alone outside its listed items.
  std::optional<Find> sure = was_usual && !refuses ? as_gl(interview) : std::nullopt;
  if (shinko && reads_one_item_only(prober, endpoint)) sure = shinko;
  if (!sure) choice.try_clues(Whose::library);

  const std::optional<Find> built_in = sure ? sure : twinno ? twinno : shinko;
  if (auto identified = choice.identified(built_in ? built_in->model : "")) return *std::move(identified);
  Find find = built_in.value_or(unknown_instrument());
  if (!shinko || !sure) choice.add_possible(find);
  return find;
}

}  // namespace

std::optional<Find> as_twinno(const Words& registers) {
  std::array<double, 4> floats{};
  for (size_t index = 0; index < floats.size(); ++index)
    floats[index] = std::bit_cast<float>(uint32_t{registers.at(2 * index + 1)} << 16 | registers.at(2 * index));
  const auto is_ordinary = [](double number) { return std::abs(number) > 1e-6 && std::abs(number) < 1e6; };
  const auto is_possible = [&](double number) { return is_ordinary(number) || number == 0 || !std::isfinite(number); };
  const auto [temperature, value, temperature_signal, signal] = floats;
  if (!std::ranges::all_of(floats, is_possible) || std::ranges::none_of(floats, is_ordinary)) return std::nullopt;

  Find find{.model = "twinno-t6000-ph", .quantity = "ph", .hides_temperature_unit = true};
  const bool signal_fits_ph = std::abs((7 - value) * kMillivoltsPerPh - signal) < 30;
  if (value < -2 || value > 20) {
    find.model = "twinno-t6000-orp";
    find.quantity = "orp";
  } else if (value < 5 && !signal_fits_ph) {
    find.model = "twinno-t6555";
    find.quantity = "chlorine";
  }
  find.doubts = {
      fmt::format("The model is a guess from its reading of {:.5g}: the wire cannot tell pH, ORP and chlorine "
                  "apart.",
                  value),
      "Look at its display, and set model to twinno-t6000-ph, twinno-t6000-orp or twinno-t6555.",
      fmt::format("Nor can it tell Celsius from Fahrenheit. The temperature reads {:.1f}: check "
                  "temperature_unit.",
                  temperature)};
  return find;
}

Find recognise(Prober& prober, const Endpoint& endpoint, const Prober::Knock& answered, const KnownProfiles& known) {
  Find find{.model = "jenco-6308-ct", .quantity = "conductivity"};
  if (endpoint.protocol == Protocol::shinko) find = as_shinko(prober, endpoint).value_or(unknown_instrument());
  if (is_modbus(endpoint.protocol)) find = recognise_modbus(prober, endpoint, answered, known);
  find.endpoint = endpoint;
  return find;
}

std::string describe(const Find& find) {
  return fmt::format("{} at {} address {}", find.model.empty() ? "an unknown instrument" : find.model,
                     to_string(find.endpoint.protocol), find.endpoint.address);
}

}  // namespace penstock::cli
