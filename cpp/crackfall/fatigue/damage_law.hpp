// What a cascade needs to know of how a hot spot wears out.
//
// A crack has a fatigue resistance, which it spends at the rate
// sum of cycles * (stress factor * range)^exponent, or at a lower one that its law gives. Where the
// law is separable, it breaks when the resistance is gone. Otherwise that is a lower bound on its
// life, and the law grows it exactly.
//
// tests/cpp/laws.cpp holds every law to this contract.
//
// Laws work on batches of cracks, so that their loops vectorise.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/fatigue/staged_growth.hpp"

namespace crackfall::internal {

/// The variables of a crack. All laws give these four the same roles; the rest are their own.
/// The resistance depends on the coefficient, and on the one that a repair draws anew.
namespace field {
enum : std::size_t { coefficient, exponent, renewed, stress_factor, first_own, count = 7 };
}

template <class T>
using ByField = std::array<T, field::count>;

inline Variable constant(double value) { return {{Distribution::Kind::constant, value}}; }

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
  double share = 1;  ///< Of the load's own cycles.
};

struct LawTraits {
  /// The resistance is in proportion to the coefficient, and rises with the renewed variable, of
  /// which a repair keeps what all hot spots share. Otherwise it falls with both, and nothing is
  /// kept.
  bool has_resistance_factors = false;
  /// The rate is that power of the range, and not only bounded by it. `rates` is then not called.
  bool has_power_rate = false;
  /// An initial size that has no part in the life. A repair draws it anew as well.
  std::optional<std::size_t> size_field{};

  [[nodiscard]] std::size_t initial_size() const { return size_field.value_or(field::renewed); }
};

/// Sizes are ln a. Arrays that go with `slots` have one entry for each, and room for whole vectors.
class DamageLaw {
 public:
  explicit DamageLaw(const LawTraits& own) : traits(own) {}
  virtual ~DamageLaw() = default;

  const LawTraits traits;

  /// Variables of one name and one distribution are of one family, whatever their laws.
  [[nodiscard]] virtual const char* name_of(std::size_t field) const = 0;
  [[nodiscard]] virtual Material material(std::size_t detail) const = 0;
  [[nodiscard]] virtual bool is_separable(std::size_t detail) const = 0;
  /// Fields from this one on are never filled in for the detail, so the law must not read them.
  [[nodiscard]] virtual std::size_t fields_in_use(std::size_t detail) const = 0;
  /// The resistance at a coefficient of 1, for ln of the renewed variable. The screen's bound is
  /// built from it.
  [[nodiscard]] virtual double unit_resistance(std::size_t detail, double log_value,
                                               double exponent) const = 0;
  [[nodiscard]] virtual double critical_size(std::size_t detail) const = 0;

  /// The sizes and resistances of new cracks. One that cannot grow has an infinite resistance.
  virtual void start(CrackTable& table, std::span<const int> slots, double* sizes,
                     double* resistances) const = 0;
  /// Raises `sizes` to those at which separable cracks have `resistances` left.
  virtual void locate(CrackTable& table, std::span<const int> slots, const double* resistances,
                      double* sizes) const = 0;
  /// The rate at which each of `cycles`, at a share of 1, spends a separable crack's resistance:
  /// the load's `per_time`, times the damage of a cycle averaged over its spectrum.
  virtual void rates(const CrackTable& table, std::size_t slot, std::span<const Cycling> cycles,
                     double* out) const = 0;
  /// Grows a crack that is not separable; see `StagedGrowth::grow`.
  virtual Growth grow(CrackTable& table, std::size_t slot, double size,
                      std::span<const Cycling> cycles, double duration, bool locate) const = 0;

  /// Roughly ln of the constant range that breaks each crack in so many cycles, before any factor
  /// on the stress. It ranks cracks by their weakness, and no result depends on its accuracy.
  virtual void strengths(CrackTable& table, std::span<const int> slots, const double* sizes,
                         const double* resistances, double cycles, double* out) const = 0;
};

}  // namespace crackfall::internal
