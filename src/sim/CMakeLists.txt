# It links none of the gateway's framing or drivers, so that one mistake cannot pass on both sides. Only its folder
# `profile` uses `config`, to read the profiles that it plays.
penstock_library(sim PUBLIC fmt::fmt tl::expected PRIVATE penstock_config nlohmann_json::nlohmann_json)

add_executable(penstock-sim main.cpp)
target_compile_definitions(penstock-sim PRIVATE PENSTOCK_SIM_VERSION="${PROJECT_VERSION}")
target_link_libraries(penstock-sim PRIVATE penstock_sim)
