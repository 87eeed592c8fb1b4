// The stresses of a damaged truss without a pass over every member at every position of a load.
//
// A member's stress is its intact one plus a multiple of each lost member's intact one. That gives
// one member's extremes exactly, and the triangle inequality bounds those of all.
#pragma once

#include <cstddef>
#include <vector>

#include "crackfall/structure/intact_truss.hpp"
#include "crackfall/structure/linear_algebra.hpp"

namespace crackfall::internal {

struct MemberResponse {
  double permanent = 0;
  std::vector<Interval> by_load{};
};

class Redistribution {
 public:
  /// `pivots` is the eigensystem of the pivot matrix of `lost`; see truss.cpp.
  Redistribution(const IntactTruss& intact, std::vector<int> lost, Eigensystem pivots);

  /// No member's stress leaves these under the load. `update` is that of the same state.
  [[nodiscard]] Extremes bounds(std::size_t load, const Update& update) const;
  /// Exact.
  [[nodiscard]] MemberResponse of(int member) const;

  [[nodiscard]] std::size_t bytes() const {
    return sizeof(*this) + (pivots_.vectors.size() + 2 * lost_.size()) * sizeof(double);
  }

 private:
  /// The amplitude of one mode is the sum of these times the lost members' intact stresses.
  [[nodiscard]] double amplitude(std::size_t mode, std::size_t lost) const;

  const IntactTruss* intact_;
  std::vector<int> lost_;
  Eigensystem pivots_;
};

}  // namespace crackfall::internal
