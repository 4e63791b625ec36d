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

# The year 2038 is played by standing in for the C library's clock, but only for its 64-bit form.
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
  set(clock_function __clock_gettime64)
else()
  set(clock_function clock_gettime)
endif()
target_compile_definitions(daemon_tests PRIVATE PENSTOCK_CLOCK_FUNCTION="${clock_function}")
target_link_options(daemon_tests PRIVATE LINKER:--wrap=${clock_function})

get_directory_property(programs BUILDSYSTEM_TARGETS)
add_custom_target(unit_tests)
add_dependencies(unit_tests ${programs})
if(CMAKE_CROSSCOMPILING)
  # It is the libraries that are on trial, and optimizing the tests would take longer than building those.
  foreach(program IN LISTS programs)
    target_compile_options(${program} PRIVATE -O0)
  endforeach()
endif()

add_subdirectory(bench)
