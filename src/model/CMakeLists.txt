penstock_library(model PUBLIC fmt::fmt spdlog::spdlog tl::expected Threads::Threads PRIVATE nlohmann_json::nlohmann_json)
set_source_files_properties(wall_clock.cpp PROPERTIES COMPILE_DEFINITIONS "_FILE_OFFSET_BITS=64;_TIME_BITS=64"
                                                      SKIP_UNITY_BUILD_INCLUSION ON)
