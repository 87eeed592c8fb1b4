// What the loads do to a structure that has lost a set of members. It is the same for every sample,
// so each state is found once and cached.
//
// Under a long moving load, exact ranges for all members cost far more than a cascade needs: few
// cracks come near to breaking next. A state may then hold upper bounds, and finds a crack's exact
// ranges when they are first asked for.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/cascade/damage.hpp"
#include "crackfall/cascade/stress_source.hpp"
#include "crackfall/cascade/variables.hpp"
#include "crackfall/fatigue/timeline.hpp"
#include "crackfall/runtime/bounded_cache.hpp"
#include "crackfall/runtime/sparse_memo.hpp"
#include "crackfall/structure/structure.hpp"

namespace crackfall::internal {

struct DamageState {
  static constexpr int none = -1;

  bool collapsed = false;
  int overloaded = none;  ///< The most overstressed member. It fails at once, so no more is kept.

  /// One row of stress ranges for each load, or for each cycle of its crossing under rainflow.
  std::vector<std::size_t> row_loads{};
  /// (rows, hot spots), with the stress concentration factor; -infinity where nothing grows. Empty
  /// where it has `bounds`: see `DamageStates::log_range`.
  std::vector<double> log_ranges{};
  /// By hot spot: ln of a constant range that, at `total_cycles`, does at least as much damage as
  /// the loads at their greatest severity.
  std::vector<float> log_equivalents{};

  struct RangeBounds {
    Redistribution redistribution;
    double least_force;
    /// Both are laid out as `log_ranges`. Threads that race find the same exact value.
    std::vector<float> upper_bounds;
    SparseMemo exact;

    [[nodiscard]] std::size_t bytes() const {
      return redistribution.bytes() + upper_bounds.size() * sizeof(float) + exact.bytes();
    }
  };
  std::unique_ptr<RangeBounds> bounds{};

  struct Capacity {
    static constexpr double unknown = -1;

    double least = 0;
    /// See `DamageStates::capacity`. Threads that race find the same value.
    mutable std::atomic<double> exact = unknown;
  };
  std::vector<Capacity> capacities{};  ///< By extreme load.
  std::vector<int> key{};              ///< Kept only for those.

  [[nodiscard]] std::size_t bytes() const {
    return sizeof(*this) + log_ranges.size() * sizeof(double) +
           log_equivalents.size() * sizeof(float) + (bounds ? bounds->bytes() : 0) +
           capacities.size() * sizeof(Capacity) + key.size() * sizeof(int);
  }
};

class DamageStates {
 public:
  /// `exponents` gives, by group, the range of m for which `log_equivalents` must hold.
  /// Keeps references to `model`, `variables` and `source`.
  DamageStates(const Model& model, const Variables& variables,
               std::vector<std::array<double, 2>> exponents, const StressSource& source,
               Timeline timeline, std::size_t cache_bytes);

  [[nodiscard]] const DamageState& intact() const { return intact_; }
  /// `lost` is a key of the source. Whether a state that `may_be_bounds` is so depends on it and
  /// the model.
  [[nodiscard]] std::shared_ptr<const DamageState> state(const std::vector<int>& lost,
                                                         bool may_be_bounds) const;
  /// The exact entry of `log_ranges`.
  [[nodiscard]] double log_range(const DamageState& state, std::size_t row,
                                 HotSpotIndex hot_spot) const {
    if (state.bounds) return sharpened(*state.bounds, row, hot_spot);
    return state.log_ranges[row * variables_.hot_spots().size() + number(hot_spot)];
  }

  /// By a pushover, when it is first asked for.
  [[nodiscard]] double capacity(const DamageState& state, std::size_t extreme) const;

  [[nodiscard]] const StressSource& source() const { return source_; }
  [[nodiscard]] const Timeline& timeline() const { return timeline_; }
  [[nodiscard]] const std::vector<LoadCycles>& loads() const { return loads_; }
  /// Of the loads' own `cycles`.
  [[nodiscard]] double total_cycles() const { return total_cycles_; }

 private:
  struct SetHash {
    std::size_t operator()(const std::vector<int>& lost) const;
  };

  [[nodiscard]] DamageState analyse(std::span<const int> lost, bool may_be_bounds) const;
  [[nodiscard]] double sharpened(DamageState::RangeBounds& bounds, std::size_t row,
                                 HotSpotIndex index) const;
  /// With the stress concentration factor; 0 if the crack does not grow.
  [[nodiscard]] double hot_spot_range(const CrackingHotSpot& hot_spot, double range,
                                      double highest) const;
  void add_row(DamageState& state, std::size_t load, const Stresses& stresses) const;
  void add_lesser_cycles(DamageState& state, const Superposition& response,
                         const Stresses& stresses) const;
  void add_equivalents(DamageState& state) const;

  const Model& model_;
  const Variables& variables_;
  std::vector<std::array<double, 2>> exponents_;
  const StressSource& source_;
  const std::vector<LoadCycles>& loads_;
  Timeline timeline_;
  double total_cycles_ = 0;
  bool has_long_crossings_;
  DamageState intact_;
  BoundedCache<std::vector<int>, DamageState, SetHash> cache_;
};

}  // namespace crackfall::internal
