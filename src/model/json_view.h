// A look into a payload as it came. Anyone may have published it, so whatever is missing or of another type is null.
#pragma once

#include <memory>
#include <nlohmann/json_fwd.hpp>

#include "model/value.h"

namespace penstock {

class JsonView {
 public:
  /// Null for anything but a sound JSON object.
  static JsonView parse(std::string_view text);

  JsonView operator[](std::string_view member) const;
  /// Of an object or an array, in their order.
  [[nodiscard]] std::vector<JsonView> members() const;
  /// Empty for an array's element, and for a member that is missing.
  [[nodiscard]] const std::string& name() const { return name_; }

  /// Null for an object or an array.
  [[nodiscard]] Value value() const;
  /// Empty for null.
  [[nodiscard]] std::string text() const { return is_null(value()) ? "" : to_text(value()); }
  [[nodiscard]] std::optional<double> number() const { return as_number(value()); }
  [[nodiscard]] bool is_true() const { return value() == Value(true); }

 private:
  [[nodiscard]] JsonView part(std::string name, const nlohmann::ordered_json& json) const;

  std::string name_;
  /// It keeps the whole payload alive.
  std::shared_ptr<const nlohmann::ordered_json> json_;
};

}  // namespace penstock
