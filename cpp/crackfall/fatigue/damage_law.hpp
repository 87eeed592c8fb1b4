// What a cascade needs to know of how a hot spot wears out.
//
// A crack has a budget, its fatigue resistance, which it spends at the rate
// sum of cycles * (stress factor * range)^exponent. Where its law is separable, it breaks when the
// budget is gone. Otherwise that is a lower bound on its life, and the law grows it exactly.
//
// Laws work on batches of cracks, so that their loops vectorise.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "crackfall/fatigue/staged_growth.hpp"

namespace crackfall::internal {

/// The variables of a crack. All laws give these four the same roles; the rest are their own.
namespace field {
enum : std::size_t { coefficient, exponent, initial_size, stress_factor, first_own, count = 7 };
}

template <class T>
using ByField = std::array<T, field::count>;

/// The distributions that a detail gives its law's variables.
struct Material {
  ByField<Variable> fields;
  Detail::Tie tie;  ///< Of the exponent to the coefficient.
  double tie_correlation;

  bool operator==(const Material&) const = default;
};

/// Short loops run on to a whole vector, since a scalar remainder costs more. Arrays leave room.
inline constexpr std::size_t vector_size = 8;
constexpr std::size_t whole_vectors(std::size_t count) {
  return (count + vector_size - 1) / vector_size * vector_size;
}

/// Cracks by slot, and the memory that a law may use on them.
struct CrackTable {
  ByField<std::vector<double>> values;
  std::vector<std::size_t> details;
  std::array<std::vector<double>, 4> scratch;
  StagedGrowth growth;
};

/// Cycles of one load that a crack sees.
struct Cycling {
  const LoadCycles* load;
  double log_range;  ///< With all factors on the stress.
};

/// Sizes are ln a. Arrays that go with `slots` have one entry for each, and room for whole vectors.
class DamageLaw {
 public:
  virtual ~DamageLaw() = default;

  [[nodiscard]] virtual const char* name_of(std::size_t field) const = 0;
  [[nodiscard]] virtual Material material(std::size_t detail) const = 0;
  [[nodiscard]] virtual bool is_separable(std::size_t detail) const = 0;
  /// The budget from a size on, at a coefficient of 1. The screen's bound is built from it.
  [[nodiscard]] virtual double unit_budget(std::size_t detail, double size,
                                           double exponent) const = 0;
  [[nodiscard]] virtual double critical_size(std::size_t detail) const = 0;

  /// The sizes and budgets of new cracks. One that cannot grow has an infinite budget.
  virtual void start(CrackTable& table, std::span<const int> slots, double* sizes,
                     double* budgets) const = 0;
  /// Raises `sizes` to those at which separable cracks have `budgets` left.
  virtual void locate(CrackTable& table, std::span<const int> slots, const double* budgets,
                      double* sizes) const = 0;
  /// Grows a crack that is not separable; see `StagedGrowth::grow`.
  virtual Growth grow(CrackTable& table, std::size_t slot, double size,
                      std::span<const Cycling> cycles, double duration, bool locate) const = 0;

  /// Roughly ln of the constant range that breaks each crack in so many cycles, before any factor
  /// on the stress. It ranks cracks by their weakness, and no result depends on its accuracy.
  virtual void strengths(CrackTable& table, std::span<const int> slots, const double* sizes,
                         const double* budgets, double cycles, double* out) const = 0;
};

}  // namespace crackfall::internal
