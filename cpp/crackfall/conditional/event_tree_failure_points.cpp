// A failure point of a sequence is a standard normal point at which it happens in time.
#include <algorithm>
#include <cmath>

#include "crackfall/conditional/event_tree.hpp"

namespace crackfall::internal {

// Null if the sequence has one already.
std::vector<double>* EventTree::new_failure_point(const Damage& damage) {
  const auto [entry, is_new] = ledger_.outcome.failure_points.try_emplace(
      forced_sequence(question_.simulator->model(), damage.sequence, damage.hot_spots));
  return is_new ? &entry->second : nullptr;
}

// One for each hot spot, rising.
std::vector<int> EventTree::likeliest_slots(const Path& path,
                                            std::span<const double> probabilities) const {
  const std::vector<int>& starts = path.candidates->starts;
  const auto all = probabilities.begin();
  std::vector<int> slots(lattices_.size());
  for (std::size_t i = 0; i < slots.size(); ++i)
    slots[i] = static_cast<int>(std::max_element(all + starts[i], all + starts[i + 1]) - all);
  return slots;
}

std::vector<double> EventTree::normal_point(std::span<const int> slots) const {
  std::vector<Point> images(slots.size());
  for (std::size_t i = 0; i < images.size(); ++i) {
    for (std::size_t f = 0; f < variables_.fields_in_use(); ++f)
      images[i][f] = images_[f][slots[i]];
  }
  return split_.model_point(ledger_.outcome.shared, images);
}

// Each hot spot takes the likeliest of its candidates that the branch's likeliest break allows.
void EventTree::add_failure_point(const Branch& branch) {
  std::vector<double>* point = new_failure_point(damages_[branch.damage]);
  if (point == nullptr) return;
  const Path& path = *branch.path;
  Condition condition{.probabilities = path.condition.probabilities};
  for (int i = 0; i < branch.likeliest; ++i) condition.probabilities[path.breaks[i].slot] = 0;
  path.candidates->confirm(condition, path.breaks[branch.likeliest].slot);
  *point = normal_point(likeliest_slots(path, condition.probabilities));
  set_clocks(path, path.breaks[branch.likeliest].delay, std::nullopt, *point);
}

// The storm comes halfway to the first break of the likeliest candidates.
void EventTree::add_storm_failure_point(const Path& path, const Damage& damage, std::size_t extreme,
                                        double limit) {
  std::vector<double>* point = new_failure_point(damage);
  if (point == nullptr) return;
  const std::vector<int> slots = likeliest_slots(path, path.condition.probabilities);
  const auto first = std::ranges::find_if(path.breaks, [&](const NextBreak& next) {
    return std::ranges::binary_search(slots, next.slot);
  });
  const double delay = (first == path.breaks.end() ? limit : first->delay) / 2;
  *point = normal_point(slots);
  set_clocks(path, delay, extreme, *point);
}

// Only that of the `striking` load runs out, and does so after `delay`.
void EventTree::set_clocks(const Path& path, double delay, std::optional<std::size_t> striking,
                           std::span<double> point) const {
  constexpr double furthest = 37;  // Of a normal image, that still has a clock.
  for (std::size_t k = 0; k < storms_.size(); ++k) {
    const double exposure =
        storms_.exposure(path.condition.past, k) + storms_.rate(*path.damage.state, k) * delay;
    const double clock = k == striking ? exposure : std::max(2 * exposure, clock_at(0));
    const double image =
        clock < 1 ? -normal_quantile(-std::expm1(-clock)) : normal_quantile(std::exp(-clock));
    point[variables_.first_clock() + k] = std::clamp(image, -furthest, furthest);
  }
}

}  // namespace crackfall::internal
