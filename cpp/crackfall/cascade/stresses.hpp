// From a structure's response to the stresses that crack its hot spots and overload its members.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/fatigue/cycles.hpp"
#include "crackfall/structure/structure.hpp"

namespace crackfall::internal {

/// At scale 1, and 0 in lost members.
struct Stresses {
  std::vector<std::vector<double>> ranges{};  ///< (loads, hot spots)
  std::vector<double> highest{};  ///< By hot spot, under the permanent load plus any one peak load.
  std::vector<double> utilisation{};  ///< By member: such stresses, nominal, over its strengths.
  Extremes by_point{};                ///< Such stresses at every point.
  double least_force = 0;             ///< A smaller one is rounding error, and was set to 0.

  /// Ties go to the earlier member.
  [[nodiscard]] std::optional<int> most_overstressed() const;
};

/// The same for one bar, without any concentration.
struct MemberStresses {
  std::vector<double> ranges{};
  double highest = 0;
  double utilisation = 0;
};

class StressGauge {
 public:
  /// Keeps references to its arguments.
  StressGauge(const Model& model, const StressPoints& points, const std::vector<LoadCycles>& loads);

  /// With a `redistribution`, it gives upper bounds on the stresses, which costs less.
  [[nodiscard]] Stresses measure(const Superposition& response, std::span<const int> lost) const;
  [[nodiscard]] MemberStresses measure(const Redistribution& redistribution, int member,
                                       double least_force) const;

 private:
  double drop_noise(std::span<double> stresses, std::span<const int> lost,
                    double least_force) const;

  const StressPoints& points_;
  const std::vector<LoadCycles>& loads_;
  bool has_permanent_load_;
  bool are_hot_spots_points_;
  // By point.
  std::vector<double> areas_;
  std::vector<double> over_tension_;  // The inverses of the strengths.
  std::vector<double> over_compression_;
};

}  // namespace crackfall::internal
