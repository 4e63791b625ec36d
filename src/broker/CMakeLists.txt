penstock_library(broker PUBLIC penstock_outbox PRIVATE PahoMqttCpp::paho-mqttpp3 OpenSSL::SSL)
