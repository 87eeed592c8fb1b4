#include "crackfall/cascade/variables.hpp"

#include <algorithm>
#include <cmath>

#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

using Tie = Detail::Tie;

constexpr ByField<const char*> field_names{"C",         "m",         "a0",       "model_factor",
                                           "threshold", "stage_a.C", "stage_a.m"};

// All that decides a detail's variables.
struct Material {
  ByField<Variable> fields;
  Tie tie;
  double tie_correlation;

  bool operator==(const Material&) const = default;
};

// m by Nataf depends on the C that it is tied to, so that is part of its family's identity.
struct FamilyKey {
  std::size_t field;
  Variable variable;
  Variable tied_to{};
  double tie_correlation = 0;

  bool operator==(const FamilyKey&) const = default;
};

Material material_of(const Detail& detail) {
  const auto number = [](double value) { return Variable{{Distribution::Kind::constant, value}}; };
  const StageA stage = detail.stage_a.value_or(StageA{number(0), number(1)});
  return {{detail.C, detail.m, detail.a0, detail.model_factor.value_or(number(1)),
           detail.threshold.value_or(number(0)), stage.C, stage.m},
          detail.tie,
          detail.tie_correlation};
}

template <class T>
std::size_t index_in(std::vector<T>& known, const T& item) {
  const auto index =
      static_cast<std::size_t>(std::find(known.begin(), known.end(), item) - known.begin());
  if (index == known.size()) known.push_back(item);
  return index;
}

double between_normals(const Variable& variable) {
  const Marginal marginal(variable.distribution);
  return normal_correlation(marginal, marginal, variable.between_members);
}

double tie_in_normals(const Variable& C, const Variable& m, double pearson) {
  return normal_correlation(Marginal(C.distribution), Marginal(m.distribution), pearson);
}

// The correlation between members of a family's own normal variables.
double family_correlation(const FamilyKey& key, std::size_t size) {
  if (size < 2 || key.variable.between_members == 0) return 0;
  double rho = between_normals(key.variable);
  if (key.tie_correlation != 0) {
    // Part of m's correlation already comes through C.
    const double tied = std::pow(tie_in_normals(key.tied_to, key.variable, key.tie_correlation), 2);
    rho = (rho - tied * between_normals(key.tied_to)) / (1 - tied);
  }
  const double least = -1 / static_cast<double>(size - 1);
  if (rho >= least - 1e-9 && rho <= 1 + 1e-9) return std::clamp(rho, least, 1.0);
  require(key.tie_correlation == 0, "m: between_members is ", key.variable.between_members,
          ": that cannot hold together with with_C = ", key.tie_correlation,
          " and C's between_members = ", key.tied_to.between_members);
  const Marginal marginal(key.variable.distribution);
  refuse(field_names[key.field], ": between_members is ", key.variable.between_members, ": ", size,
         " members allow from ", pearson_correlation(marginal, marginal, least), " to 1");
}

Group make_group(const Material& material, std::vector<FamilyKey>& keys) {
  Group group;
  group.tie = material.tie;
  for (std::size_t f = 0; f < field::count; ++f) {
    group.marginals[f] = Marginal(material.fields[f].distribution);
    FamilyKey key{f, material.fields[f]};
    if (f == field::m && material.tie == Tie::nataf) {
      key.tied_to = material.fields[field::C];
      key.tie_correlation = material.tie_correlation;
      group.tie_slope = tie_in_normals(key.tied_to, key.variable, key.tie_correlation);
    }
    const bool follows_C = f == field::m && material.tie == Tie::linear;
    if (follows_C) {
      group.tie_slope =
          material.tie_correlation * group.marginals[f].std() / group.marginals[field::C].std();
    }
    group.families[f] = group.marginals[f].is_random() && !follows_C
                            ? static_cast<int>(index_in(keys, key))
                            : Group::fixed;
  }
  return group;
}

}  // namespace

