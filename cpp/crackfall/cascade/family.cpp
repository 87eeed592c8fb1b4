#include "crackfall/cascade/family.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

// A correlation of 1 leaves no trace of some directions.
double over(double value, double gain) { return gain > 1e-6 ? value / gain : 0; }

double sum_at(std::span<const std::size_t> places, std::span<const double> values) {
  double sum = 0;
  for (const std::size_t place : places) sum += values[place];
  return sum;
}

void unmix_members(const Family& family, std::span<double> values) {
  for (const Family::Block& block : family.blocks) {
    const double mean = sum_at(block.places, values) / static_cast<double>(block.places.size());
    for (const std::size_t place : block.places) {
      values[place] = over(values[place] - mean, family.apart) + mean * block.weight;
    }
  }
}

void unmix_all(const Family& family, std::span<double> values) {
  const std::vector<double> w = family.weights();
  const std::span own_values = values.subspan(family.offset, family.size);
  const double squares = std::inner_product(w.begin(), w.end(), w.begin(), 0.0);
  const double mean = std::inner_product(w.begin(), w.end(), own_values.begin(), 0.0) / squares;
  for (std::size_t i = 0; i < w.size(); ++i) {
    own_values[i] = over(own_values[i] - mean * w[i], family.own) + over(mean * w[i], family.gain);
  }
}

}  // namespace

void Family::correlate(double between, double within) {
  correlation = between;
  member_correlation = within;
  if (within <= between) blocks.clear();
  own = std::sqrt(1 - between);
  auto squares = static_cast<double>(size);
  for (Block& block : blocks) {
    const double closer = (within - between) / (1 - between);
    const auto count = static_cast<double>(block.places.size());
    apart = std::sqrt(1 - closer);
    block.weight = 1 / std::sqrt(1 + (count - 1) * closer);
    block.together = (1 / block.weight - apart) / count;
    squares += count * (block.weight * block.weight - 1);
  }
  shared = (std::sqrt(std::max(0.0, 1 + (squares - 1) * between)) - own) / squares;
  gain = own + shared * squares;
}

double Family::common_part(double own_shift, double extra) const {
  if (correlation <= 0) return 0;
  return (correlation * own_shift / shared + std::sqrt(correlation) * own * extra) / gain;
}

double Family::shift(std::span<const double> u) const {
  if (shared == 0) return 0;
  double total = vectorised([values = &u[offset], n = size] {
    double sum = 0;
    CRACKFALL_SIMD_REDUCE(+ : sum)
    for (std::size_t j = 0; j < n; ++j) sum += values[j];
    return sum;
  });
  for (const Block& block : blocks) total += (block.weight - 1) * sum_at(block.places, u);
  return shared * total;
}

void Family::mix_members(std::span<double> u) const {
  for (const Block& block : blocks) {
    const double common = block.together * sum_at(block.places, u);
    for (const std::size_t place : block.places) u[place] = apart * u[place] + common;
  }
}

std::vector<double> Family::weights() const {
  std::vector<double> all(size, 1.0);
  for (const Block& block : blocks) {
    for (const std::size_t place : block.places) all[place - offset] = block.weight;
  }
  return all;
}

void Family::invert(std::span<double> z) const {
  unmix_members(*this, z);
  unmix_all(*this, z);
}

void Family::invert_transposed(std::span<double> gradient) const {
  unmix_all(*this, gradient);
  unmix_members(*this, gradient);
}

}  // namespace crackfall::internal
