find_package(GTest REQUIRED)

# One test program for each folder of src, from the folder of the same name under unit/.
foreach(folder model config line protocol drivers poll control store mqtt app sim)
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
target_link_libraries(control_tests PRIVATE penstock_poll)

add_subdirectory(bench)
