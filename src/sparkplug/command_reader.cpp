#include "sparkplug/command_reader.h"

#include <fmt/format.h>

#include <cmath>
#include <protozero/pbf_message.hpp>

#include "messages/command_parser.h"
#include "model/register_codec.h"
#include "model/text.h"
#include "sparkplug/proto_fields.h"

namespace penstock::sparkplug {
namespace {

using protozero::pbf_message;
using protozero::pbf_wire_type;

constexpr size_t kMostWrites = 32;
constexpr size_t kLongestMetricName = 256;

/// A metric as it lay on the wire.
struct RawMetric {
  std::string name;
  DataType type = DataType::unknown;
  bool is_null = false;
  bool is_historical = false;
  int values_given = 0;
  MetricField value_field{};
  Value value;
};

tl::unexpected<std::string> unfit(std::string why) { return tl::unexpected(std::move(why)); }

/// protozero only asserts that a field is read as what it is.
template <class Field>
pbf_message<Field>& as(pbf_message<Field>& message, pbf_wire_type type) {
  if (message.wire_type() != type) throw protozero::unknown_pbf_wire_type_exception();
  return message;
}

template <class Field>
uint64_t varint_of(pbf_message<Field>& message) {
  return as(message, pbf_wire_type::varint).get_uint64();
}

Value read_value(pbf_message<MetricField>& field) {
  switch (field.tag()) {
    case MetricField::int_value:
    case MetricField::long_value: return varint_of(field);
    case MetricField::float_value: return widen_float(as(field, pbf_wire_type::fixed32).get_float());
    case MetricField::double_value: return as(field, pbf_wire_type::fixed64).get_double();
    case MetricField::boolean_value: return varint_of(field) != 0;
    case MetricField::string_value: return as(field, pbf_wire_type::length_delimited).get_string();
    default: field.skip(); return {};
  }
}

RawMetric read_metric(pbf_message<MetricField> field) {
  RawMetric metric;
  while (field.next()) {
    const MetricField tag = field.tag();
    if (tag == MetricField::name) {
      metric.name = as(field, pbf_wire_type::length_delimited).get_string();
    } else if (tag == MetricField::datatype) {
      metric.type = static_cast<DataType>(std::min<uint64_t>(varint_of(field), UINT32_MAX));
    } else if (tag == MetricField::is_null) {
      metric.is_null |= varint_of(field) != 0;
    } else if (tag == MetricField::is_historical) {
      metric.is_historical |= varint_of(field) != 0;
    } else if (tag >= MetricField::int_value && tag <= MetricField::extension_value) {
      ++metric.values_given;
      metric.value_field = tag;
      metric.value = read_value(field);
    } else {
      field.skip();
    }
  }
  return metric;
}

/// Senders extend the sign to the type's own width, to 32 bits or to 64.
std::optional<Value> signed_value(uint64_t bits, unsigned width, MetricField field) {
  const unsigned spare = 64 - width;
  const int64_t number = static_cast<int64_t>(bits << spare) >> spare;
  const bool fits = bits <= UINT64_MAX >> spare || bits == static_cast<uint64_t>(number) ||
                    (field == MetricField::int_value && bits == static_cast<uint32_t>(number));
  return fits ? std::optional<Value>(number) : std::nullopt;
}

std::optional<Value> unsigned_value(uint64_t bits, uint64_t most) {
  if (bits > most) return std::nullopt;
  return bits <= INT64_MAX ? Value(static_cast<int64_t>(bits)) : Value(bits);
}

std::optional<Value> whole_number(const RawMetric& metric, uint64_t bits) {
  const MetricField field = metric.value_field;
  const bool is_long = field == MetricField::long_value;
  switch (metric.type) {
    case DataType::int8: return signed_value(bits, 8, field);
    case DataType::int16: return signed_value(bits, 16, field);
    case DataType::int32: return signed_value(bits, 32, field);
    case DataType::int64: return is_long ? signed_value(bits, 64, field) : unsigned_value(bits, INT32_MAX);
    case DataType::uint8: return unsigned_value(bits, UINT8_MAX);
    case DataType::uint16: return unsigned_value(bits, UINT16_MAX);
    case DataType::uint32: return unsigned_value(bits, UINT32_MAX);
    case DataType::uint64: return unsigned_value(bits, UINT64_MAX);
    // With no type, there is no telling a negative number from a large one.
    case DataType::unknown: return unsigned_value(bits, is_long ? INT64_MAX : INT32_MAX);
    default: return std::nullopt;
  }
}

bool type_allows_field(DataType type, MetricField field) {
  switch (field) {
    case MetricField::float_value:
    case MetricField::double_value: return type == DataType::float32 || type == DataType::float64;
    case MetricField::boolean_value: return type == DataType::boolean;
    default: return type == DataType::string || type == DataType::text;
  }
}

tl::expected<Value, std::string> value_to_write(const RawMetric& metric) {
  if (metric.is_historical) return unfit("a historical value is never written");
  if (metric.is_null || metric.values_given == 0) return unfit("it has no value");
  if (metric.values_given > 1) return unfit("it has more than one value");
  if (is_null(metric.value)) return unfit("only a number, a text, true or false can be written");
  const auto mismatch = unfit("its value does not fit its datatype");
  if (const auto* bits = std::get_if<uint64_t>(&metric.value)) {
    const auto number = whole_number(metric, *bits);
    if (!number) return mismatch;
    return *number;
  }
  if (metric.type != DataType::unknown && !type_allows_field(metric.type, metric.value_field)) return mismatch;
  if (!std::isfinite(as_number(metric.value).value_or(0))) return unfit("its value is not a finite number");
  const auto* text = std::get_if<std::string>(&metric.value);
  if (text != nullptr && !is_utf8(*text)) return unfit("its text is not valid UTF-8");
  return metric.value;
}

tl::expected<HostCommand, std::string> read_fields(pbf_message<PayloadField> field) {
  HostCommand command;
  while (field.next()) {
    if (field.tag() == PayloadField::timestamp) {
      command.timestamp = varint_of(field);
    } else if (field.tag() == PayloadField::metric) {
      const RawMetric metric = read_metric(as(field, pbf_wire_type::length_delimited).get_view());
      if (metric.name.empty()) return unfit("a metric has no name, and this node declares no aliases");
      if (metric.name.size() > kLongestMetricName || !is_utf8(metric.name))
        return unfit("a metric's name is too long, or not valid UTF-8");
      if (std::ranges::count(command.writes, metric.name, &Write::metric) > 0)
        return unfit(fmt::format("it writes {} twice", quote(metric.name)));
      if (command.writes.size() == kMostWrites) return unfit(fmt::format("it has more than {} metrics", kMostWrites));
      command.writes.push_back({metric.name, value_to_write(metric)});
    } else {
      field.skip();
    }
  }
  if (command.writes.empty()) return unfit("it has no metric");
  return command;
}

}  // namespace

tl::expected<HostCommand, std::string> read_command(std::string_view payload) {
  if (payload.size() > kLongestCommand) return unfit("it is too large: the most is 16 KiB");
  try {
    return read_fields({payload.data(), payload.size()});
  } catch (const protozero::exception&) {
    return unfit("it is not a Sparkplug B payload");
  }
}

}  // namespace penstock::sparkplug
