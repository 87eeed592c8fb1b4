#include "crackfall/conditional/candidates.hpp"

#include <algorithm>
#include <utility>

namespace crackfall::internal {
namespace {

// Of the heaviest candidate of the hot spot, which stakes it.
constexpr double most_staked = 0.02;

void sort_in_time(std::span<NextBreak> breaks) {
  std::ranges::sort(breaks, [](const NextBreak& a, const NextBreak& b) {
    return a.delay < b.delay || (a.delay == b.delay && a.slot < b.slot);
  });
}

void give_ties_to_earlier_hot_spots(std::span<NextBreak> breaks, double now) {
  for (std::size_t first = 0, end = 1; first < breaks.size(); first = end++) {
    const double latest = with_ties(breaks[first].delay, now);
    while (end < breaks.size() && breaks[end].delay <= latest) ++end;
    if (end - first == 1) continue;
    std::ranges::stable_sort(breaks.subspan(first, end - first), {}, &NextBreak::place);
  }
}

}  // namespace

double Candidates::next_breaks(Condition& condition, const DamageState& state,
                               const Outlook& outlook, Draws& draws, std::vector<NextBreak>& out) {
  const Lend lend(condition, cracks);
  const double limit = outlook.limit;
  std::vector<double>& probabilities = condition.probabilities;
  cracks.load(state, 0);
  out.clear();
  for (std::size_t slot = cracks.next_doubt(0, limit); slot < cracks.size();) {
    const std::size_t hot_spot = number(cracks.hot_spot(slot));
    const std::size_t first = out.size();
    double& heaviest = *std::max_element(probabilities.data() + starts[hot_spot],
                                         probabilities.data() + starts[hot_spot + 1]);
    for (auto i = slot; std::cmp_less(i, starts[hot_spot + 1]); ++i) {
      const double stake = std::min(outlook.least_probability, most_staked) * heaviest;
      if (probabilities[i] > 0 && probabilities[i] < stake && cracks.may_break(i, limit))
        wager(probabilities[i], heaviest, stake, draws);
    }
    double lasting = 0;
    for (int i = starts[hot_spot]; i < starts[hot_spot + 1]; ++i) {
      const double delay = probabilities[i] > 0 && cracks.may_break(i, limit)
                               ? cracks.time_to_break(i, condition.past, limit)
                               : infinity;
      if (std::isnan(delay)) throw InputError(life_overflows);
      if (delay <= limit) {
        out.push_back({std::max(delay, 0.0), 0, 0, i, cracks.member(i), cracks.place(i)});
      } else {
        lasting += probabilities[i];
      }
    }
    // From the last backwards, since 1 less the earlier ones would lose a small remainder.
    sort_in_time(std::span(out).subspan(first));
    for (std::size_t i = out.size(); i-- > first;) {
      const double before = lasting + probabilities[out[i].slot];
      out[i].chance = probabilities[out[i].slot] / before;
      out[i].spared = std::exchange(lasting, before) / before;
    }
    slot = cracks.next_doubt(starts[hot_spot + 1], limit);
  }

  sort_in_time(out);
  give_ties_to_earlier_hot_spots(out, outlook.now);
  double none_yet = 1;
  std::size_t count = 0;
  for (; count < out.size() && none_yet > 0; ++count) {
    out[count].chance *= none_yet;
    none_yet *= out[count].spared;
  }
  out.resize(count);
  return none_yet;
}

void Candidates::advance(Condition& condition, double delay, std::span<const NextBreak> passed) {
  condition.past.push_back(segment_after(condition.past, *condition.progress.state, delay));
  for (const NextBreak& other : passed) condition.probabilities[other.slot] = 0;
  const Lend lend(condition, cracks);
  cracks.spend(delay, 0);
}

void Candidates::confirm(Condition& condition, int slot) const {
  const std::size_t hot_spot = number(cracks.hot_spot(slot));
  for (int i = starts[hot_spot]; i < starts[hot_spot + 1]; ++i) {
    condition.probabilities[i] = i == slot ? 1 : 0;
  }
}

}  // namespace crackfall::internal
