// An option that takes a time, such as 10s.
#pragma once

#include <CLI/CLI.hpp>
#include <string>

#include "model/time.h"

namespace penstock::cli {

template <class Target>
void add_duration(CLI::App& command, const std::string& name, Target& target, const std::string& help) {
  const auto read = [name, &target](const std::string& text) {
    const auto duration = parse_duration(text);
    if (!duration || *duration <= 0s)
      throw CLI::ValidationError(name, duration ? "it must be longer than 0s" : duration.error());
    target = *duration;
  };
  command.add_option_function<std::string>(name, read, help)->type_name("DURATION");
}

}  // namespace penstock::cli
