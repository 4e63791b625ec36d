penstock_library(protocol PUBLIC penstock_line PRIVATE PkgConfig::modbus)
