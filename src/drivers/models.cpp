#include "drivers/models.h"

#include "config/map/load.h"
#include "drivers/jenco/jenco_driver.h"
#include "drivers/profile/profile_driver.h"
#include "drivers/shinko/shinko_driver.h"
#include "drivers/site/site_driver.h"
#include "model/jenco_pages.h"

namespace penstock {
namespace {

constexpr std::string_view kShinkoModel = "shinko-feb-102-ph";

InstrumentModel shinko_model() {
  constexpr SerialSettings kText{9600, 7, Parity::even, 1};
  return {.name = std::string(kShinkoModel),
          .description = "Shinko FEB-102-PH pH or ORP meter",
          .protocols = {{Protocol::shinko, kText, 0, 94},
                        {Protocol::modbus_ascii, kText, 1, 95},
                        {Protocol::modbus_rtu, {}, 1, 95},
                        {Protocol::modbus_tcp, {}, 1, 95}},
          .baud_rates = {9600, 19200, 38400},
          .sources = {"The Shinko FEB-102-PH manual"},
          .evidence = "The maker's manual",
          .catalog = *shinko::catalog_of(std::nullopt)};
}

InstrumentModel jenco_model() {
  return {.name = "jenco-6308-ct",
          .description = "Jenco 6308 CT conductivity and TDS meter",
          .protocols = {{Protocol::jenco, {}, 0, jenco::kHighestAddress}},
          .baud_rates = {9600},
          .sources = {"The Jenco 6308 CT protocol sheet"},
          .evidence = "The maker's document",
          .catalog = *jenco::JencoDriver().catalog()};
}

}  // namespace

ModelList built_in_models() {
  ModelList models = shipped_profiles();
  models.push_back(std::make_shared<InstrumentModel>(shinko_model()));
  models.push_back(std::make_shared<InstrumentModel>(jenco_model()));
  return models;
}

std::unique_ptr<Driver> make_driver(const DeviceConfig& device) {
  if (device.model->without_site_points) {
    DeviceConfig plain = device;
    plain.model = {device.model->without_site_points};
    return with_site_points(make_driver(plain), device);
  }
  if (device.model->profile) return make_profile_driver(device);
  if (device.model->name == kShinkoModel) return std::make_unique<shinko::ShinkoDriver>();
  return std::make_unique<jenco::JencoDriver>();
}

}  // namespace penstock
