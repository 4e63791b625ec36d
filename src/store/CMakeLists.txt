penstock_library(store PUBLIC penstock_model PRIVATE SQLite::SQLite3 nlohmann_json::nlohmann_json)
