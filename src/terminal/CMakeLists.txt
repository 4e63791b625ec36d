penstock_library(terminal PUBLIC penstock_line)
