// What storms do to a path. They are not drawn: their chance is computed, as that of a break is.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "crackfall/conditional/event_tree.hpp"

namespace crackfall::internal {
namespace {

// A pushover costs as much as some tens of damage states. So a path whose storms can hold no more
// than this many times the least weight gets one only now and then.
constexpr double pushover_price = 1;

}  // namespace

// 1 if the path's storms are always computed. Otherwise they are with this chance, and then count
// for that much more, so it is no less than their probability.
double EventTree::storm_chance(const Path& path, double limit) const {
  if (path.damage.lost.empty()) return 1;
  double rate = 0;
  for (std::size_t k = 0; k < storms_.size(); ++k) rate += storms_.most_rate(*path.damage.state, k);
  const double longest = path.outlasts > 0 ? limit : path.breaks.back().delay;
  const double most = -std::expm1(-rate * longest);
  return std::min(most * std::max(path.weight / (pushover_price * least_weight()), 1.0), 1.0);
}

// Books the collapses before the path's next break, and takes them from the chances of what else
// can happen.
void EventTree::meet_storms(Path& path, double limit) {
  const double chance = storm_chance(path, limit);
  if (chance < 1 && !(draws_.uniform() < chance)) return;
  std::vector<double> rates(storms_.size());
  for (std::size_t k = 0; k < rates.size(); ++k) rates[k] = storms_.rate(*path.damage.state, k);
  const double rate = std::accumulate(rates.begin(), rates.end(), 0.0);
  if (rate == 0) return;
  const auto survival = [&](double delay) {
    return chance == 1 ? std::exp(-rate * delay)
                       : std::max(1 + std::expm1(-rate * delay) / chance, 0.0);
  };

  const std::vector<double>& times = question_.times;
  auto next_time = std::ranges::upper_bound(times, path.now);
  double done = 0;
  double unbroken = path.weight;
  double total = 0;
  const auto book_until = [&](double delay) {
    while (done < delay && unbroken > 0) {
      const bool is_cut = next_time != times.end() && *next_time - path.now <= delay;
      const double end = is_cut ? *next_time - path.now : delay;
      const double weight =
          unbroken * std::exp(-rate * done) * -std::expm1(-rate * (end - done)) / chance;
      ledger_.collapse_at(path.now + (done + end) / 2, weight);
      total += weight;
      done = end;
      if (is_cut) ++next_time;
    }
  };
  for (NextBreak& next : path.breaks) {
    book_until(next.delay);
    unbroken *= next.spared;
    next.chance *= survival(next.delay);
  }
  book_until(limit);
  path.outlasts *= survival(limit);

  if (total == 0) return;
  ledger_.collapse_by(path.damage.hot_spots, total);
  add_step({.gains = only(aim::collapse, total)}, path, Step::none);
  for (std::size_t k = 0; k < rates.size(); ++k) {
    if (rates[k] == 0) continue;
    Damage damage = path.damage;
    damage.lose(storm_step(question_.simulator->model(), k), Damage::overload);
    ledger_.collapse(damage.sequence, total * (rates[k] / rate));
    if (ledger_.keeps(Extra::failure_points)) add_storm_failure_point(path, damage, k, limit);
  }
}

}  // namespace crackfall::internal
