#include "crackfall/probability/union_counts.hpp"

#include "crackfall/probability/normal.hpp"
#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {

void rough_quantiles(std::span<const double> probabilities, std::span<float> quantiles) {
  vectorised([in = probabilities.data(), out = quantiles.data(), count = quantiles.size()] {
    CRACKFALL_SIMD
    for (std::size_t i = 0; i < count; ++i) {
      const double log_tail = plain_log(larger(smaller(in[i], 1 - in[i]), 1e-300));
      // A start good to 3e-3 (Abramowitz and Stegun 1964, 26.2.22), then one step of Halley's.
      const double t = std::sqrt(-2 * log_tail);
      const double z = larger(t - (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t)), 0.0);
      const double mills = scaled_normal_tail(z) * (std::numbers::sqrt2 / std::numbers::inv_sqrtpi);
      const double excess = plain_log(scaled_normal_tail(z)) - 0.5 * z * z - log_tail;
      const double better = z + excess * mills / (1 + 0.5 * excess * (1 - z * mills));
      out[i] = static_cast<float>(in[i] < 0.5 ? -better : better);
    }
  });
}

void count_union(std::span<const float> correlation, std::span<const float> limit_states,
                 const Visits& visits, std::span<double> shares, std::span<double> alone) {
  const std::size_t count = shares.size();
  const std::size_t draws = limit_states.size() / count;
  require(count <= 0xffffU, "a union of ", count, " components is too large to count");
  for (std::size_t visit = 0; visit < visits.depth.size(); ++visit) {
    const auto draw = static_cast<std::size_t>(visits.draw[visit]);
    const auto i = static_cast<std::size_t>(visits.component[visit]);
    require(draw < draws && i < count, "a visit is out of range");
    const auto row = limit_states.subspan(draw * count, count);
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
