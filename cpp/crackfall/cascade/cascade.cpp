#include "crackfall/cascade/cascade.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

using Result = Inspection::Result;

constexpr float float_infinity = std::numeric_limits<float>::infinity();
constexpr double least_violation = 1e-12;

}  // namespace

Cascade::Cascade(const Model& model, const Variables& variables, const DamageStates& states,
                 const Schedule& schedule, const Screen* screen)
    : variables_(variables),
      schedule_(schedule),
      screen_(screen),
      members_(model.members.size()),
      memo_(states),
      cracks_(model, variables, states),
      always_followed_(variables.cracks().size()),
      strengths_(variables.cracks().size()) {
  for (const Schedule::Visit& visit : schedule.visits()) {
    for (std::size_t c = 0; c < visit.lists.size() && !visit.is_planned(); ++c) {
      if (visit.lists[c] != 0) always_followed_[c] = 1;
    }
  }
}

void Cascade::start(const Sample& sample) {
  sample_ = &sample;
  outcome_ = {};
  now_ = 0;
  lost_hash_ = 0;
  past_.clear();
  visits_.clear();
  sequence_.clear();
  break_times_.clear();
  lost_.clear();
  memo_.release();
  cracks_.start(sample);
  if (screen_ == nullptr) {
    std::fill(strengths_.begin(), strengths_.end(), -float_infinity);
    return;
  }
  screen_->strengths(sample, strengths_);
  for (std::size_t c = 0; c < strengths_.size() && schedule_.has_records(); ++c) {
    if (always_followed_[c] != 0) strengths_[c] = -float_infinity;
  }
}

// A crack that is followed late first goes through all that the others have.
void Cascade::follow_exposed(const DamageState& state) {
  if (cracks_.size() == strengths_.size()) return;
  constexpr std::size_t chunk = 32;
  exposed_.clear();
  const float* stresses = state.log_equivalents.data();
  for (std::size_t first = 0; first < strengths_.size(); first += chunk) {
    const std::size_t count = std::min(chunk, strengths_.size() - first);
    std::uint32_t bits = vectorised([=, stress = stresses + first, strength = &strengths_[first]] {
      std::uint32_t found = 0;
#pragma omp simd reduction(| : found)
      for (int i = 0; i < static_cast<int>(count); ++i) {
        found |= (stress[i] < strength[i] ? 0U : 1U) << i;
      }
      return found;
    });
    for (; bits != 0; bits &= bits - 1) {
      const std::size_t crack = first + static_cast<std::size_t>(std::countr_zero(bits));
      exposed_.push_back(static_cast<int>(crack));
      strengths_[crack] = float_infinity;
    }
  }
  if (exposed_.empty()) return;

  const std::size_t first = cracks_.size();
  cracks_.follow(exposed_);
  std::size_t v = 0;
  for (std::size_t s = 0; s < past_.size(); ++s) {
    if (s == 0 || past_[s].state != past_[s - 1].state) cracks_.load(*past_[s].state, first);
    cracks_.spend(past_[s].duration, first);
    for (; v < visits_.size() && visits_[v].segments == s + 1; ++v) {
      inspector_.inspect(schedule_.visits()[v], visits_[v].broken, *sample_,
                         std::span(past_).first(s + 1), cracks_, first, outcome_.findings);
    }
  }
}

void Cascade::advance(const DamageState& state, double duration) {
  cracks_.spend(duration, 0);
  past_.push_back({&state, duration});
  now_ += duration;
}

void Cascade::lose(int member) {
  outcome_.first_time = std::min(outcome_.first_time, now_);
  sequence_.push_back(member);
  break_times_.push_back(now_);
  lost_.insert(std::lower_bound(lost_.begin(), lost_.end(), member), member);
  lost_hash_ += member_hash(member);
}

