// One distribution over n hot spots, and the correlation of their normal images z.
//
// From independent u, z = own * y + shared * sum(w u), at a cost of O(n). Where the hot spots of a
// member are no closer than any two, y is u and w is 1: the symmetric square root of the
// correlation matrix. Otherwise y is such a root of u within each member, and w undoes what that
// adds to a sum.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace crackfall::internal {

/// All spans are whole points, of which the family has the part from `offset`.
struct Family {
  /// The hot spots of one member. Among them, y = apart * u + together * sum(u).
  struct Block {
    std::vector<std::size_t> places;
    double together = 0;
    double weight = 1;  ///< w
  };

  /// Of the normal images. `blocks` must be in place.
  void correlate(double between, double within);

  /// shared * sum(w u)
  [[nodiscard]] double shift(std::span<const double> u) const;
  /// From u to y.
  void mix_members(std::span<double> u) const;
  /// From z to the nearest u that gives it.
  void invert(std::span<double> z) const;
  /// From a gradient by u to that by z.
  void invert_transposed(std::span<double> gradient) const;
  /// The part of z that all hot spots share, sqrt(correlation) times a common normal variable. That
  /// is not settled by z alone, so it takes one `extra` standard normal number.
  [[nodiscard]] double common_part(double own_shift, double extra) const;
  /// w, from `offset` on.
  [[nodiscard]] std::vector<double> weights() const;

  std::size_t offset = 0;
  std::size_t size = 0;
  std::vector<Block> blocks{};
  double correlation = 0;
  double member_correlation = 0;
  double own = 1;
  double shared = 0;
  double apart = 1;
  double gain = 1;  ///< On the direction of w.
};

}  // namespace crackfall::internal
