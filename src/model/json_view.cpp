#include "model/json_view.h"

#include <nlohmann/json.hpp>

namespace penstock {

using nlohmann::ordered_json;

JsonView JsonView::parse(std::string_view text) {
  // The library copies by recursion, and searches an ordered object for each new member.
  constexpr size_t kDeepest = 16;
  constexpr size_t kMostMembers = 20'000;
  std::array<size_t, kDeepest + 2> members_at_depth{};
  const auto keep_in_bounds = [&](int depth, ordered_json::parse_event_t event, ordered_json& /*parsed*/) {
    const auto level = static_cast<size_t>(depth);
    if (level > kDeepest) throw std::length_error("too deep");
    if (event == ordered_json::parse_event_t::object_start) members_at_depth[level + 1] = 0;
    if (event == ordered_json::parse_event_t::key && ++members_at_depth[level] > kMostMembers)
      throw std::length_error("too wide");
    return true;
  };
  try {
    JsonView view;
    view.json_ = std::make_shared<const ordered_json>(ordered_json::parse(text, keep_in_bounds));
    return view.json_->is_object() ? view : JsonView();
  } catch (const std::exception&) {
    return {};
  }
}

JsonView JsonView::part(std::string name, const ordered_json& json) const {
  JsonView view;
  view.name_ = std::move(name);
  view.json_ = {json_, &json};
  return view;
}

JsonView JsonView::operator[](std::string_view member) const {
  const std::string key(member);
  return json_ && json_->contains(key) ? part(key, json_->at(key)) : JsonView();
}

std::vector<JsonView> JsonView::members() const {
  std::vector<JsonView> views;
  if (!json_ || !json_->is_structured()) return views;
  for (const auto& member : json_->items())
    views.push_back(part(json_->is_object() ? member.key() : "", member.value()));
  return views;
}

Value JsonView::value() const {
  switch (json_ ? json_->type() : ordered_json::value_t::null) {
    case ordered_json::value_t::boolean: return json_->get<bool>();
    case ordered_json::value_t::number_integer: return json_->get<int64_t>();
    case ordered_json::value_t::number_unsigned: return json_->get<uint64_t>();
    case ordered_json::value_t::number_float: return json_->get<double>();
    case ordered_json::value_t::string: return json_->get<std::string>();
    default: return {};
  }
}

}  // namespace penstock