// The members that a record found broken count against the sample by the life that they have left.
void Cascade::demand_breaks(const Inspection& record) {
  if (record.result != Result::broken) return;
  constexpr double hopeless = 1e6;
  for (const int member : record.members) {
    if (std::binary_search(lost_.begin(), lost_.end(), member)) continue;
    double life = infinity;
    for (std::size_t slot = 0; slot < cracks_.size(); ++slot) {
      if (cracks_.member(slot) == member) life = cracks_.time_to_break(slot, past_, infinity);
    }
    outcome_.findings.violation +=
        least_violation + std::log1p(std::clamp(life / record.time, 0.0, hopeless));
  }
}

void Cascade::visit() {
  const Schedule::Visit& visit = schedule_.visits()[visits_.size()];
  const Inspection& inspection = visit.inspection;
  now_ = inspection.time;
  demand_breaks(inspection);
  const bool found_standing = !visit.is_planned() && inspection.result != Result::broken &&
                              inspection.result != Result::unrecorded;

  PastVisit& past = visits_.emplace_back(PastVisit{past_.size(), {}});
  for (std::size_t i = sequence_.size(); i-- > 0;) {
    const int member = sequence_[i];
    if (!std::binary_search(inspection.members.begin(), inspection.members.end(), member)) continue;
    past.broken.push_back(member);
    if (found_standing) outcome_.findings.violation += least_violation + 1 - break_times_[i] / now_;
    if (!visit.renews()) continue;
    sequence_.erase(sequence_.begin() + static_cast<std::ptrdiff_t>(i));
    break_times_.erase(break_times_.begin() + static_cast<std::ptrdiff_t>(i));
    std::erase(lost_, member);
    lost_hash_ -= member_hash(member);
  }
  inspector_.inspect(visit, past.broken, *sample_, past_, cracks_, 0, outcome_.findings);
}

Outcome Cascade::run(const Sample& sample, double horizon, std::size_t most_breaks) {
  start(sample);
  const std::vector<Schedule::Visit>& visits = schedule_.visits();
  const DamageState* loaded = nullptr;
  while (sequence_.size() < most_breaks) {
    const DamageState& state = memo_.state(lost_, lost_hash_);
    if (state.collapsed) {
      outcome_.time = now_;
      break;
    }
    if (state.overloaded != DamageState::none) {
      lose(state.overloaded);
      continue;
    }
    if (&state != loaded) {
      follow_exposed(state);
      cracks_.load(state, 0);
      loaded = &state;
    }
    const bool visit_is_due =
        visits_.size() < visits.size() && visits[visits_.size()].inspection.time <= horizon;
    const double limit = (visit_is_due ? visits[visits_.size()].inspection.time : horizon) - now_;
    const Break next = cracks_.next_break(past_, now_, limit);
    if (next.member != DamageState::none) {
      advance(state, next.delay);
      lose(next.member);
    } else if (visit_is_due) {
      advance(state, limit);
      visit();
    } else {
      break;
    }
  }

  if (outcome_.time <= schedule_.last_record() && schedule_.has_records()) {
    outcome_.findings.violation += least_violation + 1 - outcome_.time / schedule_.last_record();
    for (std::size_t v = visits_.size(); v < visits.size(); ++v)
      demand_breaks(visits[v].inspection);
  }
  return outcome_;
}

void Cascade::force(const Sample& sample, std::span<const int> sequence, bool at_once,
                    std::span<double> lives) {
  start(sample);
  std::fill(lives.begin(), lives.end(), infinity);
  for (std::size_t step = 0; step * members_ < lives.size(); ++step) {
    const DamageState& state = memo_.state(lost_, lost_hash_);
    if (state.collapsed) return;
    double* life = &lives[step * members_];
    if (state.overloaded != DamageState::none) {
      life[state.overloaded] = 0;
    } else {
      follow_exposed(state);
      cracks_.load(state, 0);
      for (std::size_t slot = 0; slot < cracks_.size(); ++slot) {
        life[cracks_.member(slot)] = cracks_.time_to_break(slot, past_, infinity);
      }
    }
    if (step == sequence.size()) return;
    if (!at_once) {
      if (life[sequence[step]] == infinity) return;
      if (state.overloaded == DamageState::none) advance(state, life[sequence[step]]);
    }
    lose(sequence[step]);
  }
}

}  // namespace crackfall::internal
