#include "drivers/profile/register_image.h"

#include <cmath>

#include "drivers/interface/driver.h"
#include "model/register_codec.h"

namespace penstock {
namespace {

constexpr double kMostDecimals = 9;
constexpr double kGreatestExponent = 12;

}  // namespace

RegisterImage::RegisterImage(const ReadPlan& plan, const Unit* celsius)
    : plan_(&plan), celsius_(celsius), blocks_(plan.blocks.size()), watches_(plan.watches.size()) {}

Request RegisterImage::request(size_t block) const { return plan_->blocks[block].at.read(); }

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

std::optional<bool> RegisterImage::holds(const Match& match, size_t index) const {
  const ReadPlan::Place& place = plan_->matches[index];
  const Block& block = blocks_[place.block];
  if (block.state != State::read) return std::nullopt;
  return matches(match, match.state_in(std::span(block.words).subspan(place.offset)));
}

std::span<const uint16_t> RegisterImage::words_at(size_t index, const Location& at) const {
  const auto& parts = plan_->fields[index].parts;
  const ReadPlan::Place& place = std::ranges::find(parts, at, &std::pair<Location, ReadPlan::Place>::first)->second;
  return std::span(blocks_[place.block].words).subspan(place.offset, at.count);
}

Words RegisterImage::words_of(size_t index, const Layout& layout) const {
  const auto first = words_at(index, layout.at);
  Words words(first.begin(), first.end());
  for (const uint16_t address : layout.apart) words.push_back(words_at(index, {layout.at.table, address}).front());
  return words;
}

uint64_t RegisterImage::bits_of(size_t index, const Layout& layout) const {
  return gather_bits(layout, words_of(index, layout));
}

RegisterImage::State RegisterImage::state_of(size_t index) const {
  const ReadPlan::Places& places = plan_->fields[index];
  State worst = blocks_[places.value_block()].state;
  for (const size_t watch : places.watches) worst = std::min(worst, blocks_[plan_->watches[watch].place.block].state);
  return worst;
}

std::optional<size_t> RegisterImage::block_to_settle(size_t index) const {
  const ReadPlan::Places& places = plan_->fields[index];
  if (places.watches.empty() || state_of(index) != State::read) return std::nullopt;
  const uint64_t value_read = blocks_[places.value_block()].read_number;
  std::optional<size_t> next;
  for (const size_t watch : places.watches) {
    const size_t block = plan_->watches[watch].place.block;
    if (watches_[watch].since == 0) return block;
    if (watches_[watch].since > value_read) {
      next = places.value_block();
    } else if (!next && blocks_[block].read_number < value_read) {
      next = block;
    }
  }
  return next;
}

void RegisterImage::read_scale(const Field& field, size_t index, FieldScale& scale) const {
  const auto number_at = [&](const std::optional<Layout>& part) {
    return part ? as_number(decode_number(*part, bits_of(index, *part))).value_or(NAN) : 0;
  };
  const double decimals = number_at(field.decimals);
  const double exponent = number_at(field.exponent);
  const double places = decimals - exponent;
  if (decimals >= 0 && decimals <= kMostDecimals && std::abs(exponent) <= kGreatestExponent &&
      places == std::round(places)) {
    scale.decimals = static_cast<int>(places);
  } else {
    scale.problem = "unexpected_scale";
  }
  if (field.fraction) {
    const double fraction = number_at(field.fraction);
    const int own_places = field.fraction->encoding == Encoding::real ? to_decimal(fraction).places : 0;
    scale.fraction = {fraction * field.fraction_scale.value, own_places + field.fraction_scale.places};
  }
  if (field.unit_code) {
    const auto found = field.unit_codes.find(bits_of(index, *field.unit_code));
    if (found != field.unit_codes.end() && found->second.published == field.unit.published) {
      scale.unit = &found->second;
    } else {
      scale.problem = "unexpected_unit";
    }
  }
}

FieldScale RegisterImage::scale(const Field& field, size_t index) const {
  if (const State state = state_of(index); state != State::read) {
    return {.problem = state == State::refused ? "refused" : "no_response"};
  }
  if (block_to_settle(index)) return {.problem = "scale_changing"};
  const auto is_met = [&](const Match& match) { return matches(match, match.state_in(words_at(index, match.at()))); };
  if (!std::ranges::all_of(field.only_when, is_met)) return {.problem = kNotApplicable};

  FieldScale scale{.unit = celsius_ != nullptr && field.is_plain_celsius() ? celsius_ : &field.unit};
  scale.is_negative = field.negative_when && is_met(*field.negative_when);
  read_scale(field, index, scale);
  return scale;
}

Sample RegisterImage::sample(const Field& field, size_t index) const {
  const FieldScale meaning = scale(field, index);
  if (meaning.unit == nullptr) return Sample::bad(std::string(meaning.problem));
  return field.apart.empty() ? decode_field(field, words_at(index, field.at), meaning)
                             : decode_field(field, words_of(index, field), meaning);
}

}  // namespace penstock
