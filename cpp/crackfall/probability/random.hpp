// Counter-based normal numbers: Threefry-4x32-13 (Salmon, Moraes, Dror and Shaw 2011).
//
// Number v of sample i depends on (seed, stream, i, v) alone, so neither threads nor batches nor
// the number of samples can change it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

namespace crackfall::internal {

using RandomWords = std::array<std::uint32_t, 4>;

RandomWords threefry(RandomWords counter, RandomWords key);

class RandomStream {
 public:
  /// Samples that `rough_normals` makes at a time.
  static constexpr std::size_t lanes = 32;
  /// The greatest difference between a rough normal number and the exact one.
  static constexpr float rough_error = 2e-4F;

  RandomStream(std::uint64_t seed, std::uint64_t stream);

  /// The first `out.size()` standard normal numbers of one sample.
  void normals(std::uint64_t sample, std::span<double> out) const;

  /// One number in (0, 1) for a sample, independent of its normal numbers.
  [[nodiscard]] double uniform(std::uint64_t sample) const;

  /// The same normal numbers for `lanes` samples from `first`, a multiple of `lanes`, as
  /// out[variable * lanes + lane]; `variables` is a multiple of 4. Returns one bit for each lane in
  /// which a number lies too far out for `rough_error` to hold.
  std::uint32_t rough_normals(std::uint64_t first, std::size_t variables, float* out) const;

 private:
  RandomWords key_;
};

}  // namespace crackfall::internal
