// As many random numbers as one sample asks for, in the order in which it asks.
#pragma once

#include <array>
#include <cstdint>

#include "crackfall/probability/normal.hpp"
#include "crackfall/probability/random.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {

class Draws {
 public:
  Draws(std::uint64_t seed, std::uint64_t stream) : random_(seed, stream) {}

  /// Each sample has two independent series, `part` 0 and 1.
  void start(std::uint64_t sample, std::uint64_t part) {
    next_block_ = (2 * sample + part) << block_bits;
    normals_left_ = uniforms_left_ = 0;
  }

  /// `count` is at most 256. They are valid until the next call.
  const double* normals(std::size_t count) {
    if (normals_left_ < count) {
      random_.normals(next_block_++, normals_);
      normals_left_ = normals_.size();
    }
    return &normals_[normals_left_ -= count];
  }

  double normal() { return *normals(1); }

  /// Uniform for each sample, and evenly spread over any run of them: steps of the golden ratio
  /// from a random start.
  [[nodiscard]] double even(std::uint64_t sample) const {
    const auto start = static_cast<std::uint64_t>(random_.uniform(0) * 0x1p64);
    return static_cast<double>((start + sample * 0x9E3779B97F4A7C15) >> 11) * 0x1p-53;
  }

  double uniform() {
    if (uniforms_left_ == 0) {
      random_.normals(next_block_++, uniforms_);
      map_in_place(uniforms_, [](double z) { return fast_normal_cdf(z); });
      uniforms_left_ = uniforms_.size();
    }
    return uniforms_[--uniforms_left_];
  }

 private:
  static constexpr int block_bits = 28;

  RandomStream random_;
  std::uint64_t next_block_ = 0;
  std::array<double, 256> normals_{};
  std::array<double, 64> uniforms_{};
  std::size_t normals_left_ = 0;
  std::size_t uniforms_left_ = 0;
};

}  // namespace crackfall::internal
