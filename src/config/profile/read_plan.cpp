#include "config/profile/read_plan.h"

#include <algorithm>
#include <tuple>

namespace penstock {
namespace {

using Blocks = std::vector<ReadPlan::Block>;

/// The bits that a field's meaning depends on.
std::vector<Bits> context_of(const Field& field) {
  std::vector<Bits> context;
  if (field.decimals) context.push_back(*field.decimals);
  if (field.unit_code) context.push_back(*field.unit_code);
  if (field.only_when) context.push_back(bits_of(*field.only_when));
  return context;
}

bool extend_block(Location& block, const Location& next, const ReadRules& rules) {
  const int count = std::max(block.end(), next.end()) - block.address;
  if (next.table != block.table || next.address - block.end() > rules.max_hole) return false;
  if (count > (block.holds_bits() ? rules.max_bits : rules.max_registers)) return false;
  const Location merged{block.table, block.address, static_cast<uint16_t>(count)};
  for (const Location& span : rules.spans) {
    const bool overlaps = span.table == merged.table && span.address < merged.end() && merged.address < span.end();
    if (overlaps && !span.contains(merged)) return false;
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
    ReadPlan::Places places{.value = place_in(plan.blocks, field->at, field->interval)};
    const auto place_context = [&](const Bits& bits) {
      const ReadPlan::Place place = place_in(plan.blocks, bits.at, field->interval);
      if (place.block != places.value.block) {
        places.watches.push_back(plan.watches.size());
        plan.watches.push_back({place, bits.mask});
      }
      return place;
    };
    if (field->decimals) places.decimals = place_context(*field->decimals);
    if (field->unit_code) places.unit_code = place_context(*field->unit_code);
    if (field->only_when) places.only_when = place_context(bits_of(*field->only_when));
    plan.fields.push_back(std::move(places));
  }
  for (const Match& match : matches) plan.matches.push_back(place_in(plan.blocks, bits_of(match).at, Duration{}));
  return plan;
}

}  // namespace

ReadPlan plan_reads(const std::vector<const Field*>& fields, const std::vector<Match>& matches,
                    const ReadRules& rules) {
  Blocks needs;
  for (const Field* field : fields) {
    needs.push_back({field->at, field->interval});
    for (const Bits& bits : context_of(*field)) needs.push_back({bits.at, field->interval});
  }
  for (const Match& match : matches) needs.push_back({bits_of(match).at});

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
