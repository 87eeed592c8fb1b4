// The stresses of a damaged truss without a pass over every member at every position of a load.
//
// A member's stress is its intact one plus a multiple of each lost member's intact one. That gives
// one member's extremes exactly, and the triangle inequality bounds those of all.
#pragma once

#include <cstddef>
#include <vector>

#include "crackfall/structure/intact_responses.hpp"
#include "crackfall/structure/linear_algebra.hpp"

namespace crackfall::internal {

struct MemberResponse {
  double permanent = 0;
  std::vector<Interval> by_load{};
};

class Redistribution {
 public:
  /// `pivots` is the eigensystem of the pivot matrix of `lost`; see low_rank_update.hpp.
  Redistribution(const IntactResponses& intact, std::vector<int> lost, const Eigensystem& pivots);

  /// No member's stress leaves these under the load. `update` is that of the same state.
  [[nodiscard]] Extremes bounds(std::size_t load, const Update& update) const;
  /// Exact.
  [[nodiscard]] MemberResponse of(int member) const;

  [[nodiscard]] std::size_t bytes() const {
    return sizeof(*this) + (2 * modes_.size() + lost_.size()) * sizeof(double);
  }

 private:
  const IntactResponses* intact_;
  std::vector<int> lost_;
  // Both are (modes, lost): the pivot matrix's eigenvectors, and the weights on the lost members'
  // intact stresses that give each mode's amplitude.
  std::vector<double> modes_;
  std::vector<double> amplitudes_;
};

}  // namespace crackfall::internal
