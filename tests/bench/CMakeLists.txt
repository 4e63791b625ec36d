add_executable(penstock-far-end far_end.cpp)
target_include_directories(penstock-far-end PRIVATE ${PROJECT_SOURCE_DIR}/src)
