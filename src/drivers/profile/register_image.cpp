#include "drivers/profile/register_image.h"

#include "drivers/interface/driver.h"

namespace penstock {
namespace {

constexpr int kMostDecimals = 9;

}  // namespace

RegisterImage::RegisterImage(const ReadPlan& plan, const Unit* celsius)
    : plan_(&plan), celsius_(celsius), blocks_(plan.blocks.size()), watches_(plan.watches.size()) {}

Request RegisterImage::request(size_t block) const {
  const Location& at = plan_->blocks[block].at;
  return Request::read(at.table, at.address, at.count);
}

void RegisterImage::store(size_t block, Outcome outcome) {
  Block& held = blocks_[block];
  held.read_number = ++reads_;
  if (outcome) {
    held.state = State::read;
    held.words = std::move(*outcome);
  } else {
    held.state = is_sign_of_life(outcome) ? State::refused : State::silent;
  }
  for (size_t i = 0; i < watches_.size(); ++i) {
    const ReadPlan::Watch& planned = plan_->watches[i];
    if (planned.place.block != block) continue;
    if (held.state != State::read) {
      watches_[i] = {};
      continue;
    }
    const auto bits = static_cast<uint16_t>(held.words[planned.place.offset] & planned.mask);
    if (watches_[i].since == 0 || watches_[i].bits != bits) watches_[i] = {bits, reads_};
  }
}

void RegisterImage::suppose(const Location& at, const Words& written) {
  for (size_t block = 0; block < blocks_.size(); ++block) {
    const Location& read = plan_->blocks[block].at;
    if (read.table != at.table || blocks_[block].state != State::read) continue;
    for (int address = std::max(at.address, read.address); address < std::min(at.end(), read.end()); ++address)
      blocks_[block].words[static_cast<size_t>(address - read.address)] =
          written[static_cast<size_t>(address - at.address)];
  }
}

void RegisterImage::forget_scales() { std::ranges::fill(watches_, Watch{}); }

std::optional<uint16_t> RegisterImage::word(const ReadPlan::Place& place) const {
  const Block& block = blocks_[place.block];
  return block.state == State::read ? std::optional(block.words[place.offset]) : std::nullopt;
}

RegisterImage::State RegisterImage::state_of(size_t index) const {
  const ReadPlan::Places& places = plan_->fields[index];
  State worst = blocks_[places.value.block].state;
  for (const size_t watch : places.watches) worst = std::min(worst, blocks_[plan_->watches[watch].place.block].state);
  return worst;
}

std::optional<size_t> RegisterImage::block_to_settle(size_t index) const {
  const ReadPlan::Places& places = plan_->fields[index];
  if (places.watches.empty() || state_of(index) != State::read) return std::nullopt;
  const uint64_t value_read = blocks_[places.value.block].read_number;
  std::optional<size_t> next;
  for (const size_t watch : places.watches) {
    const size_t block = plan_->watches[watch].place.block;
    if (watches_[watch].since == 0) return block;
    if (watches_[watch].since > value_read) {
      next = places.value.block;
    } else if (!next && blocks_[block].read_number < value_read) {
      next = block;
    }
  }
  return next;
}

FieldScale RegisterImage::scale(const Field& field, size_t index) const {
  if (const State state = state_of(index); state != State::read) {
    return {.problem = state == State::refused ? "refused" : "no_response"};
  }
  if (block_to_settle(index)) return {.problem = "scale_changing"};
  const ReadPlan::Places& places = plan_->fields[index];
  if (field.only_when && !matches(*field.only_when, *word(places.only_when))) return {.problem = kNotApplicable};

  FieldScale scale{.unit = celsius_ != nullptr && field.is_plain_celsius() ? celsius_ : &field.unit};
  if (field.decimals) {
    scale.decimals = field.decimals->of(*word(places.decimals));
    if (scale.decimals > kMostDecimals) scale.problem = "unexpected_scale";
  }
  if (field.unit_code) {
    const auto found = field.unit_codes.find(field.unit_code->of(*word(places.unit_code)));
    if (found != field.unit_codes.end() && found->second.published == field.unit.published) {
      scale.unit = &found->second;
    } else {
      scale.problem = "unexpected_unit";
    }
  }
  return scale;
}

Sample RegisterImage::sample(const Field& field, size_t index) const {
  const FieldScale meaning = scale(field, index);
  if (meaning.unit == nullptr) return Sample::bad(std::string(meaning.problem));
  const ReadPlan::Place& place = plan_->fields[index].value;
  return decode_field(field, std::span(blocks_[place.block].words).subspan(place.offset, field.at.count), meaning);
}

}  // namespace penstock
