penstock_library(config PUBLIC penstock_model PRIVATE yaml-cpp)
