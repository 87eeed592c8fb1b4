#include "crackfall/fatigue/laws.hpp"

#include <algorithm>
#include <cmath>

#include "crackfall/fatigue/geometry.hpp"
#include "crackfall/probability/marginal.hpp"
#include "crackfall/probability/normal.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

std::size_t kind_of(const Detail& detail) {
  const auto is_for_it = [&](const auto& kind) { return kind().is_for(detail); };
  return static_cast<std::size_t>(std::ranges::find_if(law_kinds, is_for_it) - law_kinds.begin());
}

}  // namespace

void check_variable(const Variable& variable, const std::string& name) {
  at(name, [&] {
    const Marginal marginal(variable.distribution);
    require(marginal.at(normal_quantile(1e-3)) > 0, "the mean is ", marginal.mean(),
            " and the standard deviation ", marginal.std(),
            ": at least 99.9% of its values must be positive");
    require(std::abs(variable.between_members) <= 1, "between_members is ",
            variable.between_members, ": it must be from -1 to 1");
    if (const auto within = variable.within_member) {
      require(0 <= variable.between_members && variable.between_members <= *within && *within <= 1,
              "within_member is ", *within, ": it must be from between_members, ",
              variable.between_members, ", to 1, and neither may be negative");
    }
  });
}

void check_crack(const Detail& detail) {
  check_geometry(detail.geometry, detail.critical);
  check_variable(detail.m, "m");
  check_variable(detail.a0, "a0");
}

void check_detail(const Detail& detail) {
  require_positive(detail.scf, "scf");
  if (detail.model_factor) check_variable(*detail.model_factor, "model_factor");
  law_kinds.at(kind_of(detail))().check(detail);
}

Laws::Laws(std::span<const Detail> details) {
  for (const Detail& detail : details) kinds_.push_back(kind_of(detail));
  for (std::size_t kind = 0; kind < law_kinds.size(); ++kind) {
    OwnDetails own;
    for (std::size_t i = 0; i < details.size(); ++i)
      own.push_back(kinds_[i] == kind ? &details[i] : nullptr);
    laws_.push_back(law_kinds[kind]().make(std::move(own)));
  }
}

}  // namespace crackfall::internal
