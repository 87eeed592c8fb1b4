#include "crackfall/cascade/cascade.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <iterator>
#include <utility>

#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

constexpr float float_infinity = std::numeric_limits<float>::infinity();

void find_exposed(std::span<const float> stresses, std::span<const float> strengths,
                  std::vector<HotSpotIndex>& exposed) {
  constexpr int chunk = 32;
  vectorised([&exposed, stress = stresses.data(), strength = strengths.data(),
              cracks = static_cast<int>(strengths.size())] {
    const auto scan = [&](int first, int count) {
      std::uint32_t bits = 0;
      CRACKFALL_SIMD_REDUCE(| : bits)
      for (int i = 0; i < count; ++i) {
        bits |= ((stress + first)[i] < (strength + first)[i] ? 0U : 1U) << i;
      }
      for (; bits != 0; bits &= bits - 1)
        exposed.push_back(HotSpotIndex{first + std::countr_zero(bits)});
    };
    const int whole = cracks / chunk * chunk;
    for (int first = 0; first < whole; first += chunk) scan(first, chunk);
    scan(whole, cracks - whole);
  });
}

int first_hot_spot(const Model& model, int member) {
  if (const int extreme = member - storm_step(model, 0); extreme >= 0)
    return static_cast<int>(model.hot_spots.size()) + extreme;
  const auto first = std::ranges::lower_bound(model.hot_spots, member, {}, &HotSpot::member);
  return static_cast<int>(first - model.hot_spots.begin());
}

}  // namespace

std::vector<int> forced_sequence(const Model& model, std::span<const int> members,
                                 std::span<const int> hot_spots) {
  std::vector<int> sequence(hot_spots.begin(), hot_spots.end());
  for (std::size_t step = 0; step < sequence.size(); ++step) {
    if (sequence[step] == Damage::overload) sequence[step] = first_hot_spot(model, members[step]);
  }
  return sequence;
}

Cascade::Cascade(const Model& model, const Variables& variables, const DamageStates& states,
                 const Schedule& schedule, const Screen* screen, bool with_bounds)
    : model_(model),
      schedule_(schedule),
      screen_(screen),
      memo_(states, with_bounds),
      cracks_(variables, states),
      inspector_(variables, schedule),
      storms_(variables, states) {
  require(!schedule.has_findings(), "plain samples cannot allow for inspection records");
  strengths_.resize(variables.hot_spots().size());
}

void Cascade::start(const Sample& sample, const Limits& limits) {
  sample_ = &sample;
  outcome_ = {};
  loaded_ = nullptr;
  now_ = 0;
  past_.clear();
  visits_.clear();
  alerts_.clear();
  damage_.clear();
  memo_.release();
  cracks_.start(sample.scale, limits.horizon);
  storms_.start(limits.with_storms ? sample.u : std::span<const double>{});
  if (screen_ == nullptr) {
    std::fill(strengths_.begin(), strengths_.end(), -float_infinity);
    return;
  }
  screen_->strengths(sample, strengths_);
}

// A crack that becomes active late first goes through all that the others have.
void Cascade::activate_exposed(const DamageState& state) {
  if (cracks_.size() == strengths_.size()) return;
  exposed_.clear();
  find_exposed(state.log_equivalents, strengths_, exposed_);
  for (const HotSpotIndex hot_spot : exposed_) strengths_[number(hot_spot)] = float_infinity;
  if (exposed_.empty()) return;

  const std::size_t first = cracks_.size();
  cracks_.activate(exposed_, *sample_);
  std::size_t v = 0;
  for (std::size_t s = 0; s < past_.size(); ++s) {
    if (s == 0 || past_[s].state != past_[s - 1].state) cracks_.load(*past_[s].state, first);
    cracks_.spend(past_[s].duration, first);
    for (; v < visits_.size() && visits_[v].segments == s + 1; ++v) {
      inspect(schedule_.visits()[v], visits_[v].broken, s + 1, first);
    }
  }
}

void Cascade::advance(const DamageState& state, double duration) {
  cracks_.spend(duration, 0);
  past_.push_back({&state, duration, now_});
  now_ += duration;
}

void Cascade::lose(int member, int hot_spot) {
  outcome_.first_time = std::min(outcome_.first_time, now_);
  damage_.lose(member, hot_spot);
}

