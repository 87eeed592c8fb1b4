// A damage state as a low-rank update of one with fewer members lost.
//
// With a_j = sqrt(k_j) b_j for each basic force that is lost, K' = K - A A'. By Woodbury's identity
// the displacements change by W P^-1 A' u, where W = K^-1 A and P = I - A' W is the pivot matrix.
// Its eigenvalues lie in [0, 1]; the least is 0 for a mechanism, and its inverse bounds the growth
// of the condition number. In its eigenvectors, the modes, the terms of the update do not cancel,
// so bounds on them are tight.
//
// Where K is itself an update, its columns are those of the factorised state plus a multiple of
// each earlier mode. So one more break costs in proportion to the rank so far.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "crackfall/structure/factorised.hpp"

namespace crackfall::internal {

struct LowRankUpdate {
  /// Loses `more` basic forces from `before`. `columns` are theirs in its `base`.
  static LowRankUpdate of(const Mesh& mesh, std::shared_ptr<const LowRankUpdate> before,
                          std::vector<std::size_t> more, std::span<const Column* const> columns);

  /// The least pivot, from the strain energy that its mode leaves in the survivors: that is
  /// p (1 - p). As a sum of squares, its rounding error is the square of the eigenvalue's.
  [[nodiscard]] double least_pivot(const Mesh& mesh, std::span<const int> lost) const;
  /// Sets `gain`.
  void bound_gain(const Mesh& mesh, double least);

  /// The whole change from `base`: its `totals` if it has them, or else all modes.
  struct Change {
    Update update;                             ///< Its `by_point` are the basic forces.
    std::vector<std::vector<double>> moves{};  ///< For each rank.
  };
  [[nodiscard]] Change change() const;

  /// As `Structure::basic_forces`.
  [[nodiscard]] std::vector<double> basic_forces(const Mesh& mesh, std::span<const Term> load,
                                                 std::span<const double> kept) const;

  [[nodiscard]] std::size_t bytes() const;

  std::shared_ptr<const Factorised> base;
  /// No less than the condition number of `base` over the intact one.
  double base_growth = 1;
  std::shared_ptr<const LowRankUpdate> parent{};  ///< Null for the base itself.
  std::vector<std::size_t> forces{};              ///< That this step loses.
  Eigensystem pivots{};
  std::vector<Column> modes{};
  /// The whole change from `base` under each pattern, once there are more modes than patterns.
  std::vector<Column> totals{};
  /// Since `base`, neither rounding errors nor the condition number have grown by more.
  double gain = 1;
};

}  // namespace crackfall::internal
