penstock_library(messages PUBLIC penstock_output PRIVATE nlohmann_json::nlohmann_json)
