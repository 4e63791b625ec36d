penstock_library(daemon PUBLIC penstock_control penstock_messages penstock_page penstock_poll penstock_protocol
                 penstock_sparkplug)

set(PENSTOCK_COMMIT "" CACHE STRING "The commit that --version tells, for a build outside a git checkout")
set(version_source ${CMAKE_CURRENT_BINARY_DIR}/version.cpp)
add_custom_target(penstock_version
  COMMAND ${CMAKE_COMMAND} -DSOURCE_DIR=${PROJECT_SOURCE_DIR} -DRELEASE=${PROJECT_VERSION} -DCOMMIT=${PENSTOCK_COMMIT}
          -DOUTPUT=${version_source} -P ${PROJECT_SOURCE_DIR}/cmake/Version.cmake
  BYPRODUCTS ${version_source})
target_sources(penstock_daemon PRIVATE ${version_source})
set_source_files_properties(${version_source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_dependencies(penstock_daemon penstock_version)
