# Makes the current folder's sources, but for main.cpp, the library penstock_<name>.
function(penstock_library name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(penstock_${name} STATIC ${sources})
  target_include_directories(penstock_${name} PUBLIC ${PROJECT_SOURCE_DIR}/src)
  target_link_libraries(penstock_${name} ${ARGN})
endfunction()

# Makes each file of the current folder a string literal in <file>.inc. Editing one makes CMake run again.
function(penstock_embed name)
  foreach(file IN LISTS ARGN)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
    file(READ ${file} text)
    file(CONFIGURE OUTPUT generated/${file}.inc CONTENT "R\"embedded(@text@)embedded\"" @ONLY)
  endforeach()
  target_include_directories(penstock_${name} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
endfunction()
