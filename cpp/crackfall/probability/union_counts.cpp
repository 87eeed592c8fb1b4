#include "crackfall/probability/union_counts.hpp"

#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {

void count_union(std::span<const float> correlation, std::span<const float> margins,
                 const Visits& visits, std::span<double> shares, std::span<double> alone) {
  const std::size_t count = shares.size();
  const std::size_t draws = margins.size() / count;
  require(count <= 0xffffU, "a union of ", count, " components is too large to count");
  for (std::size_t visit = 0; visit < visits.depth.size(); ++visit) {
    const auto draw = static_cast<std::size_t>(visits.draw[visit]);
    const auto i = static_cast<std::size_t>(visits.component[visit]);
    require(draw < draws && i < count, "a visit is out of range");
    const auto row = margins.subspan(draw * count, count);
    const float to_limit = row[i];
    const float to_depth = to_limit + static_cast<float>(visits.depth[visit]);
    // Both counts go in one integer. Component i adds exactly one to each: its correlation is 1.
    const std::uint32_t counts =
        vectorised([=, margin = row.data(), along = correlation.data() + i * count] {
          std::uint32_t sum = 0;
          for (std::size_t j = 0; j < count; ++j) {
            sum += (margin[j] <= along[j] * to_depth ? 1U : 0U) +
                   (margin[j] <= along[j] * to_limit ? 1U << 16 : 0U);
          }
          return sum;
        });
    shares[i] += 1.0 / (counts & 0xffffU);
    alone[i] += counts >> 16 == 1 ? 1 : 0;
  }
}

}  // namespace crackfall::internal
