#include "sim/profile/procedure_player.h"

#include "sim/profile/access_rules.h"
#include "sim/profile/inventory.h"
#include "sim/profile/resting_state.h"

namespace penstock::sim {
namespace {

bool sends(const Step& step, const Request& request) {
  const auto* write = std::get_if<WriteStep>(&step.action);
  return write != nullptr && is_sent_by(request, *write);
}

bool has_only_fixed_values(const Step& step) {
  return std::ranges::all_of(std::get<WriteStep>(step.action).parts,
                             [](const WritePart& part) { return std::holds_alternative<Words>(part.source); });
}

bool asks_for_change(const Match& match) { return match.values.empty() && !match.between; }

const InstrumentSteps& body_of(const Procedure& procedure) { return std::get<InstrumentSteps>(procedure.body); }

}  // namespace

void ProcedurePlayer::bind_settings(Options& options) {
  constexpr int kMostFailures = 2000;
  options.duration("calibration_time", work_time_);
  options.integer("calibration_error", failure_, 0, kMostFailures);
}

/// The running procedure's next write comes first. A fixed value tells more than an argument, which may be anything.
std::optional<ProcedurePlayer::Position> ProcedurePlayer::find_step(const Request& request) const {
  if (running_ != nullptr) {
    const std::vector<Step>& steps = body_of(*running_).steps;
    if (next_write_ < steps.size() && sends(steps[next_write_], request)) return Position{running_, next_write_};
  }
  std::optional<Position> found;
  for (const Procedure& procedure : profile_.procedures) {
    const auto* body = std::get_if<InstrumentSteps>(&procedure.body);
    for (size_t index = 0; body != nullptr && index < body->steps.size(); ++index) {
      if (!sends(body->steps[index], request)) continue;
      if (has_only_fixed_values(body->steps[index])) return Position{&procedure, index};
      if (!found) found = {&procedure, index};
    }
  }
  return found;
}

void ProcedurePlayer::show_effect(const WriteStep& step, const RegisterBank& before) {
  reached_.clear();
  unread_.reset();
  if (!step.confirm.empty()) {
    const Match& sign = step.confirm.front();
    unread_ = sign.at();
    if (asks_for_change(sign)) {
      bank_.change(sign, before.state(sign));
    } else {
      reached_.push_back({sign});
    }
  }
  if (step.unless) reached_.push_back({*step.unless});
  bank_.grant(reached_);
}

ProcedurePlayer::Stage ProcedurePlayer::stage_of(const AwaitStep& await) const {
  Stage stage{.delay = std::min<Span>(work_time_, await.timeout / 2),
              .fails = failure_ > 0 && failure_ <= std::ssize(await.failures)};
  stage.wishes.push_back({stage.fails ? await.failures[failure_ - 1].when : await.until});
  for (const Failure& failed : await.failures) stage.wishes.push_back({failed.when, false});
  if (stage.fails) stage.wishes.push_back({await.until});
  return stage;
}

void ProcedurePlayer::plan_stages(const std::vector<Step>& steps) {
  for (; next_write_ < steps.size() && !std::holds_alternative<WriteStep>(steps[next_write_].action); ++next_write_) {
    const auto& action = steps[next_write_].action;
    if (const auto* require = std::get_if<RequireStep>(&action)) stages_.push_back({{{require->holds}}});
    const auto* await = std::get_if<AwaitStep>(&action);
    if (await == nullptr) continue;
    if (stages_.empty()) {
      // It is at work: neither done nor failed.
      std::vector<Wish> busy = reached_;
      for (const Failure& failed : await->failures) busy.push_back({failed.when, false});
      busy.push_back({await->until, false});
      bank_.grant(busy);
    }
    stages_.push_back(stage_of(*await));
  }
}

void ProcedurePlayer::hear(const Request& request, const RegisterBank& before, Time now) {
  const auto is_cleanup = [&request](const Step& step) { return sends(step, request) && has_only_fixed_values(step); };
  const auto position = find_step(request);
  const bool is_next = position && position->procedure == running_ && position->step == next_write_;
  const bool begins = position && has_only_fixed_values(body_of(*position->procedure).steps[position->step]);
  for (const InstrumentSteps* procedure : instrument_procedures(profile_)) {
    const auto step = std::ranges::find_if(procedure->cleanup, is_cleanup);
    if (is_next || begins || step == procedure->cleanup.end()) continue;
    show_effect(std::get<WriteStep>(step->action), before);
    return finish(false);
  }
  if (!position) return;
  const std::vector<Step>& steps = body_of(*position->procedure).steps;
  running_ = position->procedure;
  next_write_ = position->step + 1;
  since_ = now;
  stages_.clear();
  show_effect(std::get<WriteStep>(steps[position->step].action), before);
  plan_stages(steps);
  advance(now);
}

void ProcedurePlayer::note_read(const Location& at, Time now) {
  // Addresses alone are compared, as one table may stand for two.
  if (!unread_ || !Location{unread_->table, at.address, at.count}.contains(*unread_)) return;
  if (at.table != unread_->table && !profile_.reads_holding_as_input) return;
  unread_.reset();
  since_ = now;
}

void ProcedurePlayer::advance(Time now) {
  if (running_ == nullptr) return;
  if (!stages_.empty()) {
    if (unread_ || now < since_ + stages_.front().delay) return;
    const bool fails = stages_.front().fails;
    reached_ = std::move(stages_.front().wishes);
    stages_.pop_front();
    bank_.grant(reached_);
    unread_ = reached_.front().match.at();
    if (fails) return finish(false);
  }
  if (stages_.empty() && next_write_ == body_of(*running_).steps.size()) finish(true);
}

void ProcedurePlayer::finish(bool is_good) {
  if (is_good) finished_ = &body_of(*running_);
  running_ = nullptr;
  stages_.clear();
  unread_.reset();
  std::vector<Wish> wishes = reached_;
  for (Wish& wish : resting_wishes(profile_)) {
    // What a setting decides stays as it was set.
    const auto decides = [&wish](const ProfileSetting& setting) {
      return setting.writable && setting.field.pieces().front().overlaps(wish.match.bits());
    };
    if (std::ranges::none_of(profile_.settings, decides)) wishes.push_back(std::move(wish));
  }
  bank_.grant(wishes);
}

}  // namespace penstock::sim
