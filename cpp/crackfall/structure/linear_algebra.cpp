#include "crackfall/structure/linear_algebra.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/SparseCholesky>
#include <algorithm>

#include "crackfall/probability/random.hpp"

namespace crackfall::internal {
namespace {

// Of Lanczos' method. The largest eigenvalue converges first, and is needed to a few digits only.
constexpr std::size_t most_lanczos_vectors = 48;
constexpr double breakdown = 1e-12;  // What is left of a new vector is then rounding error.

Eigen::Map<const Eigen::VectorXd> view(std::span<const double> values) {
  return {values.data(), static_cast<Eigen::Index>(values.size())};
}

Eigen::Map<Eigen::VectorXd> writable(std::span<double> values) {
  return {values.data(), static_cast<Eigen::Index>(values.size())};
}

}  // namespace

struct SparseFactors::Solver {
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factors;
};

SparseFactors::SparseFactors(std::size_t size, std::span<const MatrixEntry> lower_triangle)
    : solver_(std::make_unique<Solver>()) {
  std::vector<Eigen::Triplet<double>> triplets;
  triplets.reserve(lower_triangle.size());
  for (const MatrixEntry& entry : lower_triangle) {
    triplets.emplace_back(entry.row, entry.column, entry.value);
  }
  if (size == 0) return;
  const auto rows = static_cast<Eigen::Index>(size);
  Eigen::SparseMatrix<double> matrix(rows, rows);
  matrix.setFromTriplets(triplets.begin(), triplets.end());
  solver_->factors.compute(matrix);
}

SparseFactors::SparseFactors(SparseFactors&&) noexcept = default;
SparseFactors& SparseFactors::operator=(SparseFactors&&) noexcept = default;
SparseFactors::~SparseFactors() = default;

bool SparseFactors::is_positive_definite() const {
  const auto& factors = solver_->factors;
  return factors.rows() == 0 ||
         (factors.info() == Eigen::Success && (factors.vectorD().array() > 0).all());
}

std::vector<double> SparseFactors::solve(std::span<const double> right_side) const {
  std::vector<double> solution(right_side.size());
  if (!solution.empty()) writable(solution) = solver_->factors.solve(view(right_side));
  return solution;
}

std::size_t SparseFactors::bytes() const {
  if (solver_->factors.rows() == 0) return 0;
  const auto entries = solver_->factors.matrixL().nestedExpression().nonZeros();
  return static_cast<std::size_t>(entries) * (sizeof(double) + sizeof(int));
}

Eigensystem symmetric_eigensystem(std::size_t size, std::span<const double> matrix) {
  const auto rows = static_cast<Eigen::Index>(size);
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(
      Eigen::MatrixXd(Eigen::Map<const Eigen::MatrixXd>(matrix.data(), rows, rows)));
  const double* values = solver.eigenvalues().data();
  const double* vectors = solver.eigenvectors().data();
  return {{values, values + size}, {vectors, vectors + size * size}};
}

double largest_eigenvalue(std::size_t size, const LinearMap& map) {
  if (size == 0) return 0;
  const std::size_t most = std::min(size, most_lanczos_vectors);
  std::vector<std::vector<double>> basis{generic_vector(size)};
  std::vector<double> projected(most * most);
  for (std::size_t j = 0; j < most; ++j) {
    std::vector<double> next = map(basis[j]);
    const double length = view(next).norm();
    // Twice, because one pass loses orthogonality once an eigenvalue has converged.
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t i = 0; i <= j; ++i) {
        const double along = view(basis[i]).dot(view(next));
        writable(next) -= along * view(basis[i]);
        projected[j * most + i] = projected[i * most + j] += along;
      }
    }
    if (normalise(next) <= breakdown * length) break;
    basis.push_back(std::move(next));
  }
  return symmetric_eigensystem(most, projected).values.back();
}

std::vector<double> generic_vector(std::size_t size) {
  std::vector<double> vector(size);
  RandomStream(0, 0).normals(0, vector);
  normalise(vector);
  return vector;
}

double normalise(std::span<double> vector) {
  const double length = view(vector).norm();
  if (length > 0) writable(vector) /= length;
  return length;
}

}  // namespace crackfall::internal
