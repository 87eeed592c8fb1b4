// From a structure's response to the stresses that crack and overload its members.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "crackfall/fatigue/cycles.hpp"
#include "crackfall/structure/structure.hpp"

namespace crackfall::internal {

/// Nominal stresses at scale 1, by member; 0 for lost members.
struct Stresses {
  std::vector<std::vector<double>> ranges;  ///< By load.
  std::vector<double> highest;              ///< Under the permanent load plus any one peak load.
  std::vector<double> lowest;
  std::vector<double> utilisation;  ///< Those over the strengths.
  double least_force = 0;           ///< A smaller one is rounding error, and was set to 0.
};

/// The same for one member.
struct MemberStresses {
  std::vector<double> ranges{};
  double highest = 0;
  double utilisation = 0;
};

class StressGauge {
 public:
  /// Keeps a reference to `loads`.
  StressGauge(const Model& model, const std::vector<LoadCycles>& loads);

  /// `loosely` allows stresses more severe than the exact ones, which cost less.
  [[nodiscard]] Stresses measure(const Response& response, std::span<const int> lost,
                                 bool loosely) const;
  [[nodiscard]] MemberStresses measure(const Redistribution& redistribution, int member,
                                       double least_force) const;

 private:
  const std::vector<LoadCycles>& loads_;
  bool has_permanent_load_;
  std::vector<double> areas_;
  std::vector<double> over_tension_;  // The inverses of the strengths.
  std::vector<double> over_compression_;
};

}  // namespace crackfall::internal
