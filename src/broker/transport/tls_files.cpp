#include "broker/transport/tls_files.h"

#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <array>
#include <utility>

#include "model/text.h"

namespace penstock {
namespace {

constexpr std::chrono::days kExpiryNotice{30};
/// More than so many authorities are a collection, in which some are always about to expire.
constexpr size_t kMostOwnAuthorities = 8;

using OpenSslFile = std::unique_ptr<BIO, decltype(&BIO_free)>;
OpenSslFile open_for_openssl(const std::string& path) { return {BIO_new_file(path.c_str(), "r"), BIO_free}; }

std::string unusable_file(std::string_view key, const std::string& file, std::string_view why) {
  return fmt::format("mqtt.tls.{} {} cannot be used: {}", key, printable(file), why);
}

std::string unusable_certificate(std::string_view key, const std::string& file) {
  return unusable_file(key, file, openssl_reason() + "; it must hold a certificate in PEM, with BEGIN CERTIFICATE");
}

/// Returns what is wrong, or nothing.
std::string use_key(SSL_CTX* context, const TlsSettings& settings) {
  struct Asking {
    std::string_view password;
    bool asked = false;
  } asking{settings.key_password};
  // With no callback OpenSSL would ask the terminal.
  const auto answer = [](char* buffer, int size, int /*writing*/, void* data) {
    auto& state = *static_cast<Asking*>(data);
    state.asked = true;
    return static_cast<int>(state.password.copy(buffer, static_cast<size_t>(size)));
  };
  const OpenSslFile file = open_for_openssl(settings.key_file);
  if (!file) return openssl_reason();
  const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(
      PEM_read_bio_PrivateKey(file.get(), nullptr, answer, &asking), EVP_PKEY_free);
  if (!key && !asking.asked) return "it holds no private key in PEM, with BEGIN and PRIVATE KEY";
  if (!key) {
    return asking.password.empty() ? "it has a pass phrase; give that in mqtt.tls.key_password_file"
                                   : "the pass phrase in mqtt.tls.key_password_file does not open it";
  }
  if (SSL_CTX_use_PrivateKey(context, key.get()) == 1 && SSL_CTX_check_private_key(context) == 1) return {};
  return "it does not match cert_file; the key must belong to the certificate";
}

struct Validity {
  std::string subject;
  WallTime from;
  WallTime until;
};

WallTime time_of(const ASN1_TIME* time, WallTime now) {
  const std::unique_ptr<ASN1_TIME, decltype(&ASN1_TIME_free)> epoch(ASN1_TIME_set(nullptr, 0), ASN1_TIME_free);
  int days = 0;
  int seconds = 0;
  ASN1_TIME_diff(&days, &seconds, epoch.get(), time);
  // The year 9999, which stands for never, is beyond the clock's range.
  const auto latest = std::chrono::duration_cast<std::chrono::days>(now.time_since_epoch()) + std::chrono::days(36'500);
  return WallTime(std::clamp(std::chrono::days(days), std::chrono::days(0), latest) + std::chrono::seconds(seconds));
}

std::vector<Validity> validities_in(const std::string& path, WallTime now) {
  std::vector<Validity> found;
  const OpenSslFile file = open_for_openssl(path);
  while (file) {
    const std::unique_ptr<X509, decltype(&X509_free)> certificate(
        PEM_read_bio_X509_AUX(file.get(), nullptr, nullptr, nullptr), X509_free);
    if (!certificate) break;
    std::array<char, 256> subject{};
    X509_NAME_oneline(X509_get_subject_name(certificate.get()), subject.data(), static_cast<int>(subject.size()));
    found.push_back({subject.data(), time_of(X509_get0_notBefore(certificate.get()), now),
                     time_of(X509_get0_notAfter(certificate.get()), now)});
  }
  return found;
}

/// Empty if it is valid now, and for a while yet.
std::string describe_validity(std::string_view key, const std::string& file, const Validity& validity, WallTime now) {
  const auto day = [](WallTime time) { return format_time(time).substr(0, 10); };
  const std::string lead =
      fmt::format("mqtt.tls.{} {}: the certificate {}", key, printable(file), quote(validity.subject));
  if (now > validity.until) return fmt::format("{} expired on {}; renew it", lead, day(validity.until));
  if (now < validity.from)
    return fmt::format("{} is not valid before {}; check this machine's clock", lead, day(validity.from));
  if (validity.until - now > kExpiryNotice) return {};
  return fmt::format("{} expires on {}; renew it before then", lead, day(validity.until));
}

}  // namespace

std::string openssl_reason() {
  const auto code = ERR_peek_error();
  if (ERR_SYSTEM_ERROR(code)) return error_text(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "no reason is given";
}

tl::expected<TlsContext, std::string> load_tls_files(const TlsSettings& settings) {
  ERR_clear_error();
  TlsContext context(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  if (!context) return tl::unexpected(openssl_reason());
  if (settings.ca_file.empty()) {
    SSL_CTX_set_default_verify_paths(context.get());
  } else if (SSL_CTX_load_verify_locations(context.get(), settings.ca_file.c_str(), nullptr) != 1) {
    return tl::unexpected(unusable_certificate("ca_file", settings.ca_file));
  }
  if (settings.cert_file.empty()) return context;
  if (SSL_CTX_use_certificate_chain_file(context.get(), settings.cert_file.c_str()) != 1)
    return tl::unexpected(unusable_certificate("cert_file", settings.cert_file));
  if (const std::string why = use_key(context.get(), settings); !why.empty())
    return tl::unexpected(unusable_file("key_file", settings.key_file, why));
  return context;
}

TlsFindings inspect_tls_files(const TlsSettings& settings, WallTime now) {
  if (settings.ca_file.empty() && settings.cert_file.empty()) return {};
  if (const auto context = load_tls_files(settings); !context) return {.errors = {context.error()}};
  TlsFindings findings;
  const auto note = [&](std::string_view key, const std::string& file, const Validity& validity, bool is_needed) {
    std::string text = describe_validity(key, file, validity, now);
    if (!text.empty())
      (is_needed && now > validity.until ? findings.errors : findings.warnings).push_back(std::move(text));
  };
  const std::vector<Validity> authorities = validities_in(settings.ca_file, now);
  if (authorities.size() <= kMostOwnAuthorities) {
    const bool all_expired = std::ranges::all_of(authorities, [now](const Validity& one) { return now > one.until; });
    for (const Validity& authority : authorities) note("ca_file", settings.ca_file, authority, all_expired);
  }
  bool is_own = true;
  for (const Validity& link : validities_in(settings.cert_file, now))
    note("cert_file", settings.cert_file, link, std::exchange(is_own, false));
  return findings;
}

}  // namespace penstock
