penstock_library(line PUBLIC penstock_model)
