#include "sparkplug/payload_writer.h"

#include <protozero/pbf_builder.hpp>

#include "sparkplug/metric_names.h"
#include "sparkplug/proto_fields.h"

namespace penstock::sparkplug {
namespace {

using protozero::pbf_builder;

/// Its time, type, flags and quality, with all tags and lengths.
constexpr size_t kMostBytesAroundValue = 64;

using Property = std::pair<std::string_view, std::variant<QualityCode, double, bool, std::string_view>>;

void write_property(pbf_builder<PropertySetField>& set, const Property::second_type& value) {
  pbf_builder<PropertyField> field(set, PropertySetField::value);
  const auto typed = [&field](DataType type) -> auto& {
    field.add_uint32(PropertyField::type, static_cast<uint32_t>(type));
    return field;
  };
  if (const auto* quality = std::get_if<QualityCode>(&value)) {
    typed(DataType::int32).add_uint32(PropertyField::int_value, static_cast<uint32_t>(*quality));
  } else if (const auto* number = std::get_if<double>(&value)) {
    typed(DataType::float64).add_double(PropertyField::double_value, *number);
  } else if (const auto* flag = std::get_if<bool>(&value)) {
    typed(DataType::boolean).add_bool(PropertyField::boolean_value, *flag);
  } else {
    typed(DataType::string).add_string(PropertyField::string_value, std::string(std::get<std::string_view>(value)));
  }
}

void write_value(pbf_builder<MetricField>& field, const Value& value) {
  if (const auto* real = std::get_if<double>(&value)) {
    field.add_double(MetricField::double_value, *real);
  } else if (const auto* whole = std::get_if<int64_t>(&value)) {
    field.add_int64(MetricField::long_value, *whole);
  } else if (const auto* flag = std::get_if<bool>(&value)) {
    field.add_bool(MetricField::boolean_value, *flag);
  } else if (const auto* text = std::get_if<std::string>(&value)) {
    field.add_string(MetricField::string_value, *text);
  } else {
    field.add_bool(MetricField::is_null, true);
  }
}

void write_metric(std::string& bytes, const Metric& metric, bool is_historical,
                  const std::vector<Property>& properties) {
  pbf_builder<PayloadField> payload(bytes);
  pbf_builder<MetricField> field(payload, PayloadField::metric);
  field.add_string(MetricField::name, metric.name);
  field.add_uint64(MetricField::timestamp, epoch_milliseconds(metric.time));
  // Sparkplug advises against it in data, but some decoders then read every value as null.
  field.add_uint32(MetricField::datatype, static_cast<uint32_t>(metric.type));
  if (is_historical) field.add_bool(MetricField::is_historical, true);
  write_value(field, metric.value);
  if (properties.empty()) return;
  pbf_builder<PropertySetField> set(field, MetricField::properties);
  for (const auto& [key, value] : properties) set.add_string(PropertySetField::key, key.data(), key.size());
  for (const auto& [key, value] : properties) write_property(set, value);
}

}  // namespace

PayloadWriter::PayloadWriter(WallTime now) {
  pbf_builder<PayloadField>(bytes_).add_uint64(PayloadField::timestamp, epoch_milliseconds(now));
}

void PayloadWriter::declare(const Declaration& declaration, const Metric& metric) {
  std::vector<Property> properties{{"Quality", metric.quality}, {"readOnly", !declaration.writable}};
  if (!declaration.unit.empty()) properties.emplace_back("engUnit", declaration.unit);
  if (declaration.range.min) properties.emplace_back("engLow", *declaration.range.min);
  if (declaration.range.max) properties.emplace_back("engHigh", *declaration.range.max);
  if (!declaration.documentation.empty()) properties.emplace_back("documentation", declaration.documentation);
  write_metric(bytes_, metric, false, properties);
}

void PayloadWriter::add(const Metric& metric, bool is_historical) {
  write_metric(bytes_, metric, is_historical, {{"Quality", metric.quality}});
}

void PayloadWriter::add_bare(const Metric& metric) { write_metric(bytes_, metric, false, {}); }

std::string PayloadWriter::finish(std::optional<uint8_t> seq) && {
  if (seq) pbf_builder<PayloadField>(bytes_).add_uint64(PayloadField::seq, *seq);
  return std::move(bytes_);
}

size_t encoded_size_bound(const Metric& metric) {
  const auto* text = std::get_if<std::string>(&metric.value);
  return kMostBytesAroundValue + metric.name.size() + (text != nullptr ? text->size() : 0);
}

Metric bd_seq_metric(BdSeq bd_seq, WallTime now) {
  return {.name = std::string(kBdSeqMetric),
          .type = DataType::int64,
          .value = static_cast<int64_t>(bd_seq),
          .quality = QualityCode::good,
          .time = now};
}

std::string node_death_payload(BdSeq bd_seq, WallTime now) {
  PayloadWriter payload(now);
  payload.add_bare(bd_seq_metric(bd_seq, now));
  return std::move(payload).finish(std::nullopt);
}

}  // namespace penstock::sparkplug
