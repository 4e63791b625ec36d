#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <array>

#include "broker/transport/layer.h"
#include "broker/transport/tls_files.h"
#include "model/text.h"

namespace penstock {
namespace {

std::string describe_distrust(long error, const std::string& host) {
  const std::string reason = X509_verify_cert_error_string(error);
  if (error == X509_V_ERR_HOSTNAME_MISMATCH || error == X509_V_ERR_IP_ADDRESS_MISMATCH) {
    return fmt::format(
        "its certificate is for another name than {} (host name mismatch); put a name from the "
        "certificate in mqtt.url",
        quote(host));
  }
  if (error == X509_V_ERR_CERT_HAS_EXPIRED || error == X509_V_ERR_CERT_NOT_YET_VALID) {
    return fmt::format("its {}; check it, and this machine's clock", reason);
  }
  return fmt::format("its certificate is not trusted ({}); set mqtt.tls.ca_file to the authority that signed it",
                     reason);
}

class TlsLayer final : public Layer {
 public:
  TlsLayer(SSL* session, const TlsSettings& settings, std::string host)
      : session_(session, SSL_free), host_(std::move(host)), has_certificate_(!settings.cert_file.empty()) {
    SSL_set_bio(session, incoming_, outgoing_);
    SSL_set_connect_state(session);
    SSL_set_verify(session, SSL_VERIFY_PEER, nullptr);
    if (!is_address()) SSL_ctrl(session, SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, host_.data());
    std::string protocols;
    for (const std::string& name : settings.alpn) protocols += static_cast<char>(name.size()) + name;
    if (protocols.empty()) return;
    SSL_set_alpn_protos(session, reinterpret_cast<const unsigned char*>(protocols.data()),
                        static_cast<unsigned>(protocols.size()));
  }

  Passed pass(Passage& below, Passage& above) override {
    size_t count = 0;
    BIO_write_ex(incoming_, below.from_broker.data(), below.from_broker.size(), &count);
    below.from_broker.clear();
    Passed passed = exchange(above);
    while (BIO_read_ex(outgoing_, buffer_.data(), buffer_.size(), &count) == 1)
      below.to_broker.append(buffer_.data(), count);
    return passed;
  }

  [[nodiscard]] std::string unanswered() const override {
    return open_ ? "" : "the TLS handshake got no answer; does this port speak TLS, and does it need mqtt.tls.alpn?";
  }

 private:
  [[nodiscard]] bool is_address() const {
    return host_.find(':') != std::string::npos || host_.find_first_not_of("0123456789.") == std::string::npos;
  }

  /// OpenSSL's check within the handshake would turn down an IP address that stands in the common name alone.
  [[nodiscard]] bool certificate_names_host() const {
    X509* certificate = SSL_get0_peer_certificate(session_.get());
    return certificate != nullptr && (X509_check_host(certificate, host_.data(), host_.size(), 0, nullptr) == 1 ||
                                      X509_check_ip_asc(certificate, host_.c_str(), 0) == 1);
  }

  Passed exchange(Passage& above) {
    ERR_clear_error();
    if (!open_) {
      if (const int result = SSL_do_handshake(session_.get()); result != 1) return outcome_of(result);
      if (!certificate_names_host()) return tl::unexpected(describe_distrust(X509_V_ERR_HOSTNAME_MISMATCH, host_));
      open_ = true;
    }
    size_t count = 0;
    while (SSL_read_ex(session_.get(), buffer_.data(), buffer_.size(), &count) == 1)
      above.from_broker.append(buffer_.data(), count);
    if (Passed read = outcome_of(0); !read || above.to_broker.empty()) return read;
    if (SSL_write_ex(session_.get(), above.to_broker.data(), above.to_broker.size(), &count) != 1) return outcome_of(0);
    above.to_broker.erase(0, count);
    return {};
  }

  [[nodiscard]] Passed outcome_of(int result) const {
    const int error = SSL_get_error(session_.get(), result);
    if (error == SSL_ERROR_WANT_READ) return {};
    return tl::unexpected(error == SSL_ERROR_ZERO_RETURN ? "" : describe_failure());
  }

  [[nodiscard]] std::string describe_failure() const {
    if (const long error = SSL_get_verify_result(session_.get()); error != X509_V_OK)
      return describe_distrust(error, host_);
    const std::string reason = openssl_reason();
    const int code = ERR_GET_REASON(ERR_peek_error());
    if (code == SSL_AD_REASON_OFFSET + SSL_AD_NO_APPLICATION_PROTOCOL)
      return "it knows none of the protocols in mqtt.tls.alpn; correct them, or take them out";
    // In TLS 1.3 a server turns down the client's certificate only after the handshake.
    if (code > SSL_AD_REASON_OFFSET) {
      return fmt::format("it refused the TLS handshake ({}); {}", reason,
                         has_certificate_ ? "it may not trust our client certificate"
                                          : "it may want a client certificate, in mqtt.tls.cert_file and key_file");
    }
    return open_ ? fmt::format("TLS failed ({})", reason)
                 : fmt::format("the TLS handshake failed ({}); does this port speak TLS?", reason);
  }

  std::unique_ptr<SSL, decltype(&SSL_free)> session_;
  /// The session owns both.
  BIO* incoming_ = BIO_new(BIO_s_mem());
  BIO* outgoing_ = BIO_new(BIO_s_mem());
  std::string host_;
  bool has_certificate_;
  bool open_ = false;
  std::array<char, SSL3_RT_MAX_PLAIN_LENGTH> buffer_{};
};

}  // namespace

tl::expected<std::unique_ptr<Layer>, std::string> make_tls_layer(const TlsSettings& settings, const std::string& host) {
  const auto context = load_tls_files(settings);
  if (!context) return tl::unexpected(context.error());
  SSL* session = SSL_new(context->get());
  if (session == nullptr) return tl::unexpected(openssl_reason());
  // During a renegotiation a write is repeated, with more bytes by then.
  SSL_set_mode(session, SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
  return std::make_unique<TlsLayer>(session, settings, host);
}

}  // namespace penstock
