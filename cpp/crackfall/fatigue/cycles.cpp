#include "crackfall/fatigue/cycles.hpp"

#include <algorithm>
#include <cmath>

namespace crackfall::internal {
namespace {

// By its power series, for x up to about s + 1.
double lower_gamma(double s, double x) {
  double term = 1 / s;
  double sum = term;
  for (int n = 1; term > 1e-13 * sum; ++n) sum += term *= x / (s + n);
  return x > 0 ? sum * std::exp(s * std::log(x) - x) : 0;
}

// By Legendre's continued fraction, for x from about s + 1.
double upper_gamma(double s, double x) {
  if (x > 700 + 10 * s) return 0;
  double ratio = 1 / (x + 1 - s);
  double change = ratio;
  double sum = ratio;
  for (int n = 1; n < 500 && std::abs(change) > 1e-13 * sum; ++n) {
    const double denominator = x + 1 - s + 2 * n;
    ratio = 1 / (denominator + n * (s - n) * ratio);
    sum += change *= denominator * ratio - 1;
  }
  return sum * std::exp(s * std::log(x) - x);
}

}  // namespace

double LoadCycles::moment(double m) const {
  if (is_weibull()) {
    return std::pow(spectrum.weibull_scale, m) * std::tgamma(1 + m / spectrum.weibull_shape);
  }
  double sum = spectrum.ranges.empty() ? 1 : 0;
  for (std::size_t bin = 0; bin < spectrum.ranges.size(); ++bin) {
    sum += spectrum.shares[bin] * std::pow(spectrum.ranges[bin], m);
  }
  return sum;
}

std::vector<LoadCycles> load_cycles(const Model& model) {
  std::vector<LoadCycles> loads;
  loads.reserve(model.cyclic.size() + model.moving.size());
  for (const CyclicLoad& load : model.cyclic) {
    const std::vector<double>& bins = load.spectrum.ranges;
    const double largest = bins.empty() ? 1 : *std::max_element(bins.begin(), bins.end());
    loads.push_back(
        {load.cycles, load.spectrum, false, load.peak_factor * largest, std::log(largest)});
  }
  for (const MovingLoad& load : model.moving) {
    loads.push_back({load.cycles, {}, load.rainflow, load.peak_factor});
  }
  return loads;
}

double partial_gamma(double s, double low, double high, double whole) {
  if (low >= high) return 0;
  if (high <= s + 1) return lower_gamma(s, high) - lower_gamma(s, low);
  return (low <= s + 1 ? whole - lower_gamma(s, low) : upper_gamma(s, low)) - upper_gamma(s, high);
}

}  // namespace crackfall::internal
