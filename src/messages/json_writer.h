// Writes JSON straight into a string. A reading goes out thousands of times a second, so no tree is built, and each
// number takes its shortest form.
#pragma once

#include <string>

#include "model/value.h"

namespace penstock {

class JsonWriter {
 public:
  JsonWriter() { text_.reserve(kUsualSize); }

  /// With an empty key these begin the outermost value, or an element of an array.
  JsonWriter& open_object(std::string_view key = {}) { return open(key, '{'); }
  JsonWriter& close_object() { return close('}'); }
  JsonWriter& open_array(std::string_view key = {}) { return open(key, '['); }
  JsonWriter& close_array() { return close(']'); }

  JsonWriter& text(std::string_view key, std::string_view text);
  JsonWriter& value(std::string_view key, const Value& value);
  JsonWriter& time(std::string_view key, WallTime time) { return text(key, format_time(time)); }
  JsonWriter& fields(const Fields& fields);
  JsonWriter& texts(std::string_view key, const std::vector<std::string>& texts);

  /// These leave the member out when there is nothing to say.
  JsonWriter& text_if_any(std::string_view key, std::string_view any) { return any.empty() ? *this : text(key, any); }
  JsonWriter& number_if_any(std::string_view key, std::optional<double> any) { return any ? value(key, *any) : *this; }

  /// Closes the outermost object.
  std::string finish() { return std::move(close_object().text_); }

 private:
  static constexpr size_t kUsualSize = 400;

  JsonWriter& open(std::string_view key, char bracket);
  JsonWriter& close(char bracket);
  void begin_member(std::string_view key);
  void append_quoted(std::string_view text);

  std::string text_;
};

}  // namespace penstock
