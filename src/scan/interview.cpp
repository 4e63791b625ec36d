#include "scan/interview.h"

namespace penstock::cli {
namespace {

bool bears_out(const Clue& clue, const Sample& sample) {
  const std::string text = to_text(sample.value);
  return sample.quality == Quality::good && text.starts_with(clue.beginning) &&
         (clue.one_of.empty() || std::ranges::count(clue.one_of, text) > 0);
}

}  // namespace

Outcome Interview::read(const Request& request, bool is_expected) {
  for (const auto& [asked, outcome] : answers_) {
    if (asked == request) return outcome;
  }
  // Silence is how some instruments say no, and each wait for it takes a second.
  Outcome outcome = prober_.ask(endpoint_, request, refuses_ ? Prober::kAttemptsToAsk : is_expected ? 2 : 1);
  refuses_ = refuses_ || (!outcome && is_sign_of_life(outcome));
  return answers_.emplace_back(request, std::move(outcome)).second;
}

bool Interview::fill(RegisterImage& image, const KnownProfile& known, bool is_expected) {
  const auto& blocks = image.plan().blocks;
  // An image trusts a scale only when it has had it before and after the value.
  for (size_t turn = 0; turn < 2 * blocks.size(); ++turn) {
    const size_t block = turn % blocks.size();
    Outcome outcome = read(known.on_the_wire(blocks[block].at), is_expected || block > 0);
    if (!outcome) return false;
    image.store(block, std::move(outcome));
  }
  return true;
}

bool Interview::has_clues_of(const KnownProfile& known) {
  for (const Clue& clue : known.clues) {
    const ReadPlan plan = plan_reads({&clue.field}, {}, known.model->profile->read_rules);
    RegisterImage image(plan, nullptr);
    if (!fill(image, known, &clue != known.clues.data()) || !bears_out(clue, image.sample(clue.field, 0))) return false;
  }
  return !known.clues.empty();
}

bool Interview::may_read(const KnownProfile& known, const ReadPlan::Block& block) const {
  return prober_.may_send(endpoint_.protocol, known.on_the_wire(block.at));
}

bool Interview::answers_what_may_be_read(const KnownProfile& known) {
  const Profile& profile = *known.model->profile;
  bool has_answered = false;
  for (const ReadPlan* plan : {&profile.poll_plan, &profile.settings_plan}) {
    for (const ReadPlan::Block& block : plan->blocks) {
      // What follows a register that is a command may still be read.
      const ReadPlan::Block last{{block.at.table, static_cast<uint16_t>(block.at.end() - 1)}};
      const bool is_divisible = profile.read_rules.block_at(block.at) == nullptr;
      const ReadPlan::Block& tried = may_read(known, block) || !is_divisible ? block : last;
      if (!may_read(known, tried)) continue;
      if (!read(known.on_the_wire(tried.at), has_answered)) return false;
      has_answered = true;
    }
  }
  return has_answered;
}

bool Interview::could_be(const KnownProfile& known) {
  const Profile& profile = *known.model->profile;
  if (!std::ranges::all_of(profile.poll_plan.blocks, [&](const auto& block) { return may_read(known, block); }))
    return answers_what_may_be_read(known);
  RegisterImage image(profile.poll_plan, nullptr);
  if (!fill(image, known, false)) return false;
  bool has_value = false;
  for (size_t index = 0; index < profile.points.size(); ++index) {
    const Sample sample = image.sample(profile.points[index].field, index);
    if (sample.quality != Quality::good && sample.reason != kNotApplicable) return false;
    has_value = has_value || sample.quality == Quality::good;
  }
  return has_value;
}

}  // namespace penstock::cli
