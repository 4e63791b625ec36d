#include "drivers/profile/field_reader.h"

namespace penstock {

Task<Attempt<std::vector<Sample>>> read_fields(Channel& channel, RegisterImage& image,
                                               const std::vector<const Field*>& fields, OnRefusal on_refusal) {
  std::vector<Sample> samples;
  size_t unread = 0;
  int rereads = 0;
  while (samples.size() < fields.size()) {
    if (fields[samples.size()] == nullptr) {
      samples.push_back(Sample::bad("write_only"));
      continue;
    }
    std::optional<size_t> block;
    if (unread < image.plan().blocks.size()) {
      block = unread++;
    } else if (rereads++ < RegisterImage::kMostRereads) {
      block = image.block_to_settle(samples.size());
    }
    if (!block) {
      samples.push_back(image.sample(*fields[samples.size()], samples.size()));
      rereads = 0;
      continue;
    }
    const Request request = image.request(*block);
    Outcome outcome = co_await channel.exchange(request);
    if (!outcome && (on_refusal == OnRefusal::fail || !is_sign_of_life(outcome))) {
      co_return tl::unexpected(std::move(outcome.error()));
    }
    image.store(*block, std::move(outcome));
  }
  co_return samples;
}

Task<Attempt<Sample>> read_one_field(Channel& channel, const Field& field, const ReadRules& rules) {
  const std::vector<const Field*> fields(1, &field);
  const ReadPlan plan = plan_reads(fields, {}, rules);
  RegisterImage image(plan, nullptr);
  auto samples = co_await read_fields(channel, image, fields, OnRefusal::fail);
  if (!samples) co_return tl::unexpected(std::move(samples.error()));
  co_return std::move(samples->front());
}

}  // namespace penstock
