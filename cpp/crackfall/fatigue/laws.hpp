// The damage laws that there are. The cascade, the screen and the estimators know none of them by
// name. Only Miner sums and design lives (cascade/intact_wear.hpp) ask for an S-N curve.
#pragma once

#include <array>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "crackfall/fatigue/damage_law.hpp"

namespace crackfall::internal {

/// By detail: null for those of other laws.
using OwnDetails = std::vector<const Detail*>;

struct LawKind {
  bool (*is_for)(const Detail&);
  void (*check)(const Detail&);  ///< Throws InputError.
  std::unique_ptr<DamageLaw> (*make)(OwnDetails);
};

template <class Law>
std::unique_ptr<DamageLaw> make_law(OwnDetails details) {
  return std::make_unique<Law>(std::move(details));
}

LawKind sn_law();
LawKind paris_law();

/// A detail has the first of these that is for it. Paris' law takes any, so it stays last.
inline constexpr std::array law_kinds{sn_law, paris_law};

/// Throws InputError.
void check_detail(const Detail& detail);
/// For a law's checks: the variable is positive, and its correlations are possible.
void check_variable(const Variable& variable, const std::string& name);
/// Likewise: the geometry, `critical`, `m` and `a0`.
void check_crack(const Detail& detail);

/// The laws of a model's details, which must outlive it.
class Laws {
 public:
  explicit Laws(std::span<const Detail> details);

  [[nodiscard]] const DamageLaw& of(std::size_t detail) const { return *laws_[kinds_[detail]]; }

 private:
  std::vector<std::size_t> kinds_;                // By detail.
  std::vector<std::unique_ptr<DamageLaw>> laws_;  // By kind.
};

}  // namespace crackfall::internal
