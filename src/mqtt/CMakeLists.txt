penstock_library(mqtt PUBLIC penstock_store PRIVATE PahoMqttCpp::paho-mqttpp3 nlohmann_json::nlohmann_json)
