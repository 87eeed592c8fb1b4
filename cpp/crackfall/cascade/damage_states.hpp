// What the loads do to a structure that has lost a set of members. It is the same for every sample,
// so each state is found once and cached.
//
// Under a long moving load, exact ranges for all members cost far more than a cascade needs: few
// cracks come near to breaking next. A loose state holds upper bounds, and finds a crack's exact
// ranges when they are first asked for.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/cascade/damage.hpp"
#include "crackfall/cascade/solved_states.hpp"
#include "crackfall/cascade/stresses.hpp"
#include "crackfall/cascade/variables.hpp"
#include "crackfall/fatigue/cycles.hpp"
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
  /// in a loose state: see `DamageStates::log_range`.
  std::vector<double> log_ranges{};
  /// By hot spot: ln of a constant range that, at `total_cycles`, does at least as much damage.
  std::vector<float> log_equivalents{};

  struct Loose {
    Redistribution redistribution;
    double least_force;
    /// Both are laid out as `log_ranges`. Threads that race find the same exact value.
    std::vector<float> upper_bounds;
    SparseMemo exact;

    [[nodiscard]] std::size_t bytes() const {
      return redistribution.bytes() + upper_bounds.size() * sizeof(float) + exact.bytes();
    }
  };
  std::unique_ptr<Loose> loose{};

  [[nodiscard]] std::size_t bytes() const {
    return sizeof(*this) + log_ranges.size() * sizeof(double) +
           log_equivalents.size() * sizeof(float) + (loose ? loose->bytes() : 0);
  }
};

class DamageStates {
 public:
  /// `exponents` gives, by group, the range of m for which `log_equivalents` must hold.
  /// `model` and `variables` must outlive this object. A `solver` takes the structure's place.
  DamageStates(const Model& model, const Variables& variables,
               const std::vector<std::array<double, 2>>& exponents,
               std::shared_ptr<SolvedStates> solver, std::size_t cache_bytes);

  [[nodiscard]] const DamageState& intact() const { return intact_; }
  /// Turns a sequence of losses into the key of its state, which decides every bit of that.
  void make_key(std::vector<int>& sequence) const;
  /// `lost` is such a key. Whether a state that `may_be_loose` is so depends on it and the model.
  [[nodiscard]] std::shared_ptr<const DamageState> state(const std::vector<int>& lost,
                                                         bool may_be_loose) const;
  /// The exact entry of `log_ranges`.
  [[nodiscard]] double log_range(const DamageState& state, std::size_t row,
                                 HotSpotIndex hot_spot) const {
    if (state.loose) return sharpened(*state.loose, row, hot_spot);
    return state.log_ranges[row * variables_.hot_spots().size() + number(hot_spot)];
  }
  /// Empty if the state has collapsed. A solver gives only the ranges.
  [[nodiscard]] std::optional<Stresses> stresses(std::span<const int> lost) const;

  [[nodiscard]] const std::vector<LoadCycles>& loads() const { return loads_; }
  [[nodiscard]] double total_cycles() const { return total_cycles_; }
  [[nodiscard]] const StressPoints& points() const { return points_; }
  /// One of the two is null.
  [[nodiscard]] const Structure* structure() const { return structure_.get(); }
  [[nodiscard]] const SolvedStates* solver() const { return solver_.get(); }

 private:
  struct SetHash {
    std::size_t operator()(const std::vector<int>& lost) const;
  };

  [[nodiscard]] DamageState analyse(std::span<const int> lost, bool may_be_loose) const;
  [[nodiscard]] double sharpened(DamageState::Loose& loose, std::size_t row,
                                 HotSpotIndex index) const;
  /// With the stress concentration factor; 0 if the crack does not grow.
  [[nodiscard]] double hot_spot_range(const CrackingHotSpot& hot_spot, double range,
                                      double highest) const;
  [[nodiscard]] std::optional<Stresses> solved_stresses(std::span<const int> lost) const;
  void add_row(DamageState& state, std::size_t load, const Stresses& stresses) const;
  void add_lesser_cycles(DamageState& state, const Superposition& response,
                         const Stresses& stresses) const;
  void add_equivalents(DamageState& state) const;

  const Model& model_;
  const Variables& variables_;
  std::vector<std::array<double, 2>> exponents_;
  std::vector<LoadCycles> loads_;
  double total_cycles_ = 0;
  LoadCases cases_;
  StressPoints points_;
  bool has_long_crossings_;
  StressGauge gauge_;
  std::shared_ptr<SolvedStates> solver_;
  std::unique_ptr<Structure> structure_;
  DamageState intact_;
  BoundedCache<std::vector<int>, DamageState, SetHash> cache_;
};

}  // namespace crackfall::internal
