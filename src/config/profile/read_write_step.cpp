// The steps that send something, or pause: in a procedure, around a `set`, and in a start.
#include <fmt/format.h>

#include "config/profile/reading.h"
#include "model/register_codec.h"

namespace penstock {
namespace {

using yaml::Item;

constexpr uint32_t kLowByte = 0x00FF;

yaml::Keys with_part_keys(yaml::Keys keys) {
  keys.insert(keys.end(), {"value", "argument", "secret", "scale", "registers"});
  return with_coding(std::move(keys));
}

class PartReader {
 public:
  PartReader(const FieldDefaults& defaults, const ProcedureInfo* procedure)
      : defaults_(defaults), procedure_(procedure) {}

  /// `at` tells a coil from a register.
  [[nodiscard]] WritePart read(const Item& item, const Location& at) const {
    WritePart part{.layout = {at}};
    if (item.is(yaml::TreeNode::Kind::scalar)) {
      part.source = read_fixed(item, part.layout);
      return part;
    }
    const std::string type = lower_case(item["type"].text().value_or(""));
    part.is_byte = type == "uint8" || type == "int8" || type == "bcd8";
    if (part.is_byte) {
      part.layout.mask = kLowByte;
      part.layout.encoding = type == "bcd8"   ? Encoding::bcd
                             : type == "int8" ? Encoding::signed_integer
                                              : Encoding::unsigned_integer;
      for (const auto* key : {"bit", "bits", "byte_order", "registers"})
        item[key].forbid("does not apply to a byte; remove it");
    } else {
      read_coding(item, defaults_, "uint16", part.layout);
    }
    if (part.layout.encoding > Encoding::string) item["type"].forbid("cannot be written; use a number or a string");
    const Item source = item.one_of({"value", "argument", "secret"});
    if (source.key() != "argument") item["scale"].forbid("is for an argument; a value is the register's own number");
    if (source.key() != "value" && at.holds_bits()) source.forbid("cannot be written to a coil; use value: 0 or 1");
    if (source.key() == "argument") {
      part.source = read_argument(item, part.layout);
    } else if (source.key() == "secret") {
      part.source = SecretName{source.name().value_or("")};
    } else {
      part.source = read_fixed(source, part.layout);
    }
    return part;
  }

 private:
  static Words read_fixed(const Item& item, const Layout& layout) {
    std::optional<Words> words;
    if (layout.encoding == Encoding::flag)
      return scatter_bits(layout, static_cast<uint64_t>(item.integer(0, 1).value_or(0)));
    const auto text = item.text();
    if (text && layout.is_text()) {
      words = encode_text(layout, *text);
    } else if (const auto bits = text ? raw_bits_of(*text, layout) : std::nullopt) {
      words = scatter_bits(layout, *bits);
    }
    if (text && !words)
      item.error(
          fmt::format("{} does not fit in these {} bits; correct it, or give its type", quote(*text), layout.width()));
    return words.value_or(Words(layout.registers()));
  }

  /// With no type given, an argument that may be negative makes `layout` signed.
  [[nodiscard]] ScaledArgument read_argument(const Item& item, Layout& layout) const {
    ScaledArgument scaled{item["argument"].text().value_or(""), item["scale"].number().value_or(1)};
    if (procedure_ == nullptr) {
      item["argument"].forbid("is for a procedure; write a fixed value here");
      return scaled;
    }
    const auto index =
        look_up(item["argument"], scaled.name, names_of(procedure_->arguments), "this procedure", "argument");
    if (scaled.scale <= 0) item["scale"].forbid("must be above 0, like 0.01");
    if (!index || scaled.scale <= 0) return scaled;
    const ArgumentInfo& argument = procedure_->arguments[*index];
    if (argument.is_text != layout.is_text())
      item["argument"].forbid(argument.is_text ? "is text, so it needs type: string"
                                               : "is a number, and cannot be written as text");
    if (argument.is_text || layout.is_text()) return scaled;
    if (!item["type"] && layout.mask == 0 && argument.range.min < 0) layout.encoding = Encoding::signed_integer;
    for (const auto edge : {argument.range.min, argument.range.max}) {
      if (!encode_number(layout, edge.value_or(0) / scaled.scale))
        item["argument"].forbid("has a range that does not fit in a register at this scale; narrow the range");
    }
    return scaled;
  }

