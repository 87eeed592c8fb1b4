#include "crackfall/conditional/shared_density.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace crackfall::internal {
namespace {

constexpr std::size_t most_components = 12;
constexpr int k_means_steps = 4;
// The component of inflated variance meets the reach at so many of its own standard deviations.
constexpr double wide_reach = 2.4;
constexpr double widest_spread = 6;
// Under 1, so that a light cluster gets more than its share, which may have been underestimated.
constexpr double share_power = 0.75;
// A much narrower component gives weights without a finite variance, and a wider one wastes draws.
constexpr double least_spread = 0.85;
constexpr double most_spread = 1.5;
// A point far lighter than the heaviest may still be the first sign of another region.
constexpr double least_trial_share = 1e-3;
constexpr double least_added_share = 0.05;  // Of a component that is added for one heavy sample.

// Times the mean. A sample of this weight shows that its place is hardly covered.
constexpr double heavy_weight = 40;
constexpr double sweep_start = 1;  // Nearer in, the true density serves.

struct Shares {
  double plain;
  double wide;
  double swept;

  [[nodiscard]] double fitted() const { return 1 - plain - wide - swept; }
};

// The fixed parts of the density. They bound the weights wherever the fit is wrong.
constexpr Shares before_any_fit{0.25, 0.25, 0.5};
constexpr Shares beside_a_fit{0.08, 0.1, 0.12};

Shares shares_of(const SharedDensity& density) {
  const Shares usual = density.fitted.empty() ? before_any_fit : beside_a_fit;
  return density.sweeps.empty() ? Shares{usual.plain, usual.wide + usual.swept, 0} : usual;
}

double wide_spread(const SharedDensity& density) {
  return std::min(density.reach / wide_reach, widest_spread);
}

double along(std::span<const double> direction, std::span<const double> point) {
  return std::inner_product(direction.begin(), direction.end(), point.begin(), 0.0);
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
    SharedDensity::Component made{std::pow(weights, share_power), {}, {}};
    for (std::size_t i = 0; i < sums.size(); ++i) {
      const double mean = sums[i] / weights;
      const double variance =
          (points * (squares[i] / weights - mean * mean) + prior_points * prior_variance) /
          (points + prior_points);
      const bool is_noise = mean * mean < noise;
      made.centre.push_back(is_noise ? 0 : mean);
      made.spreads.push_back(is_noise ? 1
                                      : std::clamp(std::sqrt(variance), least_spread, most_spread));
    }
    return made;
  }
};

// On a sweep, if its other coordinates look like ordinary ones: they would only add noise.
std::vector<double> centre_for(const SharedDensity& density, std::span<const double> point) {
  std::vector<double> centre(point.begin(), point.end());
  const auto others = static_cast<double>(point.size() - 1);
  double least = others + 3 * std::sqrt(2 * others);
  for (const std::vector<double>& sweep : density.sweeps) {
    const double distance = along(sweep, point);
    const double off = along(point, point) - distance * distance;
    if (distance < sweep_start || off >= least) continue;
    least = off;
    for (std::size_t i = 0; i < centre.size(); ++i) centre[i] = distance * sweep[i];
  }
  return centre;
}

void normalise(std::vector<SharedDensity::Component>& components) {
  double total = 0;
  for (const auto& component : components) total += component.share;
  for (auto& component : components) component.share /= total;
}

// `trials` are weightiest first.
std::vector<SharedDensity::Component> k_means(std::span<const SharedDensity::Trial> trials) {
  // Two points of one unit normal distribution are seldom further apart.
  const auto dimension = static_cast<double>(trials[0].point.size());
  const double apart = 2 * dimension + 4 * std::sqrt(2 * dimension);
  std::vector<SharedDensity::Component> components;
  for (const auto& trial : trials) {
    if (components.size() < most_components && nearest(components, trial.point).second > apart) {
      components.push_back({1, {trial.point.begin(), trial.point.end()}, {}});
    }
  }
  for (int step = 0; step < k_means_steps; ++step) {
    std::vector<Cluster> clusters(components.size());
    for (const auto& trial : trials) {
      clusters[nearest(components, trial.point).first].add(trial.point,
                                                           trial.weight / trials[0].weight);
    }
    components.clear();
    for (const Cluster& cluster : clusters) {
      if (cluster.weights > 0) components.push_back(cluster.component());
    }
  }
  normalise(components);
  return components;
}

}  // namespace

