#include "crackfall/probability/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

double dot(const double* first, const double* second, std::size_t count) {
  return vectorised([=] {
    double sum = 0;
    CRACKFALL_SIMD_REDUCE(+ : sum)
    for (std::size_t i = 0; i < count; ++i) sum += first[i] * second[i];
    return sum;
  });
}

}  // namespace

Sampler::Sampler(std::size_t dimension, std::uint64_t seed, std::uint64_t stream, Mixture mixture)
    : dimension_(dimension), random_(seed, stream), mixture_(std::move(mixture)) {
  const std::size_t components = mixture_.shares.size();
  require(
      mixture_.spreads.size() == components && mixture_.centres.size() == components * dimension,
      "a mixture needs one centre and one spread for each share");
  const double total = std::accumulate(mixture_.shares.begin(), mixture_.shares.end(), 0.0);
  double sum = 0;
  for (std::size_t k = 0; k < components; ++k) {
    const double share = mixture_.shares[k] / total;
    const double spread = mixture_.spreads[k];
    require_positive(share, "a mixture's share");
    require_positive(spread, "a mixture's spread");
    const double* centre = mixture_.centres.data() + k * dimension;
    cumulative_.push_back(sum += share);
    log_constants_.push_back(std::log(share) - static_cast<double>(dimension) * std::log(spread) -
                             dot(centre, centre, dimension) / (2 * spread * spread));
  }
}

void Sampler::draw(std::uint64_t sample, std::span<double> u) const {
  random_.normals(sample, u);
  if (is_plain()) return;
  const auto k = static_cast<std::size_t>(
      std::lower_bound(cumulative_.begin(), cumulative_.end() - 1, random_.uniform(sample)) -
      cumulative_.begin());
  const double* centre = mixture_.centres.data() + k * dimension_;
  const double spread = mixture_.spreads[k];
  for (std::size_t i = 0; i < dimension_; ++i) u[i] = centre[i] + spread * u[i];
}

double Sampler::weight(std::span<const double> u) const {
  if (is_plain()) return 1;
  const double half_square = dot(u.data(), u.data(), dimension_) / 2;
  double ratio = 0;
  for (std::size_t k = 0; k < cumulative_.size(); ++k) {
    const double precision = 1 / (mixture_.spreads[k] * mixture_.spreads[k]);
    const double along = dot(u.data(), mixture_.centres.data() + k * dimension_, dimension_);
    ratio += std::exp(log_constants_[k] + precision * along + (1 - precision) * half_square);
  }
  return 1 / ratio;
}

}  // namespace crackfall::internal
