#include "config/profile/read_plan.h"

#include <algorithm>
#include <tuple>

namespace penstock {
namespace {

using Blocks = std::vector<ReadPlan::Block>;

bool extend_block(Location& block, const Location& next, const ReadRules& rules) {
  const int count = std::max(block.end(), next.end()) - block.address;
  if (next.table != block.table || next.address - block.end() > rules.max_hole) return false;
  if (count > (block.holds_bits() ? rules.max_bits : rules.max_registers)) return false;
  const Location merged{block.table, block.address, static_cast<uint16_t>(count)};
  if (merged != block && rules.block_at(merged) != nullptr) return false;
  if (rules.has_secret(merged)) return false;
  for (const Location& span : rules.spans) {
    if (span.overlaps(merged) && !span.contains(merged)) return false;
  }
  block = merged;
  return true;
}

Blocks merge_blocks(Blocks needs, const ReadRules& rules) {
  std::ranges::sort(needs, {}, [](const ReadPlan::Block& need) {
    return std::tuple(need.interval, -static_cast<int>(need.at.table), need.at.address, -need.at.count);
  });
  Blocks blocks;
  for (const auto& need : needs) {
    if (blocks.empty() || blocks.back().interval != need.interval || !extend_block(blocks.back().at, need.at, rules)) {
      blocks.push_back(need);
    }
  }
  return blocks;
}

ReadPlan::Place place_in(const Blocks& blocks, const Location& at, Duration interval) {
  const auto block = std::ranges::find_if(
      blocks, [&](const ReadPlan::Block& held) { return held.interval == interval && held.at.contains(at); });
  return {static_cast<size_t>(block - blocks.begin()), static_cast<size_t>(at.address - block->at.address)};
}

ReadPlan lay_out(Blocks blocks, const std::vector<const Field*>& fields, const std::vector<Match>& matches) {
  ReadPlan plan{.blocks = std::move(blocks)};
  for (const Field* field : fields) {
    ReadPlan::Places& places = plan.fields.emplace_back();
    for (const Bits& bits : field != nullptr ? field->all_bits() : std::vector<Bits>()) {
      const ReadPlan::Place place = place_in(plan.blocks, bits.at, field->interval);
      places.parts.emplace_back(bits.at, place);
      for (size_t word = 0; word < bits.at.count && place.block != places.value_block(); ++word) {
        places.watches.push_back(plan.watches.size());
        plan.watches.push_back({{place.block, place.offset + word}, bits.mask_at(word)});
      }
    }
  }
  for (const Match& match : matches) plan.matches.push_back(place_in(plan.blocks, match.at(), Duration{}));
  return plan;
}

}  // namespace

bool ReadRules::has_secret(const Location& at) const {
  return std::ranges::any_of(secrets, [&at](const Location& secret) { return secret.overlaps(at); });
}

const WholeBlock* ReadRules::block_at(const Location& at) const {
  const auto found = std::ranges::find_if(blocks, [&at](const WholeBlock& block) { return block.at.overlaps(at); });
  return found != blocks.end() ? &*found : nullptr;
}

Location ReadRules::read_for(const Location& at) const {
  const WholeBlock* block = block_at(at);
  return block != nullptr && block->at.contains(at) ? block->at : at;
}

ReadPlan plan_reads(const std::vector<const Field*>& fields, const std::vector<Match>& matches,
                    const ReadRules& rules) {
  Blocks needs;
  for (const Field* field : fields) {
    if (field == nullptr) continue;
    for (const Bits& bits : field->all_bits()) needs.push_back({rules.read_for(bits.at), field->interval});
  }
  for (const Match& match : matches) needs.push_back({rules.read_for(match.at())});

  const ReadPlan draft = lay_out(merge_blocks(std::move(needs), rules), fields, matches);
  std::vector<bool> watched(draft.blocks.size());
  for (const auto& watch : draft.watches) watched[watch.place.block] = true;
  Blocks ordered;
  for (const bool late : {false, true}) {
    for (size_t i = 0; i < watched.size(); ++i) {
      if (watched[i] == late) ordered.push_back(draft.blocks[i]);
    }
  }
  return lay_out(std::move(ordered), fields, matches);
}

}  // namespace penstock
