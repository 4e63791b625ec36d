penstock_library(poll PUBLIC penstock_model)
