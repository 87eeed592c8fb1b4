#include "crackfall/cascade/tally.hpp"

#include <algorithm>

#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {

void StateCount::add(std::vector<std::uint64_t> more) {
  if (hashes.size() == capacity) {
    std::erase_if(more, [&](std::uint64_t hash) { return hash >= hashes.back(); });
  }
  if (more.empty()) return;
  std::sort(more.begin(), more.end());
  const auto middle = hashes.insert(hashes.end(), more.begin(), more.end());
  std::inplace_merge(hashes.begin(), middle, hashes.end());
  hashes.erase(std::unique(hashes.begin(), hashes.end()), hashes.end());
  hashes.resize(std::min(hashes.size(), capacity));
}

std::uint64_t StateCount::count() const {
  if (hashes.size() < capacity) return hashes.size() + 1;
  return static_cast<std::uint64_t>(capacity * 0x1p64 / static_cast<double>(hashes.back()));
}

void Tally::add_sequence(const std::vector<int>& sequence, const Sums& sums) {
  const auto place = sequences.lower_bound(sequence);
  if (place != sequences.end() && place->first == sequence) {
    place->second.add(sums);
  } else if (sequences.size() < most_sequences) {
    sequences.emplace_hint(place, sequence, sums);
  }
}

void Tally::add(const Events& batch) {
  samples += batch.samples;
  states.add(batch.states.hashes);
  std::vector<int> sequence;
  auto next = batch.members.begin();
  for (const Event& event : batch.events) {
    const auto hot_spots =
        std::span(batch.hot_spots).subspan(next - batch.members.begin(), event.breaks);
    sequence.assign(next, next + static_cast<std::ptrdiff_t>(event.breaks));
    next += static_cast<std::ptrdiff_t>(event.breaks);
    const Sums one{1, event.weight, event.weight * event.weight};
    if (batch.age > 0 && event.outcome.time <= batch.age) {
      fallen.add(one);
      continue;
    }
    if (event.outcome.first_time < infinity) any_break.add(one);
    for (const int member : sequence) breaks[member] += event.weight;
    if (event.outcome.time == infinity) continue;
    collapse.add(one);
    largest_weight = std::max(largest_weight, event.weight);
    add_sequence(sequence, one);
    const auto bin = static_cast<std::size_t>(event.outcome.time / batch.horizon * time_bins);
    by_time[std::min(bin, time_bins - 1)] += event.weight;
    starts[sequence.front()] += event.weight;
    for (const int member : sequence) takes_part[member] += event.weight;
    if (hot_spot_starts.empty()) continue;
    if (hot_spots.front() != Damage::overload) hot_spot_starts[hot_spots.front()] += event.weight;
    for (const int hot_spot : hot_spots) {
      if (hot_spot != Damage::overload) hot_spot_takes_part[hot_spot] += event.weight;
    }
  }
}

void Tally::add(const Tally& other) {
  require(other.starts.size() == starts.size(), "a tally of ", other.starts.size(),
          " members cannot join one of ", starts.size());
  samples += other.samples;
  fallen.add(other.fallen);
  collapse.add(other.collapse);
  any_break.add(other.any_break);
  largest_weight = std::max(largest_weight, other.largest_weight);
  states.add(other.states.hashes);
  for (std::size_t bin = 0; bin < time_bins; ++bin) by_time[bin] += other.by_time[bin];
  for (const auto& [sequence, sums] : other.sequences) add_sequence(sequence, sums);
  for (std::size_t i = 0; i < starts.size(); ++i) {
    starts[i] += other.starts[i];
    takes_part[i] += other.takes_part[i];
    breaks[i] += other.breaks[i];
  }
  const std::size_t hot_spots = std::max(hot_spot_starts.size(), other.hot_spot_starts.size());
  for (auto* list : {&hot_spot_starts, &hot_spot_takes_part}) list->resize(hot_spots);
  for (std::size_t i = 0; i < other.hot_spot_starts.size(); ++i) {
    hot_spot_starts[i] += other.hot_spot_starts[i];
    hot_spot_takes_part[i] += other.hot_spot_takes_part[i];
  }
}

}  // namespace crackfall::internal
