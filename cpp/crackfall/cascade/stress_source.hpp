// Where the stresses of a damage state come from: the model's structure, or a user's solver.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/cascade/solved_states.hpp"
#include "crackfall/cascade/stresses.hpp"
#include "crackfall/structure/pushover.hpp"

namespace crackfall::internal {

class StressSource {
 public:
  struct Found {
    Stresses stresses;
    std::optional<Superposition> response{};  ///< Empty from a solver, which gives only ranges.
  };

  /// `model` must outlive this object. Refuses one that has collapsed or is overloaded as it
  /// stands.
  StressSource(const Model& model, std::shared_ptr<SolvedStates> solver);

  /// Turns a sequence of losses into the key of its state, which decides every bit of that.
  void make_key(std::vector<int>& sequence) const;
  /// `lost` is such a key. Empty if the state has collapsed. For `as_bounds`, see `StressGauge`.
  [[nodiscard]] std::optional<Found> find(std::span<const int> lost, bool as_bounds) const;

  /// Of a state that stands, against one of the model's extreme loads.
  [[nodiscard]] double capacity(std::span<const int> lost, std::size_t extreme) const;
  /// No more than that, and far cheaper.
  [[nodiscard]] double least_capacity(const Found& found, std::span<const int> lost,
                                      std::size_t extreme) const;

  [[nodiscard]] const std::vector<LoadCycles>& loads() const { return loads_; }
  [[nodiscard]] const LoadCases& cases() const { return cases_; }
  [[nodiscard]] const StressPoints& points() const { return points_; }
  [[nodiscard]] const StressGauge& gauge() const { return gauge_; }
  /// One of the two is null.
  [[nodiscard]] const Structure* structure() const { return structure_.get(); }
  [[nodiscard]] const SolvedStates* solver() const { return solver_.get(); }

 private:
  [[nodiscard]] Pushover pushover() const { return {model_, *structure_, cases_, points_}; }

  const Model& model_;
  std::vector<LoadCycles> loads_;
  LoadCases cases_;
  StressPoints points_;
  StressGauge gauge_;
  std::shared_ptr<SolvedStates> solver_;
  std::unique_ptr<Structure> structure_;
};

}  // namespace crackfall::internal
