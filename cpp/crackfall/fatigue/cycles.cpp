#include "crackfall/fatigue/cycles.hpp"

#include <algorithm>
#include <cmath>

namespace crackfall::internal {
namespace {

constexpr double series_tolerance = 1e-13;
constexpr int most_terms = 500;

// By its power series, for x up to about s + 1.
double lower_gamma(double s, double x) {
  double term = 1 / s;
  double sum = term;
  for (int n = 1; term > series_tolerance * sum; ++n) sum += term *= x / (s + n);
  return x > 0 ? sum * std::exp(s * std::log(x) - x) : 0;
}

// By Legendre's continued fraction, for x from about s + 1.
double upper_gamma(double s, double x) {
  if (x > 700 + 10 * s) return 0;  // It underflows.
  double ratio = 1 / (x + 1 - s);
  double change = ratio;
  double sum = ratio;
  for (int n = 1; n < most_terms && std::abs(change) > series_tolerance * sum; ++n) {
    const double denominator = x + 1 - s + 2 * n;
    ratio = 1 / (denominator + n * (s - n) * ratio);
    sum += change *= denominator * ratio - 1;
  }
  return sum * std::exp(s * std::log(x) - x);
}

}  // namespace

LoadCycles::LoadCycles(double cycles, const Spectrum& given)
    : per_time(cycles), spectrum{{}, {}, given.weibull_shape, given.weibull_scale} {
  for (std::size_t bin = 0; bin < given.ranges.size(); ++bin) {
    if (given.ranges[bin] == 0 || given.shares[bin] == 0) continue;
    spectrum.ranges.push_back(given.ranges[bin]);
    spectrum.shares.push_back(given.shares[bin]);
    log_ranges.push_back(std::log(given.ranges[bin]));
  }
  if (log_ranges.empty()) return;
  peak = std::ranges::max(spectrum.ranges);
  log_largest = std::log(peak);
}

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
    loads.emplace_back(load.cycles, load.spectrum).peak *= load.peak_factor * severity(load);
  }
  for (const MovingLoad& load : model.moving) {
    loads.emplace_back(load.cycles, Spectrum{}).peak = load.peak_factor * severity(load);
    loads.back().rainflow = load.rainflow;
  }
  return loads;
}

double partial_gamma(double s, double low, double high, double whole) {
  if (low >= high) return 0;
  if (high <= s + 1) return lower_gamma(s, high) - lower_gamma(s, low);
  return (low <= s + 1 ? whole - lower_gamma(s, low) : upper_gamma(s, low)) - upper_gamma(s, high);
}

}  // namespace crackfall::internal
