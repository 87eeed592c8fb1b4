// The capacity of a damage state: the multiple of an extreme load, on top of the permanent one, at
// which it has collapsed.
//
// The load rises until a member reaches its strength. That one fails, then any that this
// overstresses, the worst first, and the load rises again. A member takes the worst position of a
// vehicle.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "crackfall/structure/structure.hpp"

namespace crackfall::internal {

/// `extreme` numbers the model's extreme loads, and `lost` is as for `Structure::respond`.
class Pushover {
 public:
  /// Keeps references to its arguments.
  Pushover(const Model& model, const Structure& structure, const LoadCases& cases,
           const StressPoints& points);

  /// Infinite if the members that are left never reach a strength.
  [[nodiscard]] double capacity(std::vector<int> lost, std::size_t extreme) const;
  /// No more than the multiple at which the first member fails, and so than the capacity.
  [[nodiscard]] double first_failure(const Superposition& response, std::span<const int> lost,
                                     std::size_t extreme) const;

 private:
  struct Failure {
    double multiple = unlimited;
    int member = 0;
    std::size_t point = 0;
    bool is_tensile = true;
    double utilisation = 1;
  };

  /// From `multiple` on. `steady` are the stresses that do not rise with the load.
  [[nodiscard]] Failure next_failure(std::size_t extreme, std::span<const double> steady,
                                     const Extremes& rising, std::span<const int> lost,
                                     double multiple) const;
  /// The permanent load, and the extreme one where it brings the failure.
  [[nodiscard]] std::vector<Term> load_at(const Failure& failure, const Superposition& response,
                                          std::size_t extreme) const;
  void keep_forces(const Failure& failure, std::span<const Term> load, std::span<const int> lost,
                   std::vector<double>& kept) const;

  const Model& model_;
  const Structure& structure_;
  const LoadCases& cases_;
  const StressPoints& points_;
  // By extreme load. If it moves the structure as one body, on springs, even the largest stress is
  // rounding error. So that is measured against at least the load over the largest area.
  std::vector<double> least_stress_scales_;
};

}  // namespace crackfall::internal
