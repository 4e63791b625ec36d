// `penstock models`.
#pragma once

#include "config/profile/instrument_model.h"
#include "model/exit_status.h"

namespace penstock::cli {

struct ModelsOptions {
  /// Empty for the list of all.
  std::string model;
  bool markdown = false;
  /// A summary of each, in Markdown.
  bool page = false;
};

/// Lists the models, or what a device of one model offers.
ExitStatus show_models(const ModelList& models, const ModelsOptions& options);

}  // namespace penstock::cli
