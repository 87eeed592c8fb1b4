#include "crackfall/planning/forecast.hpp"

#include <algorithm>
#include <cmath>

#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

// Of the numbers in all the courses that are kept.
constexpr std::size_t most_kept = std::size_t{1} << 25;
// Of the time up to the start: how long a member that is broken by then has been so. Breaks come
// ever faster, so most are recent.
constexpr double usual_wait = 0.2;

}  // namespace

Forecast::Forecast(const Simulator& simulator, const Schedule& records, Calendar calendar)
    : simulator_(simulator), records_(records), calendar_(std::move(calendar)) {
  const Calendar::ByLag& tabled = calendar_.lag_steps;
  const auto lag_after = [](std::size_t whole) { return static_cast<float>(whole) + 0.5F; };
  for (std::size_t whole = 0; whole == 0 || lag_after(whole) < tabled.back(); ++whole) {
    const float lag = lag_after(whole);
    const auto below = static_cast<std::size_t>(
        std::upper_bound(tabled.begin(), tabled.end() - 1, lag) - tabled.begin() - 1);
    lags_.emplace_back(below, (lag - tabled[below]) / (tabled[below + 1] - tabled[below]));
  }
}

// `is_needed` is by member.
void Forecast::add_spots(const std::vector<bool>& is_needed, const Execution& execution) {
  const Variables& variables = simulator_.variables();
  std::vector<std::pair<HotSpotIndex, Spot*>> added;
  for (std::size_t i = 0; i < variables.hot_spots().size(); ++i) {
    const auto hot_spot = static_cast<HotSpotIndex>(i);
    if (is_needed[variables.hot_spot(hot_spot).member] && !spots_[hot_spot].renewal)
      added.emplace_back(hot_spot, &spots_[hot_spot]);
  }
  parallel_for(added.size(), execution, [&](std::size_t i, int) {
    const auto [hot_spot, spot] = added[i];
    const bool has_size =
        simulator_.model().details[variables.hot_spot(hot_spot).detail].critical > 0;
    spot->renewal = std::make_unique<Renewal>(simulator_, records_, calendar_, hot_spot, has_size);
  });
}

std::vector<Forecast::Spot*> Forecast::spots_of(int member) {
  std::vector<Spot*> own;
  for (auto& [hot_spot, spot] : spots_) {
    if (simulator_.variables().hot_spot(hot_spot).member == member) own.push_back(&spot);
  }
  return own;
}

Forecast::Chain Forecast::chain_of(const Mode& mode) {
  Chain chain{{}, {}, mode.waits, {}};
  double weakness = 0;
  for (const Spot* spot : spots_of(mode.initiator)) {
    chain.initiators.push_back(spot);
    const double own = spot->renewal->breaking_weakness();
    if (weakness == 0 || (own != 0 && own < weakness)) weakness = own;
  }
  for (const auto& [member, lost] : mode.followers) {
    const auto state = simulator_.states().state(simulator_.state_key(lost), true);
    require(!state->collapsed && state->overloaded == DamageState::none,
            "a mode's member can break by fatigue only in a state that stands");
    std::vector<Exposure>& exposures = chain.followers.emplace_back();
    for (Spot* spot : spots_of(member)) {
      if (!spot->exposures.contains(lost)) {
        spot->exposures[lost] = spot->renewal->expose(*state, weakness);
        spot->courses.clear();
      }
      exposures.push_back({spot, spot->exposures[lost]});
    }
  }
  return chain;
}

void Forecast::set(const std::vector<std::vector<int>>& items, const std::vector<Mode>& modes,
                   const Execution& execution) {
  const Model& model = simulator_.model();
  std::vector<bool> is_needed(model.members.size());
  for (const std::vector<int>& item : items)
    is_needed[model.hot_spots.at(item.at(0)).member] = true;
  for (const Mode& mode : modes) {
    is_needed.at(mode.initiator) = true;
    for (const Mode::Follower& follower : mode.followers) is_needed.at(follower.member) = true;
  }
  add_spots(is_needed, execution);
  for (auto& [hot_spot, spot] : spots_) {
    const CrackingHotSpot& own = simulator_.variables().hot_spot(hot_spot);
    spot.items.clear();
    spot.member_items.clear();
    spot.course = nullptr;
    for (std::size_t i = 0; i < items.size(); ++i) {
      if (model.hot_spots[items[i][0]].member == own.member) spot.member_items.push_back(i);
      if (std::ranges::find(items[i], own.place) != items[i].end()) spot.items.push_back(i);
    }
  }
  modes_.clear();
  for (const Mode& mode : modes) modes_.push_back(chain_of(mode));
}

