// The responses of the intact structure from which those of damage states are superposed. Each is
// found when it is first needed, and cached.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "crackfall/runtime/bounded_cache.hpp"
#include "crackfall/structure/factorised.hpp"

namespace crackfall::internal {

class IntactResponses {
 public:
  /// Keeps references to its arguments.
  IntactResponses(const Mesh& mesh, const Factorised& intact, const LoadCases& cases);

  [[nodiscard]] const StressTable& table() const { return *intact_.table(); }
  [[nodiscard]] std::size_t loads() const { return cases_.loads.size(); }
  [[nodiscard]] double root_energy_per_stress(std::size_t basic_force) const {
    return mesh_.root_energy_per_stress[basic_force];
  }

  [[nodiscard]] std::shared_ptr<const Column> column(std::size_t basic_force) const;

  /// The extremes over each point's history under a load.
  [[nodiscard]] const Extremes& extremes(std::size_t load) const { return extremes_[load]; }
  /// The same for weighted sums of the stresses of some points. `weights` is (sums, points).
  [[nodiscard]] std::vector<Interval> extremes(std::size_t load, std::span<const int> points,
                                               std::span<const double> weights) const;

 private:
  struct StressHistory {
    std::vector<double> stresses;
    [[nodiscard]] std::size_t bytes() const { return stresses.size() * sizeof(double); }
  };

  [[nodiscard]] std::shared_ptr<const StressHistory> history(std::size_t load, int point) const;

  const Mesh& mesh_;
  const Factorised& intact_;
  const LoadCases& cases_;
  std::vector<Extremes> extremes_;
  BoundedCache<std::size_t, Column> columns_;
  BoundedCache<std::size_t, StressHistory> histories_;
};

}  // namespace crackfall::internal
