penstock_library(summary PUBLIC penstock_model)
