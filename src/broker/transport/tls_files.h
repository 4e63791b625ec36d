// The certificates and the key: loading them, and what is wrong with them.
#pragma once

#include <memory>
#include <tl/expected.hpp>

#include "model/broker_settings.h"

struct ssl_ctx_st;

namespace penstock {

using TlsContext = std::shared_ptr<ssl_ctx_st>;

/// The error has its remedy.
tl::expected<TlsContext, std::string> load_tls_files(const TlsSettings& settings);

struct TlsFindings {
  /// No connection can be made.
  std::vector<std::string> errors;
  std::vector<std::string> warnings;
};
TlsFindings inspect_tls_files(const TlsSettings& settings, WallTime now);

/// For the oldest of this thread's errors.
std::string openssl_reason();

}  // namespace penstock