void Cascade::visit() {
  const Schedule::Visit& visit = schedule_.visit(visits_.size(), alerts_);
  PastVisit& past = visits_.emplace_back(PastVisit{past_.size(), {}});
  std::ranges::set_intersection(damage_.lost, visit.members, std::back_inserter(past.broken));
  damage_.restore(past.broken);
  const Found found = inspect(visit, past.broken, past_.size(), 0);
  if (visit.is_watched && (found.any_crack || !past.broken.empty()))
    alerts_.push_back(visit.inspection.time);
  if (visit.inspection.follows) outcome_.follow_up_cost += visit.inspection.follows->cost;
  if (visit.renews_all() && found.repairs > 0) loaded_ = nullptr;
}

// The slots from `first` on, after so many segments of the past.
Found Cascade::inspect(const Schedule::Visit& visit, std::span<const int> broken,
                       std::size_t segments, std::size_t first) {
  const Found found =
      inspector_.inspect(visit, broken, *sample_, std::span(past_).first(segments), cracks_, first);
  outcome_.repairs += found.repairs;
  outcome_.repair_cost += found.repairs * visit.inspection.repair.cost;
  return found;
}

// Breaks members until the structure collapses, or nothing more breaks by `time`.
bool Cascade::collapses_by(double time, std::size_t most_breaks) {
  while (damage_.sequence.size() < most_breaks) {
    const DamageState& state = memo_.state(damage_);
    if (state.collapsed) return true;
    if (state.overloaded != DamageState::none) {
      lose(state.overloaded, Damage::overload);
      continue;
    }
    if (&state != loaded_) {
      activate_exposed(state);
      cracks_.load(state, 0);
      loaded_ = &state;
    }
    const Break next = cracks_.next_break(past_, now_, time - now_);
    if (const auto storm =
            storms_.strike(state, next.hot_spot != nullptr ? next.delay : time - now_)) {
      now_ += storm->delay;
      damage_.lose(storm_step(model_, storm->extreme), Damage::overload);
      return true;
    }
    if (next.hot_spot == nullptr) break;
    advance(state, next.delay);
    lose(next.hot_spot->member, next.hot_spot->place);
  }
  return false;
}

Outcome Cascade::run(const Sample& sample, const Limits& limits) {
  start(sample, limits);
  const std::vector<Schedule::Visit>& visits = schedule_.visits();
  while (true) {
    const Schedule::Visit* due = visits_.size() < visits.size() ? &visits[visits_.size()] : nullptr;
    if (due != nullptr && due->inspection.time > limits.horizon) due = nullptr;
    const double until = due != nullptr ? due->inspection.time : limits.horizon;
    if (collapses_by(until, limits.most_breaks)) {
      outcome_.time = now_;
      break;
    }
    if (due == nullptr || damage_.sequence.size() == limits.most_breaks) break;
    advance(*loaded_, until - now_);
    now_ = until;
    visit();
  }
  return outcome_;
}

void Cascade::force(const Sample& sample, const Forcing& forcing, std::span<double> lives) {
  const auto& [sequence, at_once] = forcing;
  start(sample, {});
  std::fill(lives.begin(), lives.end(), infinity);
  const std::size_t first_storm = model_.hot_spots.size();
  const std::size_t count = first_storm + storms_.size();
  for (std::size_t step = 0; 2 * step * count < lives.size(); ++step) {
    const DamageState& state = memo_.state(damage_);
    if (state.collapsed) return;
    double* life = &lives[2 * step * count];
    if (state.overloaded != DamageState::none) {
      life[first_hot_spot(model_, state.overloaded)] = 0;
    } else {
      activate_exposed(state);
      cracks_.load(state, 0);
      for (std::size_t slot = 0; slot < cracks_.size(); ++slot) {
        life[cracks_.place(slot)] = cracks_.time_to_break(slot, past_, infinity);
        life[count + cracks_.place(slot)] = cracks_.damage_rate(slot, life[cracks_.place(slot)]);
      }
      for (std::size_t k = 0; k < storms_.size(); ++k) {
        const double rate = storms_.rate(state, k);
        if (rate == 0) continue;
        life[first_storm + k] = (storms_.clock(k) - storms_.exposure(past_, k)) / rate;
        life[count + first_storm + k] = rate / storms_.clock(k);
      }
    }
    if (step == sequence.size() || std::cmp_greater_equal(sequence[step], first_storm)) return;
    if (!at_once) {
      if (life[sequence[step]] == infinity) return;
      if (state.overloaded == DamageState::none) advance(state, life[sequence[step]]);
    }
    lose(model_.hot_spots[sequence[step]].member, sequence[step]);
  }
}

}  // namespace crackfall::internal
