// What one inspection does to the cracks of a sample, and how well a record fits them.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "crackfall/cascade/cracks.hpp"
#include "crackfall/cascade/schedule.hpp"

namespace crackfall::internal {

/// How a sample fares under all inspections.
struct Findings {
  // Given that `violation` is 0, ln of the records' likelihood is `log_misses - misfit`, but for
  // the constant factor of each measurement's density.
  double log_misses = 0;  ///< ln of the probability of missing the cracks that were missed.
  double misfit = 0;      ///< Of those found: 0 if each is sure to be found, and just as measured.
  double violation = 0;   ///< How far the sample is from what the records state as certain.
  int repairs = 0;        ///< Planned repairs and replacements, of followed cracks.
};

class Inspector {
 public:
  /// Inspects the slots from `first` on. `broken` are the listed members that were lost then.
  void inspect(const Schedule::Visit& visit, std::span<const int> broken, const Sample& sample,
               std::span<const Segment> past, Cracks& cracks, std::size_t first,
               Findings& findings);

 private:
  void weigh(const Inspection& record, Findings& findings) const;

  std::vector<int> standing_;
  std::vector<int> renewed_;
  std::vector<double> log_sizes_;
  std::vector<double> misses_;
  std::vector<double> draws_;
};

}  // namespace crackfall::internal
