// Dismisses the members and samples that cannot break before a horizon, without any crack integral.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "crackfall/cascade/damage_states.hpp"
#include "crackfall/cascade/schedule.hpp"
#include "crackfall/cascade/strength_bound.hpp"
#include "crackfall/probability/random.hpp"

namespace crackfall::internal {

class Screen {
 public:
  /// `boxes` and `bounds` are by group.
  Screen(const Variables& variables, std::span<const StrengthBox> boxes,
         std::span<const StrengthBound> bounds, const DamageStates& states,
         const Schedule& schedule, double horizon);

  /// For each crack, a `log_equivalent` below which it outlasts the horizon in this sample.
  void strengths(const Sample& sample, std::span<float> out) const;

  /// One bit for each of `RandomStream::lanes` plain samples from `first`: set unless the sample
  /// surely breaks nothing, and meets no storm that is too much for it.
  std::uint32_t suspects(const RandomStream& random, std::uint64_t first,
                         std::vector<float>& scratch) const;

 private:
  // z = own * u[offset + i] + the family's shift.
  struct Factor {
    std::size_t offset;
    int family;
    float own;
    float slope;
    float reach;

    [[nodiscard]] bool is_fixed() const { return own == 0 && family == Group::fixed; }
  };
  // A further life of a crack, from the fresh size that a repair would give it.
  struct Renewal {
    std::size_t offset;
    float intercept;
  };
  struct GroupScreen {
    std::size_t first;
    std::size_t size;
    Factor size_factor{0, Group::fixed, 0, 0, 1};
    std::vector<Factor> factors{};  // All but that of the initial size.
    std::vector<float> intercepts{};
    std::vector<std::vector<Renewal>> renewals{};  // By hot spot; empty without inspections.
  };

  // Calms are tabled for this many equal steps of the capacity factor's normal image.
  static constexpr std::size_t factor_steps = 128;
  using Calms = std::array<float, factor_steps>;

  void add_calms(const DamageStates& states, double horizon);
  [[nodiscard]] std::uint32_t stormy(const float* u) const;

  const Variables& variables_;
  const DamageState& intact_;
  std::size_t dimension_;
  std::vector<GroupScreen> groups_;
  // By extreme load: with a clock's image below this, the intact structure outlasts the horizon.
  std::vector<Calms> calms_;
};

}  // namespace crackfall::internal
