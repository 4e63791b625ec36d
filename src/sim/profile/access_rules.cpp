#include "sim/profile/access_rules.h"

#include "sim/profile/inventory.h"

namespace penstock::sim {
namespace {

constexpr uint16_t kCoilOn = 0xFF00;

/// One for each byte of the step's data. Empty where any will do.
std::vector<std::optional<uint8_t>> fixed_bytes(const WriteStep& step) {
  std::vector<std::optional<uint8_t>> bytes;
  for (const WritePart& part : step.parts) {
    const auto* words = std::get_if<Words>(&part.source);
    for (size_t index = 0; index < part.layout.registers(); ++index) {
      const auto byte = [&](int shift) {
        return words != nullptr ? std::optional(static_cast<uint8_t>(words->at(index) >> shift)) : std::nullopt;
      };
      if (!part.is_byte) bytes.push_back(byte(8));
      bytes.push_back(byte(0));
    }
  }
  return bytes;
}

bool has_coil_value(const Request& request) {
  return request.function != kWriteCoil || request.values.front() == 0 || request.values.front() == kCoilOn;
}

}  // namespace

Location place_of(const Request& request) {
  const bool writes_coils = request.function == kWriteCoil || request.function == kWriteCoils;
  const uint8_t table = !request.is_write() ? request.function : uint8_t{writes_coils ? kReadCoils : kReadHolding};
  return {static_cast<penstock::Function>(table), static_cast<uint16_t>(request.start),
          static_cast<uint16_t>(request.count)};
}

bool is_sent_by(const Request& request, const WriteStep& step) {
  if (request.function != static_cast<uint8_t>(step.request.function) || request.start != step.request.start ||
      request.count != step.request.count)
    return false;
  if (!request.is_write()) return true;
  Words values = request.values;
  if (request.function == kWriteCoil && !step.request.is_odd) {
    if (!has_coil_value(request)) return false;
    values.front() = values.front() != 0 ? 1 : 0;
  }
  const auto bytes = fixed_bytes(step);
  if (bytes.size() != 2 * values.size()) return false;
  const Bits own = step.read_first ? step.parts.front().layout.pieces().front() : Bits{};
  for (size_t index = 0; index < bytes.size(); ++index) {
    const int shift = index % 2 == 0 ? 8 : 0;
    const auto sent = static_cast<uint8_t>((values[index / 2] & own.mask_at(index / 2)) >> shift);
    if (bytes[index].value_or(sent) != sent) return false;
  }
  return true;
}

AccessRules::AccessRules(const Profile& profile) : profile_(profile) {
  for (const Field* field : readable_fields(profile)) {
    for (const Bits& bits : field->all_bits()) make_readable(bits.at);
  }
  for (const Match& match : tested_matches(profile)) make_readable(match.at());
  for (const WriteStep* step : sending_steps(profile)) {
    if (step->read_first) make_readable(*step->read_first);
  }
  for (const WholeBlock& block : profile.read_rules.blocks) make_readable(block.at);
  bridge_holes();
}

Location AccessRules::as_read(Location at) const {
  if (profile_.reads_holding_as_input && at.table == penstock::Function::read_holding)
    at.table = penstock::Function::read_input;
  return at;
}

void AccessRules::make_readable(const Location& at) {
  for (int address = at.address; address < at.end(); ++address)
    readable_.insert({static_cast<Table>(as_read(at).table), address});
}

void AccessRules::bridge_holes() {
  std::optional<Cell> before;
  for (const Cell& cell : std::set(readable_)) {
    if (before && before->table == cell.table && cell.address - before->address - 1 <= profile_.read_rules.max_hole) {
      for (int address = before->address; address < cell.address; ++address) readable_.insert({cell.table, address});
    }
    before = cell;
  }
}

bool AccessRules::is_readable(const Location& at) const {
  const ReadRules& rules = profile_.read_rules;
  for (const WholeBlock& block : rules.blocks) {
    if (as_read(block.at).overlaps(at)) return as_read(block.at) == at;
  }
  if (std::ranges::any_of(rules.spans, [&](const Location& span) { return as_read(span).contains(at); })) return true;
  if (std::ranges::any_of(rules.spans, [&](const Location& span) { return as_read(span).overlaps(at); })) return false;
  for (int address = at.address; address < at.end(); ++address) {
    if (!readable_.contains({static_cast<Table>(at.table), address})) return false;
  }
  return true;
}

uint8_t AccessRules::check_read(const Request& request) const {
  const auto table = static_cast<Table>(request.function);
  const auto first = readable_.lower_bound({table, 0});
  if (first == readable_.end() || first->table != table) return kIllegalFunction;
  const Location at = place_of(request);
  const ReadRules& rules = profile_.read_rules;
  if (at.count < 1 || at.count > (at.holds_bits() ? rules.max_bits : rules.max_registers)) return kIllegalValue;
  return is_readable(at) ? 0 : kIllegalAddress;
}

/// Where the profile names no function, the one for several registers will do as well as the simplest.
bool AccessRules::takes_function(const ProfileSetting& setting, uint8_t function) const {
  const auto own = static_cast<uint8_t>(setting.write_function);
  if (own == kWriteRegister && !profile_.register_write) return true;
  return (own == kWriteCoil && !profile_.coil_write) || own == function;
}

uint8_t AccessRules::check_write(const Request& request) const {
  const Location at = place_of(request);
  const WholeBlock* block = profile_.read_rules.block_at(at);
  const bool is_whole_block = block != nullptr && block->is_written_whole;
  if (is_whole_block && block->at != at) return kIllegalAddress;
  if (std::ssize(request.values) != request.count || !has_coil_value(request)) return kIllegalValue;

  std::set<int> written;
  for (const ProfileSetting& setting : profile_.settings) {
    for (const Bits& piece : setting.field.pieces()) {
      if (!setting.writable || !piece.at.overlaps(at)) continue;
      if (is_whole_block) return 0;
      if (!takes_function(setting, request.function)) return kIllegalFunction;
      if (!at.contains(piece.at)) return kIllegalAddress;
      for (int address = piece.at.address; address < piece.at.end(); ++address) written.insert(address);
    }
  }
  if (at.count > 0 && std::ssize(written) == at.count) return 0;
  uint8_t code = kIllegalAddress;
  for (const WriteStep* step : sending_steps(profile_)) {
    if (!step->request.is_write() || location_of(step->request) != at) continue;
    if (static_cast<uint8_t>(step->request.function) == request.function) return kIllegalValue;
    code = kIllegalFunction;
  }
  return code;
}

}  // namespace penstock::sim
