add_executable(penstock-far-end far_end.cpp)
target_include_directories(penstock-far-end PRIVATE ${PROJECT_SOURCE_DIR}/src)

add_executable(penstock-long-record long_record.cpp)
target_link_libraries(penstock-long-record PRIVATE penstock_record)
