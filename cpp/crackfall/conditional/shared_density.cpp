#include "crackfall/conditional/shared_density.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace crackfall::internal {
namespace {

constexpr std::size_t most_components = 12;
constexpr int k_means_steps = 4;

struct Shares {
  double plain;
  double wide;
};

Shares shares_of(const SharedDensity& density) {
  return density.fitted.empty() ? Shares{0.25, 0.75} : Shares{0.1, 0.15};
}

// Only about three variables are inflated at a time: with all of many, no weight would be of use.
double inflated_share(std::size_t dimension) {
  return std::min(1.0, 3 / static_cast<double>(dimension));
}

// ln of a normal density over the standard one.
double log_ratio(double z, double centre, double spread) {
  const double own = (z - centre) / spread;
  return (z * z - own * own) / 2 - std::log(spread);
}

double log_sum(double a, double b) {
  return a == -infinity ? b : std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

// The index of the nearest centre, and the square of the distance to it.
std::pair<std::size_t, double> nearest(std::span<const SharedDensity::Component> components,
                                       std::span<const double> point) {
  std::pair<std::size_t, double> best{0, infinity};
  for (std::size_t k = 0; k < components.size(); ++k) {
    double square = 0;
    for (std::size_t i = 0; i < point.size(); ++i) {
      square += (point[i] - components[k].centre[i]) * (point[i] - components[k].centre[i]);
    }
    if (square < best.second) best = {k, square};
  }
  return best;
}

struct Cluster {
  double weights = 0;
  double squared_weights = 0;
  std::vector<double> sums{};
  std::vector<double> squares{};

  void add(std::span<const double> point, double weight) {
    weights += weight;
    squared_weights += weight * weight;
    sums.resize(point.size());
    squares.resize(point.size());
    for (std::size_t i = 0; i < point.size(); ++i) {
      sums[i] += weight * point[i];
      squares[i] += weight * point[i] * point[i];
    }
  }

  // Few points say little of a spread, so it is drawn towards a safe one. In many dimensions a
  // small mean is noise, which would spoil the weights.
  [[nodiscard]] SharedDensity::Component component() const {
    constexpr double prior_points = 6;
    constexpr double prior_variance = 1.3;
    const double points = weights * weights / squared_weights;
    const double noise = sums.size() > 4 ? 2 * std::log(sums.size()) / points : 0;
    SharedDensity::Component made{std::pow(weights, 0.75), {}, {}};
    for (std::size_t i = 0; i < sums.size(); ++i) {
      const double mean = sums[i] / weights;
      const double variance =
          (points * (squares[i] / weights - mean * mean) + prior_points * prior_variance) /
          (points + prior_points);
      const bool is_noise = mean * mean < noise;
      made.centre.push_back(is_noise ? 0 : mean);
      made.spreads.push_back(is_noise ? 1 : std::clamp(std::sqrt(variance), 0.85, 1.5));
    }
    return made;
  }
};

}  // namespace

void SharedDensity::draw(Draws& draws, std::span<double> shared) const {
  for (double& z : shared) z = draws.normal();
  const auto [plain, wide] = shares_of(*this);
  const double pick = draws.uniform();
  if (pick < plain) return;
  if (pick < plain + wide || fitted.empty()) {
    for (double& z : shared)
      z *= draws.uniform() <= inflated_share(shared.size()) ? wide_spread : 1;
    return;
  }
  double rest = (pick - plain - wide) / (1 - plain - wide);
  std::size_t k = 0;
  for (; k + 1 < fitted.size() && rest > fitted[k].share; ++k) rest -= fitted[k].share;
  for (std::size_t i = 0; i < shared.size(); ++i) {
    shared[i] = fitted[k].centre[i] + fitted[k].spreads[i] * shared[i];
  }
}

double SharedDensity::log_weight(std::span<const double> shared) const {
  if (shared.empty()) return 0;
  const auto [plain, wide] = shares_of(*this);
  const double inflated = inflated_share(shared.size());
  double log_wide = std::log(wide);
  for (const double z : shared) {
    log_wide += log_sum(std::log1p(-inflated), std::log(inflated) + log_ratio(z, 0, wide_spread));
  }
  double total = log_sum(std::log(plain), log_wide);
  for (const Component& component : fitted) {
    double term = std::log((1 - plain - wide) * component.share);
    for (std::size_t i = 0; i < shared.size(); ++i) {
      term += log_ratio(shared[i], component.centre[i], component.spreads[i]);
    }
    total = log_sum(total, term);
  }
  return -total;
}

void SharedDensity::fit(std::span<const std::vector<double>> points,
                        std::span<const double> weights) {
  std::vector<std::size_t> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, [&](std::size_t i) { return weights[i]; });
  // A point far lighter than the heaviest may still be the first sign of another region.
  std::erase_if(order, [&, heaviest = weights[order[0]]](std::size_t i) {
    return !(weights[i] > 1e-3 * heaviest);
  });
  if (order.empty() || points[0].empty()) return;

  // Two points of one unit normal distribution are seldom further apart.
  const auto dimension = static_cast<double>(points[0].size());
  const double apart = 2 * dimension + 4 * std::sqrt(2 * dimension);
  fitted.clear();
  for (const std::size_t i : order) {
    if (fitted.size() < most_components && nearest(fitted, points[i]).second > apart) {
      fitted.push_back({1, points[i], {}});
    }
  }
  for (int step = 0; step < k_means_steps; ++step) {
    std::vector<Cluster> clusters(fitted.size());
    for (const std::size_t i : order) {
      clusters[nearest(fitted, points[i]).first].add(points[i], weights[i] / weights[order[0]]);
    }
    fitted.clear();
    for (const Cluster& cluster : clusters) {
      if (cluster.weights > 0) fitted.push_back(cluster.component());
    }
  }
  double total = 0;
  for (const Component& component : fitted) total += component.share;
  for (Component& component : fitted) component.share /= total;
}

}  // namespace crackfall::internal