Variables::Variables(const Model& model) : scale_(model.scale) {
  std::vector<Material> materials;
  std::vector<FamilyKey> keys;
  for (std::size_t i = 0; i < model.members.size(); ++i) {
    if (model.members[i].detail == Member::never_cracks) continue;
    const auto index = static_cast<std::size_t>(model.members[i].detail);
    const Detail& detail = model.details[index];
    const std::size_t group = index_in(materials, material_of(detail));
    if (group == groups_.size()) groups_.push_back(make_group(materials[group], keys));
    ++groups_[group].size;
    cracks_.push_back({static_cast<int>(i), group, index});
    is_staged_ = is_staged_ || detail.threshold || detail.stage_a;
  }
  std::stable_sort(cracks_.begin(), cracks_.end(),
                   [](const Crack& a, const Crack& b) { return a.group < b.group; });
  for (const Detail& detail : model.details) paths_.emplace_back(detail.geometry, detail.critical);

  for (const FamilyKey& key : keys) families_.push_back({key.field});
  number_variables();
  for (std::size_t i = 0; i < keys.size(); ++i) {
    Family& family = families_[i];
    const double rho = family_correlation(keys[i], family.size);
    const auto n = static_cast<double>(family.size);
    family.own = std::sqrt(1 - rho);
    family.shared = (std::sqrt(std::max(0.0, 1 + (n - 1) * rho)) - family.own) / n;
  }
}

void Variables::number_variables() {
  for (std::size_t g = 1; g < groups_.size(); ++g) {
    groups_[g].first = groups_[g - 1].first + groups_[g - 1].size;
  }
  dimension_ = scale_.is_random() ? 1 : 0;
  for (std::size_t i = 0; i < families_.size(); ++i) {
    Family& family = families_[i];
    family.offset = dimension_;
    for (Group& group : groups_) {
      if (group.families[family.field] != static_cast<int>(i)) continue;
      group.offsets[family.field] = dimension_;
      dimension_ += group.size;
    }
    family.size = dimension_ - family.offset;
  }
}

void Variables::set_point(std::span<const double> u, Sample& sample) const {
  sample.u = u;
  sample.scale = scale_.is_random() ? scale_.at(u[0]) : scale_.mean();
  sample.shifts.assign(families_.size(), 0);
  for (std::size_t i = 0; i < families_.size(); ++i) {
    const Family& family = families_[i];
    if (family.shared == 0) continue;
    sample.shifts[i] = family.shared * vectorised([values = &u[family.offset], n = family.size] {
                         double sum = 0;
#pragma omp simd reduction(+ : sum)
                         for (std::size_t j = 0; j < n; ++j) sum += values[j];
                         return sum;
                       });
  }
}

void Variables::values(const Sample& sample, std::span<const int> cracks,
                       const ByField<double*>& out) const {
  const std::size_t count = cracks.size();
  const std::size_t fields = is_staged_ ? field::count : field::threshold;
  if (sample.given[field::C] != nullptr) {
    for (std::size_t f = 0; f < fields; ++f) {
      for (std::size_t i = 0; i < count; ++i)
        out[f][i] = sample.given[f][cracks_[cracks[i]].member];
    }
    return;
  }

  const Group& group = groups_[cracks_[cracks[0]].group];
  for (std::size_t f = 0; f < fields; ++f) {
    if (group.families[f] == Group::fixed) continue;
    const double own = families_[group.families[f]].own;
    const double shift = sample.shifts[group.families[f]];
    const double* u = &sample.u[group.offsets[f]];
    for (std::size_t i = 0; i < count; ++i) out[f][i] = own * u[cracks[i] - group.first] + shift;
  }
  double* m = out[field::m];
  const double* C = out[field::C];
  if (group.tie == Tie::nataf) {
    const double rest = std::sqrt(1 - group.tie_slope * group.tie_slope);
    for (std::size_t i = 0; i < count; ++i) m[i] = group.tie_slope * C[i] + rest * m[i];
  }
  for (std::size_t f = 0; f < fields; ++f) {
    if (f == field::m && group.tie == Tie::linear) {
      for (std::size_t i = 0; i < count; ++i) m[i] = group.linear_m(C[i]);
    } else {
      group.marginals[f].transform({out[f], count});
    }
  }
}

}  // namespace crackfall::internal
