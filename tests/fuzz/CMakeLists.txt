add_executable(penstock-fuzz targets.cpp)
target_include_directories(penstock-fuzz PRIVATE ../unit)
target_link_libraries(penstock-fuzz PRIVATE penstock_drivers penstock_import penstock_messages penstock_protocol
                      penstock_report penstock_sparkplug penstock_web OpenSSL::Crypto)
target_link_options(penstock-fuzz PRIVATE -fsanitize=fuzzer)
