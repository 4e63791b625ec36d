penstock_library(cli PUBLIC penstock_daemon penstock_import penstock_scan PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)

add_executable(penstock main.cpp)
target_link_libraries(penstock PRIVATE penstock_cli)
