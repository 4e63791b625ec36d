// The little of HTTP that opens a proxy's tunnel or a WebSocket.
#pragma once

#include <optional>
#include <string>

namespace penstock {

struct HttpHead {
  /// Takes a reply's head off `bytes`, once it is whole.
  static std::optional<HttpHead> take_from(std::string& bytes);

  /// Empty if it is absent. `name` is in lower case.
  [[nodiscard]] std::string field(std::string_view name) const;
  /// Its first line, fit for a message.
  [[nodiscard]] std::string summary() const;

  /// 0 if the bytes are no reply of HTTP.
  int status = 0;
  std::string text;
};

std::string base64(std::string_view bytes);

}  // namespace penstock
