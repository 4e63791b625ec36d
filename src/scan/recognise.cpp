#include "scan/recognise.h"

#include <fmt/format.h>

#include <bit>
#include <cmath>

#include "drivers/shinko/shinko_items.h"

namespace penstock::cli {
namespace {

constexpr uint16_t kGlIdentity = 0x44;
constexpr uint16_t kGlChlorineType = 8;
constexpr uint16_t kGlModel = 0x1210;
constexpr uint8_t kIllegalFunction = 1;
constexpr int kHighestShinkoAddress = 95;
constexpr double kMillivoltsPerPh = 59.16;

std::optional<Find> as_gl(Prober& prober, const Endpoint& endpoint) {
  const Outcome identity = prober.ask(endpoint, Request::read(Function::read_holding, kGlIdentity, 2));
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

std::optional<Find> known_model(Prober& prober, const Endpoint& endpoint, const Outcome& answer) {
  if (endpoint.protocol == Protocol::jenco) return Find{.model = "jenco-6308-ct", .quantity = "conductivity"};
  if (endpoint.protocol == Protocol::shinko) return as_shinko(prober, endpoint);
  const Outcome sure = answer || answer.error().code == kIllegalFunction
                           ? answer
                           : prober.ask(endpoint, first_request(endpoint.protocol));
  if (!sure) return sure.error().kind == FaultKind::refused ? as_shinko(prober, endpoint) : std::nullopt;
  auto twinno = as_twinno(*sure);
  return twinno ? twinno : as_gl(prober, endpoint);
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

Find recognise(Prober& prober, const Endpoint& endpoint, const Outcome& answer) {
  Find find =
      known_model(prober, endpoint, answer)
          .value_or(Find{.quantity = "unknown",
                         .doubts = {"It is none of the built-in models. Write a profile for it, and name that as "
                                    "its model."}});
  find.endpoint = endpoint;
  return find;
}

std::string describe(const Find& find) {
  return fmt::format("{} at {} address {}", find.model.empty() ? "an unknown instrument" : find.model,
                     to_string(find.endpoint.protocol), find.endpoint.address);
}

}  // namespace penstock::cli
