penstock_library(model PUBLIC fmt::fmt spdlog::spdlog tl::expected Threads::Threads)
