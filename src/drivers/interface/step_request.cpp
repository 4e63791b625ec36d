#include "drivers/interface/step_request.h"

#include <fmt/format.h>

#include "config/yaml/item.h"
#include "model/register_codec.h"
#include "model/text.h"

namespace penstock {
namespace {

std::optional<Words> words_of(const Layout& layout, const Value& value) {
  if (layout.is_text()) return encode_text(layout, to_text(value));
  const auto bits = as_number(value) ? encode_number(layout, value) : std::nullopt;
  return bits ? std::optional(scatter_bits(layout, *bits)) : std::nullopt;
}

Checked<Words> argument_words(const Layout& layout, const ScaledArgument& argument, const StepInputs& inputs) {
  const Value& given = inputs.arguments->at(argument.name).front();
  const auto asked = as_number(given);
  auto words = words_of(layout, asked ? Value(*asked / argument.scale) : given);
  if (!words) return refuse(ErrorCode::out_of_range, argument.name + " does not fit its register");
  if (!asked || layout.encoding == Encoding::real) return *std::move(words);
  const double raw = as_number(decode_number(layout, gather_bits(layout, *words))).value_or(0);
  return check_rounding(argument.name, *asked, round_decimal(raw * argument.scale, 9), argument.scale,
                        find_named(inputs.procedure->arguments, argument.name)->unit)
      .map([&words] { return *words; });
}

/// Manuals often print a password in hexadecimal.
Value secret_number(const std::string& text) {
  const auto whole = yaml::parse_whole(text);
  return whole && !whole->negative ? Value(whole->magnitude) : number_if_spelt(text);
}

Checked<Words> secret_words(const Layout& layout, const std::string& name, const Secrets& secrets) {
  const auto given = secrets.find(name);
  if (given == secrets.end())
    return refuse(ErrorCode::not_allowed,
                  fmt::format("this needs secrets: {{{}: ...}} in the device's entry of the bus map", name));
  if (auto words = words_of(layout, layout.is_text() ? Value(given->second) : secret_number(given->second)))
    return *std::move(words);
  return refuse(ErrorCode::out_of_range, fmt::format("the secret {} in the bus map does not fit its register", name));
}

Checked<Words> part_words(const WritePart& part, const StepInputs& inputs) {
  if (const auto* argument = std::get_if<ScaledArgument>(&part.source))
    return argument_words(part.layout, *argument, inputs);
  if (const auto* secret = std::get_if<SecretName>(&part.source))
    return secret_words(part.layout, secret->name, inputs.secrets);
  return std::get<Words>(part.source);
}

}  // namespace

Checked<Request> compose_request(const WriteStep& step, const StepInputs& inputs) {
  std::vector<uint8_t> bytes;
  for (const WritePart& part : step.parts) {
    const auto words = part_words(part, inputs);
    if (!words) return tl::unexpected(words.error());
    for (const uint16_t word : *words) {
      if (!part.is_byte) bytes.push_back(static_cast<uint8_t>(word >> 8));
      bytes.push_back(static_cast<uint8_t>(word));
    }
  }
  Request request = step.request;
  for (size_t at = 0; at < bytes.size(); at += 2)
    request.words.push_back(static_cast<uint16_t>(bytes[at] << 8 | bytes[at + 1]));
  return request;
}

Task<Attempt<Request>> keep_other_bits(Channel& channel, const WriteStep& step, Request request) {
  if (!step.read_first) co_return request;
  const Request read = step.read_first->read();
  const Outcome held = co_await channel.exchange(read);
  if (!held) co_return tl::unexpected(held.error());
  const Bits own = step.parts.front().layout.pieces().front();
  for (size_t i = 0; i < request.words.size(); ++i)
    request.words[i] |= static_cast<uint16_t>((*held)[request.start - read.start + i] & ~own.mask_at(i));
  co_return request;
}

Task<Attempt<uint32_t>> read_state(Channel& channel, const Match& match) {
  const Request read = match.block.value_or(match.at()).read();
  const Outcome words = co_await channel.exchange(read);
  if (!words) co_return tl::unexpected(words.error());
  co_return match.state_in(std::span(*words).subspan(match.address - read.start));
}

Task<Attempt<bool>> is_needless(Channel& channel, const WriteStep& step) {
  if (!step.unless) co_return false;
  const auto state = co_await read_state(channel, *step.unless);
  if (!state) co_return tl::unexpected(state.error());
  co_return matches(*step.unless, *state);
}

Task<> wait_out(Channel& channel, Duration length) {
  for (const Instant end = channel.now() + length; channel.now() < end;) co_await channel.sleep_until(end);
  co_return Finished{};
}

}  // namespace penstock
