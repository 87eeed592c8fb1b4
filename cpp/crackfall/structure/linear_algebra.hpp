// The few things that the library asks of Eigen, behind plain vectors.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <vector>

namespace crackfall::internal {

struct MatrixEntry {
  int row;
  int column;
  double value;
};

/// The sparse LDL' factors of a symmetric matrix. Entries in one place add up.
class SparseFactors {
 public:
  SparseFactors(std::size_t size, std::span<const MatrixEntry> lower_triangle);
  SparseFactors(SparseFactors&&) noexcept;
  SparseFactors& operator=(SparseFactors&&) noexcept;
  ~SparseFactors();

  [[nodiscard]] bool is_positive_definite() const;
  [[nodiscard]] std::vector<double> solve(std::span<const double> right_side) const;
  [[nodiscard]] std::size_t bytes() const;

 private:
  struct Solver;
  std::unique_ptr<Solver> solver_;
};

struct Eigensystem {
  std::vector<double> values;   ///< Rising.
  std::vector<double> vectors;  ///< One after another.
};

Eigensystem symmetric_eigensystem(std::size_t size, std::span<const double> matrix);

using LinearMap = std::function<std::vector<double>(std::span<const double>)>;

/// Of a symmetric map, by Lanczos' method.
double largest_eigenvalue(std::size_t size, const LinearMap& map);

/// A fixed vector with no symmetry, to start iterations from.
std::vector<double> generic_vector(std::size_t size);

/// Scales to unit length, and returns the length that it had.
double normalise(std::span<double> vector);

}  // namespace crackfall::internal
