penstock_library(config PUBLIC penstock_model PRIVATE yaml-cpp)

# The shipped profiles go into the binary as text. Editing one makes CMake run again.
file(GLOB profiles CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/config/profiles/*.yaml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${profiles})
set(embedded "")
foreach(profile IN LISTS profiles)
  file(READ ${profile} text)
  cmake_path(GET profile FILENAME name)
  string(APPEND embedded "{\"${name}\", R\"profile(${text})profile\"},\n")
endforeach()
file(CONFIGURE OUTPUT generated/shipped_profiles.inc CONTENT "@embedded@" @ONLY)
target_include_directories(penstock_config PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