  const FieldDefaults& defaults_;
  const ProcedureInfo* procedure_;
};

std::vector<WritePart> read_parts(const Item& item, const PartReader& reader, const Location& at) {
  const Item source = item.one_of({"value", "argument", "secret", "values", "word"});
  if (source.key() != "values" && source.key() != "word") return {reader.read(item, at)};
  for (const auto key : with_coding({"scale", "registers"}))
    item[key].forbid(fmt::format("belongs inside {}", source.key()));
  if (at.holds_bits() != (source.key() == "word"))
    source.forbid(at.holds_bits() ? "is for registers; a coil takes one value" : "is for a coil; use value");
  if (source.is(yaml::TreeNode::Kind::empty)) source.forbid("has no value; write values: [] for no registers at all");
  std::vector<WritePart> parts;
  for (const Item& entry : source.list()) {
    if (!entry.is(yaml::TreeNode::Kind::scalar)) entry.allow(with_part_keys({}));
    for (const auto* key : {"bit", "bits"}) entry[key].forbid("needs a write of its own");
    parts.push_back(reader.read(entry, {}));
  }
  return parts;
}

uint16_t count_registers(const Item& item, const std::vector<WritePart>& parts) {
  size_t bytes = 0;
  for (const WritePart& part : parts) bytes += part.bytes();
  if (bytes % 2 != 0) item.error("this write ends in half a register; add a byte, or use bits");
  if (bytes / 2 > kMostWrittenRegisters)
    item.error(fmt::format("this write is too long; the limit is {} registers", kMostWrittenRegisters));
  return static_cast<uint16_t>(bytes / 2);
}

void read_write(const Item& item, const FieldDefaults& defaults, const ProcedureInfo* procedure, WriteStep& step) {
  // The spans limit reads alone: a command register need not be readable.
  Location at = read_location(item, 1, ReadRules{});
  step.parts = read_parts(item, PartReader(defaults, procedure), at);
  at.count = count_registers(item, step.parts);
  if (at.end() > 0x10000) item.error("this write runs past the last register, 0xFFFF; check the address");
  FieldDefaults functions = defaults;
  if (at.count != 1) functions.register_write.reset();
  if (item["word"]) functions.coil_write.reset();
  step.request = {write_function_for(item["write_function"], at, functions), at.address, at.count};
  if (item["word"] && (at.count != 1 || step.request.function != Function::write_coil))
    item["word"].forbid("is one number of 16 bits, for function 5");
  step.request.is_odd = static_cast<bool>(item["word"]);
  step.request.is_secret = std::ranges::any_of(
      step.parts, [](const WritePart& part) { return std::holds_alternative<SecretName>(part.source); });
  if (item["bit"] || item["bits"]) step.read_first = defaults.rules.read_for(at);
  if (step.read_first && defaults.rules.has_secret(*step.read_first))
    item.error("a write of bits first reads the register, which would show a secret; write it whole");
  for (const WritePart& part : step.parts) {
    if (std::holds_alternative<ScaledArgument>(part.source) && defaults.rules.has_secret(registers_of_part(step, part)))
      item.error("this writes an argument to the register of a secret, and arguments are recorded; use secret:");
  }
  if (const WholeBlock* block = defaults.rules.block_at(at);
      block != nullptr && block->is_written_whole && block->at != at)
    item.error("this writes a part of a block that is written whole; give all its registers under values");
}

}  // namespace

WriteStep read_write_step(const Item& item, const FieldDefaults& defaults, const ProcedureInfo* procedure) {
  yaml::Keys keys = with_location({"unless"});
  if (procedure != nullptr) keys.emplace_back("confirm");
  WriteStep step;
  if (item.key() == "read") {
    keys.emplace_back("registers");
    item.allow(keys);
    const Location at = read_location(item, 1, ReadRules{});
    step.request = {.function = at.table,
                    .start = at.address,
                    .count = static_cast<uint16_t>(item["registers"].integer(0, 125).value_or(1)),
                    .is_odd = true};
    if (defaults.rules.has_secret(location_of(step.request)))
      item.error("this would read the register of a secret; check the address");
    step.once = true;
  } else {
    keys.insert(keys.end(), {"values", "word", "write_function", "once"});
    item.allow(with_part_keys(keys));
    read_write(item, defaults, procedure, step);
    step.once = item["once"].flag().value_or(step.request.is_odd || step.request.count == 0);
  }
  for (const Item& match : item["confirm"].list()) step.confirm.push_back(read_match(match, defaults, {"changes"}));
  if (item["unless"]) step.unless = read_match(item["unless"], defaults);
  return step;
}

PauseStep read_pause(const Item& item) { return {item.duration(1ms, 24h).value_or(1s)}; }

std::vector<PlainStep> read_plain_steps(const Item& list, const FieldDefaults& defaults) {
  constexpr Duration kLongestPause = 1min;
  std::vector<PlainStep> steps;
  for (const Item& item : bounded_list(list)) {
    item.allow({"write", "read", "pause"});
    if (const Item action = item.one_of({"write", "read", "pause"}); action.key() == "pause") {
      steps.emplace_back(PauseStep{action.duration(1ms, kLongestPause).value_or(1s)});
    } else if (action) {
      steps.emplace_back(read_write_step(action, defaults, nullptr));
    }
  }
  return steps;
}

ProfileStart read_start(const Item& item, const FieldDefaults& defaults) {
  item.allow({"steps", "each_poll", "wait", "wait_from", "optional"});
  ProfileStart start{read_plain_steps(item["steps"], defaults)};
  yaml::assign(start.each_poll, item["each_poll"].flag());
  yaml::assign(start.is_optional, item["optional"].flag());
  yaml::assign(start.wait, item["wait"].duration(0s, 1h));
  if (const Item from = item["wait_from"]) {
    start.wait_from = read_unnamed_field(from, defaults, {});
    if (start.wait_from->kind() != ValueKind::number) from.forbid("must be a number, of milliseconds");
    const std::string advice = "is not converted here; give ms by a scale, like scale: 1000 for seconds";
    if (from["unit"].text().value_or("ms") != "ms") from["unit"].forbid(advice);
    from["unit_code"].forbid(advice);
  }
  if (!start.steps.empty()) return start;
  for (const auto* key : {"each_poll", "optional"}) item[key].forbid("needs steps beside it");
  if (!item["wait"] && !item["wait_from"]) item.forbid("does nothing; give it steps or a wait");
  return start;
}

}  // namespace penstock
