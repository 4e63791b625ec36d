penstock_library(sim PUBLIC fmt::fmt Threads::Threads)
