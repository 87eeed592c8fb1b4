// What a batch of samples did, and running sums over many batches in bounded memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "crackfall/cascade/cascade.hpp"

namespace crackfall::internal {

/// Counts distinct damage states by their smallest hashes: exact up to `capacity`, and within
/// about 0.4% beyond. It does not depend on the order of the samples or on what the cache held.
struct StateCount {
  static constexpr std::size_t capacity = 65536;

  void add(std::vector<std::uint64_t> more);
  /// With the intact state.
  [[nodiscard]] std::uint64_t count() const;

  std::vector<std::uint64_t> hashes;  ///< Sorted.
};

struct Event {
  std::uint64_t sample;
  double weight;
  Outcome outcome;
  std::size_t breaks;
};

/// The samples in which anything happened, in their order.
struct Events {
  std::uint64_t samples = 0;
  double horizon = infinity;
  double age = 0;
  std::vector<Event> events{};
  std::vector<int> members{};    ///< The sequence of each event, one after another.
  std::vector<int> hot_spots{};  ///< For each of `members`, as in `Damage`.
  StateCount states{};
};

/// Of the weights of the samples in which something holds.
struct Sums {
  std::uint64_t count = 0;
  double weights = 0;
  double squares = 0;

  void add(const Sums& other) {
    count += other.count;
    weights += other.weights;
    squares += other.squares;
  }
};

/// 0 where each member has just one, so that the members' sums say it all.
inline std::size_t counted_hot_spots(const Model& model) {
  return model.hot_spots.size() > model.members.size() ? model.hot_spots.size() : 0;
}

struct Tally {
  /// Sequences that first appear after so many others count in the totals alone.
  static constexpr std::size_t most_sequences = 100'000;
  static constexpr std::size_t time_bins = 240;

  explicit Tally(std::size_t members = 0, std::size_t hot_spots = 0)
      : starts(members),
        takes_part(members),
        breaks(members),
        hot_spot_starts(hot_spots),
        hot_spot_takes_part(hot_spots) {}

  void add(const Events& batch);
  void add(const Tally& other);

  /// How many samples the sums are over.
  [[nodiscard]] double standing() const { return static_cast<double>(samples) - fallen.weights; }

  std::uint64_t samples = 0;
  /// Those that collapsed by the age. They have no part in any other sum.
  Sums fallen;
  Sums collapse;
  Sums any_break;
  double largest_weight = 0;  ///< Of a collapse.
  std::map<std::vector<int>, Sums> sequences;
  // Sums of weights, by step: see `storm_step`.
  std::vector<double> starts;      ///< It is the first of a collapse.
  std::vector<double> takes_part;  ///< It is part of a collapse.
  std::vector<double> breaks;      ///< It breaks, with or without a collapse.
  // The same by hot spot, for breaks by fatigue. See `counted_hot_spots`.
  std::vector<double> hot_spot_starts;
  std::vector<double> hot_spot_takes_part;
  /// The weights of the collapses in equal parts of the horizon.
  std::vector<double> by_time = std::vector<double>(time_bins);
  StateCount states;

 private:
  void add_sequence(const std::vector<int>& sequence, const Sums& sums);
};

}  // namespace crackfall::internal
