// Weighted points in standard normal space, from a mixture of round Gaussians.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "crackfall/probability/random.hpp"

namespace crackfall::internal {

/// Empty means the standard normal distribution itself: plain Monte Carlo, with weights of 1.
struct Mixture {
  std::vector<double> centres{};  ///< (components, dimension), by rows.
  std::vector<double> shares{};   ///< Positive; they are scaled to add up to 1.
  std::vector<double> spreads{};  ///< Standard deviations.
};

class Sampler {
 public:
  Sampler(std::size_t dimension, std::uint64_t seed, std::uint64_t stream, Mixture mixture = {});

  /// Fills `u` with the point of one sample.
  void draw(std::uint64_t sample, std::span<double> u) const;
  /// The standard normal density over the mixture's, at `u`.
  [[nodiscard]] double weight(std::span<const double> u) const;

  [[nodiscard]] std::size_t dimension() const { return dimension_; }
  [[nodiscard]] bool is_plain() const { return mixture_.shares.empty(); }
  [[nodiscard]] const RandomStream& random() const { return random_; }

 private:
  std::size_t dimension_;
  RandomStream random_;
  Mixture mixture_;
  std::vector<double> cumulative_;
  std::vector<double> log_constants_;
};

}  // namespace crackfall::internal
