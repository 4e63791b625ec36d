penstock_library(import PUBLIC penstock_config)