void SharedDensity::draw(double pick, Draws& draws, std::span<double> shared) const {
  for (double& z : shared) z = draws.normal();
  const Shares shares = shares_of(*this);
  if (pick < shares.swept) {
    const double place = pick / shares.swept * static_cast<double>(sweeps.size());
    const std::vector<double>& sweep =
        sweeps[std::min(static_cast<std::size_t>(place), sweeps.size() - 1)];
    const double move =
        std::lerp(sweep_start, reach, place - std::floor(place)) - along(sweep, shared);
    for (std::size_t i = 0; i < shared.size(); ++i) shared[i] += move * sweep[i];
  } else if (pick < shares.swept + shares.wide) {
    for (double& z : shared)
      z *= draws.uniform() <= inflated_share(shared.size()) ? wide_spread(*this) : 1;
  } else if (!fitted.empty() && 1 - pick < shares.fitted()) {
    double rest = (1 - pick) / shares.fitted();
    std::size_t k = 0;
    for (; k + 1 < fitted.size() && rest > fitted[k].share; ++k) rest -= fitted[k].share;
    for (std::size_t i = 0; i < shared.size(); ++i) {
      shared[i] = fitted[k].centre[i] + fitted[k].spreads[i] * shared[i];
    }
  }
}

double SharedDensity::log_weight(std::span<const double> shared) const {
  if (shared.empty()) return 0;
  const Shares shares = shares_of(*this);
  const double inflated = inflated_share(shared.size());
  double log_wide = std::log(shares.wide);
  for (const double z : shared) {
    log_wide +=
        log_sum(std::log1p(-inflated), std::log(inflated) + log_ratio(z, 0, wide_spread(*this)));
  }
  double total = log_sum(std::log(shares.plain), log_wide);
  for (const std::vector<double>& sweep : sweeps) {
    const double distance = along(sweep, shared);
    if (distance < sweep_start || distance > reach) continue;
    const double length = (reach - sweep_start) * static_cast<double>(sweeps.size());
    total =
        log_sum(total, std::log(shares.swept / length / normal_pdf(0)) + distance * distance / 2);
  }
  for (const Component& component : fitted) {
    double term = std::log(shares.fitted() * component.share);
    for (std::size_t i = 0; i < shared.size(); ++i) {
      term += log_ratio(shared[i], component.centre[i], component.spreads[i]);
    }
    total = log_sum(total, term);
  }
  return -total;
}

void SharedDensity::fit(std::vector<Trial> trials) {
  std::ranges::stable_sort(trials, std::greater{}, &Trial::weight);
  std::erase_if(trials, [least = least_trial_share * trials[0].weight](const Trial& trial) {
    return !(trial.weight > least);
  });
  if (trials.empty() || trials[0].point.empty()) return;
  fitted = k_means(trials);

  std::ranges::stable_sort(trials, std::greater{}, &Trial::share);
  const std::size_t most = fitted.size() + sweeps.size() + 2;
  for (const Trial& trial : trials) {
    if (fitted.size() == most) break;
    if (trial.log_height + log_weight(trial.point) < std::log(heavy_weight)) continue;
    fitted.push_back({std::clamp(2 * trial.share, least_added_share, 1.0),
                      centre_for(*this, trial.point), std::vector(trial.point.size(), 1.0)});
    normalise(fitted);
  }
}

}  // namespace crackfall::internal
