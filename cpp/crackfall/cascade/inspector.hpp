// What a planned inspection does to the cracks of one sample.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "crackfall/cascade/cracks.hpp"
#include "crackfall/cascade/schedule.hpp"

namespace crackfall::internal {

struct Found {
  int repairs = 0;  ///< Cracks that were repaired, and members that were replaced.
  bool any_crack = false;
};

class Inspector {
 public:
  Inspector(const Variables& variables, const Schedule& schedule)
      : variables_(variables), schedule_(schedule) {}

  /// Inspects the slots from `first` on. `broken` are the listed members that were lost then.
  Found inspect(const Schedule::Visit& visit, std::span<const int> broken, const Sample& sample,
                std::span<const Segment> past, Cracks& cracks, std::size_t first);

 private:
  void draw_fresh(const Schedule::Visit& visit, const Sample& sample, const Cracks& cracks);

  const Variables& variables_;
  const Schedule& schedule_;
  std::vector<int> standing_;
  std::vector<int> renewed_;
  std::vector<double> sizes_;
  std::vector<double> misses_;
  std::vector<double> draws_;
  ByField<std::vector<double>> images_;
};

}  // namespace crackfall::internal
