// Raw registers of one instrument, on a port that this process opens.
#pragma once

#include "cli/registers/path_target.h"
#include "model/layout.h"
#include "protocol/bus.h"

namespace penstock::cli {

/// The error is a sentence.
using WordsRead = tl::expected<Words, std::string>;

class DirectPort {
 public:
  explicit DirectPort(const PortTarget& target) : target_(target), bus_(target.line, {target.endpoint}) {}

  WordsRead read(const Location& at);
  /// Logs it, sends it once, reads it back, and logs the outcome. With no log, nothing is sent.
  WordsRead write(const RawRegisters& registers, const RegistersOptions& options);

 private:
  Outcome exchange(const Request& request);
  WordsRead write_and_read_back(const Request& request);
  [[nodiscard]] std::string told(const Fault& fault) const;

  PortTarget target_;
  Bus bus_;
};

}  // namespace penstock::cli
