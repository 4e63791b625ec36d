penstock_library(outbox PUBLIC penstock_store)
