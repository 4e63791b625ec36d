#include "sparkplug/metric_table.h"

#include "model/text.h"

namespace penstock::sparkplug {
namespace {

template <class Whole>
Value as_exact_double(Whole whole) {
  const auto real = static_cast<double>(whole);
  // The largest rounds up to one that the integer cannot hold.
  return real < static_cast<double>(std::numeric_limits<Whole>::max()) && static_cast<Whole>(real) == whole
             ? Value(real)
             : Value();
}

Value in_type(DataType type, const Value& value) {
  if (is_null(value)) return {};
  switch (type) {
    case DataType::boolean: return std::holds_alternative<bool>(value) ? value : Value();
    case DataType::int64: return std::holds_alternative<int64_t>(value) ? value : Value();
    case DataType::string: {
      const std::string text = to_text(value);
      return is_utf8(text) ? text : printable(text);
    }
    default: break;
  }
  if (const auto* whole = std::get_if<int64_t>(&value)) return as_exact_double(*whole);
  if (const auto* large = std::get_if<uint64_t>(&value)) return as_exact_double(*large);
  return std::holds_alternative<double>(value) ? value : Value();
}

}  // namespace

void MetricTable::declare(std::vector<Declaration> declarations) {
  std::ranges::sort(declarations, {}, &Declaration::name);
  if (declarations == *declarations_) return;
  declarations_ = std::make_shared<const std::vector<Declaration>>(std::move(declarations));
  std::erase_if(values_, [this](const auto& entry) {
    const Declaration* declared = find(entry.first);
    return declared == nullptr || !declared->fits(entry.second);
  });
}

const Declaration* MetricTable::find(std::string_view name) const {
  const auto found = std::ranges::lower_bound(*declarations_, name, std::less<>(), &Declaration::name);
  return found != declarations_->end() && found->name == name ? &*found : nullptr;
}

std::optional<Metric> MetricTable::set(std::string_view name, const Value& value, WallTime time, QualityCode quality) {
  const Declaration* declared = find(name);
  if (declared == nullptr) return std::nullopt;
  Value typed = in_type(declared->type, value);
  if (is_null(typed)) quality = QualityCode::bad;
  const auto [entry, is_first] = values_.try_emplace(declared->name);
  Metric& metric = entry->second;
  metric.time = time;
  if (!is_first && metric.value == typed && metric.quality == quality) return std::nullopt;
  metric = {declared->name, declared->type, declared->unit, std::move(typed), quality, time};
  return metric;
}

void MetricTable::forget(std::string_view name) {
  if (const auto found = values_.find(name); found != values_.end()) values_.erase(found);
}

Metric MetricTable::present(const Declaration& declaration, WallTime now) const {
  const auto found = values_.find(declaration.name);
  if (found == values_.end())
    return {.name = declaration.name, .type = declaration.type, .unit = declaration.unit, .time = now};
  Metric metric = found->second;
  if (metric.time == kUndated) metric.time = now;
  return metric;
}

}  // namespace penstock::sparkplug
