penstock_library(messages PUBLIC penstock_broker PRIVATE nlohmann_json::nlohmann_json)
