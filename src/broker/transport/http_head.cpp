#include "broker/transport/http_head.h"

#include <fmt/format.h>
#include <openssl/evp.h>

#include <charconv>

#include "model/text.h"

namespace penstock {

std::optional<HttpHead> HttpHead::take_from(std::string& bytes) {
  constexpr std::string_view kBegin = "HTTP/1.";
  constexpr std::string_view kEnd = "\r\n\r\n";
  constexpr size_t kLongest = 64U << 10U;
  if (!kBegin.starts_with(bytes.substr(0, kBegin.size()))) return HttpHead{};
  const size_t end = bytes.find(kEnd);
  if (end == std::string::npos) return bytes.size() > kLongest ? std::optional(HttpHead{}) : std::nullopt;
  HttpHead head{.text = bytes.substr(0, end + kEnd.size())};
  bytes.erase(0, head.text.size());
  const std::string_view rest = trim(std::string_view(head.text).substr(kBegin.size() + 1));
  std::from_chars(rest.data(), rest.data() + rest.size(), head.status);
  return head;
}

std::string HttpHead::field(std::string_view name) const {
  const std::string label = fmt::format("\r\n{}:", name);
  const size_t found = lower_case(text).find(label);
  if (found == std::string::npos) return {};
  const size_t begin = found + label.size();
  return std::string(trim(text.substr(begin, text.find('\r', begin) - begin)));
}

std::string HttpHead::summary() const { return status == 0 ? "not in HTTP" : quote(text.substr(0, text.find('\r'))); }

std::string base64(std::string_view bytes) {
  std::string text(4 * (bytes.size() / 3 + 1) + 1, '\0');
  const int length =
      EVP_EncodeBlock(reinterpret_cast<unsigned char*>(text.data()),
                      reinterpret_cast<const unsigned char*>(bytes.data()), static_cast<int>(bytes.size()));
  text.resize(static_cast<size_t>(length));
  return text;
}

}  // namespace penstock
