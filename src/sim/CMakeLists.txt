# It links none of the gateway's libraries, so that one mistake cannot pass on both sides.
penstock_library(sim PUBLIC fmt::fmt tl::expected PRIVATE nlohmann_json::nlohmann_json)

add_executable(penstock-sim main.cpp)
target_compile_definitions(penstock-sim PRIVATE PENSTOCK_SIM_VERSION="${PROJECT_VERSION}")
target_link_libraries(penstock-sim PRIVATE penstock_sim)
