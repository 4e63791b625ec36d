penstock_library(app PUBLIC penstock_control penstock_mqtt penstock_poll penstock_protocol PRIVATE CLI11::CLI11 PkgConfig::systemd nlohmann_json::nlohmann_json)
