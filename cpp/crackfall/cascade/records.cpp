#include "crackfall/cascade/records.hpp"

#include <algorithm>

#include "crackfall/runtime/fast_math.hpp"

namespace crackfall::internal {

using Result = Inspection::Result;

bool found_whole(const Inspection& record) {
  return record.result == Result::no_crack || record.result == Result::crack ||
         record.result == Result::measured;
}

void size_likelihoods(const Inspection& record, std::span<const double> log_sizes,
                      std::span<double> out) {
  std::ranges::copy(log_sizes, out.begin());
  record.pod.miss_probabilities(out);
  if (record.result == Result::no_crack) return;
  for (std::size_t i = 0; i < out.size(); ++i) {
    out[i] = 1 - out[i];
    if (record.result != Result::measured) continue;
    const double deviation = (record.size - fast_exp(log_sizes[i])) / record.error;
    out[i] *= fast_exp(-deviation * deviation / 2);
  }
}

}  // namespace crackfall::internal