void Forecast::update(Spot& spot, std::span<const std::uint8_t> plan) {
  std::vector<std::uint8_t> methods(steps());
  for (const std::size_t item : spot.member_items) {
    const bool is_own = std::ranges::find(spot.items, item) != spot.items.end();
    for (std::size_t t = 0; t < methods.size(); ++t) {
      const std::uint8_t method = plan[item * steps() + t];
      methods[t] = std::max(methods[t], is_own ? method : std::min<std::uint8_t>(method, 1));
    }
  }
  spot.has_changed = spot.course == nullptr || spot.course->methods != methods;
  if (!spot.has_changed) return;
  require(std::ranges::max(methods) <= calendar_.pods.size(), "a plan has an unknown method");
  const std::size_t each = steps() * (4 + 2 * Calendar::lags * spot.renewal->exposures());
  if (spot.courses.size() * each * spots_.size() > most_kept) spot.courses.clear();
  const auto [place, is_new] = spot.courses.try_emplace({methods.begin(), methods.end()});
  if (is_new) place->second = spot.renewal->follow(methods);
  spot.course = &place->second;
}

// The chance of collapse in a step, so many steps after that in which the initiator broke.
double Forecast::completes(const Chain& chain, std::size_t step, std::size_t since) const {
  const auto at = [&](const Calendar::ByLag& values, std::size_t whole) {
    const auto [below, way] = lags_[std::min(whole, lags_.size() - 1)];
    return values[below] + way * (values[below + 1] - values[below]);
  };
  double before = chain.followers.empty() && since == 0 ? 0 : 1;
  double after = 1;
  for (const std::vector<Exposure>& follower : chain.followers) {
    double at_start = 0;
    double at_end = 0;
    for (const auto [spot, number] : follower) {
      const Calendar::ByLag& first = spot->course->exposed[number].at_start[step];
      const Calendar::ByLag& last = spot->course->exposed[number].at_end[step];
      at_start += (1 - at_start) * (since > 0 ? at(first, since - 1) : (first[0] + last[0]) / 2);
      at_end += (1 - at_end) * at(last, since);
    }
    before *= at_start;
    after *= at_end;
  }
  if (!chain.waits) return std::max(after - before, 0.0);
  return (before + after) / 2 * (calendar_.edges[step + 1] - calendar_.edges[step]);
}

void Forecast::find_risks(Chain& chain) const {
  chain.risks.assign(steps(), 0);
  const auto waited =
      static_cast<std::size_t>(1 + usual_wait * calendar_.edges[0] / calendar_.step());
  struct SinceVisit {
    const Course* course;
    std::size_t first;  // The step of the last visit.
    double earlier;     // The chance that it is broken from before that.
  };
  std::vector<SinceVisit> initiators;
  initiators.reserve(chain.initiators.size());
  for (const Spot* spot : chain.initiators)
    initiators.push_back({spot->course, 0, spot->course->broken_at_start});

  // What follows a break is dear to find, and the same at whichever hot spot it is.
  for (std::size_t t = 0; t < steps(); ++t) {
    std::size_t first = t;
    double earlier = 0;
    for (SinceVisit& own : initiators) {
      if (own.course->methods[t] != 0) own = {own.course, t, 0};
      // With no follower, it makes no difference how long ago the break was.
      if (chain.followers.empty() && own.first < t) own.earlier += own.course->breaks[own.first++];
      first = std::min(first, own.first);
      earlier += own.earlier;
    }
    if (earlier > 0) chain.risks[t] += earlier * completes(chain, t, waited + t);
    for (std::size_t broke = first; broke <= t; ++broke) {
      double breaks = 0;
      for (const SinceVisit& own : initiators)
        breaks += broke >= own.first ? own.course->breaks[broke] : 0;
      if (breaks > 0) chain.risks[t] += breaks * completes(chain, t, t - broke);
    }
  }
}

void Forecast::evaluate(std::span<const std::uint8_t> plan, std::span<double> out) {
  const std::span repairs = out.last(steps());
  std::ranges::fill(repairs, 0);
  for (auto& [hot_spot, spot] : spots_) {
    require(spot.member_items.empty() || (spot.member_items.back() + 1) * steps() <= plan.size(),
            "a plan needs a row for each item");
    update(spot, plan);
    for (std::size_t t = 0; t < steps(); ++t) repairs[t] += spot.course->repairs[t];
  }
  const auto has_changed = [](const Exposure& exposure) { return exposure.spot->has_changed; };
  for (std::size_t i = 0; i < modes_.size(); ++i) {
    Chain& chain = modes_[i];
    if (chain.risks.empty() || std::ranges::any_of(chain.initiators, &Spot::has_changed) ||
        std::ranges::any_of(chain.followers, [&](const std::vector<Exposure>& follower) {
          return std::ranges::any_of(follower, has_changed);
        })) {
      find_risks(chain);
    }
    std::ranges::copy(chain.risks, out.subspan(i * steps()).begin());
  }
}

}  // namespace crackfall::internal
