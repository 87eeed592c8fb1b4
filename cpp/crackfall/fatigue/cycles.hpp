// How often each load cycles, and how its ranges vary about the full one.
#pragma once

#include <vector>

#include "crackfall/model.hpp"

namespace crackfall::internal {

struct LoadCycles {
  /// Drops the bins of a histogram that have no cycles, or no range.
  LoadCycles(double cycles, const Spectrum& given);

  double per_time;
  Spectrum spectrum;
  bool rainflow = false;
  double peak = 1;
  std::vector<double> log_ranges;  ///< Of a histogram's bins.
  double log_largest = 0;          ///< ln of a histogram's largest range, over the full one.

  [[nodiscard]] bool is_weibull() const { return spectrum.weibull_shape > 0; }
  [[nodiscard]] bool has_spectrum() const { return is_weibull() || !spectrum.ranges.empty(); }

  /// The mean of (range / full range)^m.
  [[nodiscard]] double moment(double m) const;
};

/// The largest factor that a load's forces ever have.
template <class Load>
double severity(const Load& load) {
  double most = 1;
  for (const Period& period : load.periods)
    most = period.cycles > 0 && period.factor > most ? period.factor : most;
  return most;
}

/// Cyclic loads first, then moving ones.
std::vector<LoadCycles> load_cycles(const Model& model);

/// The integral of t^(s - 1) exp(-t) from `low` to `high`; `whole` is that from 0 to infinity.
double partial_gamma(double s, double low, double high, double whole);

}  // namespace crackfall::internal
