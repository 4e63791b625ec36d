find_package(GTest REQUIRED)

# One test program for each folder of src, from the folder of the same name under unit/.
foreach(folder IN LISTS PENSTOCK_FOLDERS)
  file(GLOB sources CONFIGURE_DEPENDS unit/${folder}/*.cpp)
  if(NOT sources)
    continue()
  endif()
  add_executable(${folder}_tests ${sources})
  target_include_directories(${folder}_tests PRIVATE unit)
  target_compile_definitions(${folder}_tests PRIVATE PENSTOCK_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(${folder}_tests PRIVATE penstock_${folder} GTest::gmock GTest::gtest_main)
  add_test(NAME ${folder} COMMAND ${folder}_tests)
endforeach()

# These run their subject on the layers beside it.
target_link_libraries(poll_tests PRIVATE penstock_protocol)
target_link_libraries(drivers_tests PRIVATE penstock_control)
target_link_libraries(control_tests PRIVATE penstock_poll)

# The device's logic against the simulator's water, with nothing between them.
file(GLOB sources CONFIGURE_DEPENDS unit/water/*.cpp)
add_executable(water_tests ${sources})
target_include_directories(water_tests PRIVATE unit)
target_link_libraries(water_tests PRIVATE penstock_control penstock_poll penstock_store penstock_sim GTest::gmock
                      GTest::gtest_main)
add_test(NAME water COMMAND water_tests)

add_subdirectory(bench)
