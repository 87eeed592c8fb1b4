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
  /// surely breaks nothing.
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

  const Variables& variables_;
  const DamageState& intact_;
  std::size_t dimension_;
  std::vector<GroupScreen> groups_;
};

}  // namespace crackfall::internal
