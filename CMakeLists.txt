cmake_minimum_required(VERSION 3.25)
project(penstock VERSION 0.1.0 LANGUAGES C CXX)

option(PENSTOCK_TESTS "Build the unit tests and the benchmark's tools" OFF)
option(PENSTOCK_WERROR "Treat compiler warnings as errors" OFF)
set(PENSTOCK_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")
option(CMAKE_UNITY_BUILD "Compile each folder in a few large units, which is several times faster" ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/Compiler.cmake)
include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

foreach(folder model config line protocol drivers poll control store mqtt app sim)
  add_subdirectory(src/${folder})
endforeach()

if(PENSTOCK_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

include(cmake/Install.cmake)
include(cmake/Package.cmake)
