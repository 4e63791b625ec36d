// Checks and reads the arguments of a procedure.
#pragma once

#include "model/catalog.h"
#include "model/command.h"

namespace penstock {

/// The arguments with defaults filled in, numbers as doubles, and each choice spelt as the procedure spells it.
Checked<Arguments> check_arguments(const ProcedureInfo& procedure, const Arguments& given);

/// For checked arguments.
inline double number_argument(const Arguments& arguments, const std::string& name) {
  return *as_number(arguments.at(name).front());
}
inline std::string text_argument(const Arguments& arguments, const std::string& name) {
  return to_text(arguments.at(name).front());
}

/// `text` with each `{argument}` replaced by its value.
std::string fill_in(std::string text, const Arguments& arguments);

}  // namespace penstock
