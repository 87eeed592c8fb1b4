#include "crackfall/cascade/variables.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <string_view>
#include <tuple>

#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

// Rounding may take a correlation this far beyond its limit.
constexpr double correlation_slack = 1e-9;

using Tie = Detail::Tie;

// An exponent by Nataf depends on the coefficient, so that is part of its family's identity.
struct FamilyKey {
  std::string_view name;
  Variable variable;
  Variable tied_to{};
  double tie_correlation = 0;

  bool operator==(const FamilyKey&) const = default;
};

template <class T>
std::size_t index_in(std::vector<T>& known, const T& item) {
  const auto index =
      static_cast<std::size_t>(std::find(known.begin(), known.end(), item) - known.begin());
  if (index == known.size()) known.push_back(item);
  return index;
}

double in_normals(const Variable& variable, double pearson) {
  const Marginal marginal(variable.distribution);
  return normal_correlation(marginal, marginal, pearson);
}

double within_member(const Variable& variable) {
  return variable.within_member.value_or(variable.between_members);
}

double tie_in_normals(const Variable& first, const Variable& second, double pearson) {
  return normal_correlation(Marginal(first.distribution), Marginal(second.distribution), pearson);
}

// The correlation of a family's own normal variables, for one of the variable and of what it is
// tied to.
double own_correlation(const FamilyKey& key, double pearson, double tied_pearson) {
  const double rho = in_normals(key.variable, pearson);
  if (key.tie_correlation == 0) return rho;
  // Part of the exponent's correlation already comes through the coefficient.
  const double tied = std::pow(tie_in_normals(key.tied_to, key.variable, key.tie_correlation), 2);
  return (rho - tied * in_normals(key.tied_to, tied_pearson)) / (1 - tied);
}

double member_correlation(const FamilyKey& key, double between) {
  if (!key.variable.within_member) return between;
  const double rho = own_correlation(key, within_member(key.variable), within_member(key.tied_to));
  require(between >= 0 && rho >= between - correlation_slack && rho <= 1 + correlation_slack,
          key.name, ": within_member is ", within_member(key.variable),
          ": that cannot hold together with with_C = ", key.tie_correlation,
          " and C's own correlations");
  return std::clamp(rho, between, 1.0);
}

double family_correlation(const FamilyKey& key, std::size_t size, const char* noun) {
  if (size < 2 || key.variable.between_members == 0) return 0;
  const double rho =
      own_correlation(key, key.variable.between_members, key.tied_to.between_members);
  const double least = -1 / static_cast<double>(size - 1);
  if (rho >= least - correlation_slack && rho <= 1 + correlation_slack)
    return std::clamp(rho, least, 1.0);
  require(key.tie_correlation == 0, "m: between_members is ", key.variable.between_members,
          ": that cannot hold together with with_C = ", key.tie_correlation,
          " and C's between_members = ", key.tied_to.between_members);
  const Marginal marginal(key.variable.distribution);
  refuse(key.name, ": between_members is ", key.variable.between_members, ": ", size, " ", noun,
         " allow from ", pearson_correlation(marginal, marginal, least), " to 1");
}

Group make_group(const DamageLaw& law, const Material& material, std::vector<FamilyKey>& keys) {
  Group group;
  group.law = &law;
  group.tie = material.tie;
  for (std::size_t f = 0; f < field::count; ++f) {
    group.marginals[f] = Marginal(material.fields[f].distribution);
    FamilyKey key{law.name_of(f), material.fields[f]};
    if (f == field::exponent && material.tie == Tie::nataf) {
      key.tied_to = material.fields[field::coefficient];
      key.tie_correlation = material.tie_correlation;
      group.tie_slope = tie_in_normals(key.tied_to, key.variable, key.tie_correlation);
    }
    const bool is_linear = f == field::exponent && material.tie == Tie::linear;
    if (is_linear) {
      group.tie_slope = material.tie_correlation * group.marginals[f].std() /
                        group.marginals[field::coefficient].std();
    }
    group.families[f] = group.marginals[f].is_random() && !is_linear
                            ? static_cast<int>(index_in(keys, key))
                            : Group::fixed;
  }
  return group;
}

}  // namespace

Variables::Variables(const Model& model)
    : laws_(model.details), scale_(model.scale), capacity_factor_(model.collapse.capacity_factor) {
  for (const ExtremeLoad& load : model.extreme) annual_maxima_.emplace_back(load.annual_max);
  std::vector<int> cracking(model.members.size());
  for (const HotSpot& hot_spot : model.hot_spots) {
    cracking[hot_spot.member] += hot_spot.detail == Member::never_cracks ? 0 : 1;
  }
  std::vector<std::tuple<const DamageLaw*, Material, bool>> kinds;
  std::vector<FamilyKey> keys;
  for (int place = 0; place < std::ssize(model.hot_spots); ++place) {
    const HotSpot& hot_spot = model.hot_spots[place];
    if (hot_spot.detail == Member::never_cracks) continue;
    const auto detail = static_cast<std::size_t>(hot_spot.detail);
    const DamageLaw& law = laws_.of(detail);
    const Material material = law.material(detail);
    const bool is_in_block = cracking[hot_spot.member] > 1 &&
                             std::ranges::any_of(material.fields, [](const Variable& own) {
                               return own.within_member.has_value();
                             });
    const std::size_t group = index_in(kinds, {&law, material, is_in_block});
    if (group == groups_.size()) groups_.push_back(make_group(law, material, keys));
    ++groups_[group].size;
    groups_[group].is_in_blocks = is_in_block;
    const bool leads = hot_spots_.empty() || hot_spots_.back().member != hot_spot.member;
    hot_spots_.push_back({place, hot_spot.member, group, detail, law.is_separable(detail), leads});
    is_separable_ = is_separable_ && hot_spots_.back().is_separable;
    has_power_rates_ = has_power_rates_ && law.traits.has_power_rate;
    fields_in_use_ = std::max(fields_in_use_, law.fields_in_use(detail));
  }
  std::ranges::stable_sort(hot_spots_, {}, &CrackingHotSpot::group);

  families_.resize(keys.size());
  number_variables();
  const char* noun = model.hot_spots.size() > model.members.size() ? "hot spots" : "members";
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const double between = family_correlation(keys[i], families_[i].size, noun);
    families_[i].correlate(between, member_correlation(keys[i], between));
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
    std::map<int, std::vector<std::size_t>> by_member;
    for (Group& group : groups_) {
      const auto own = std::ranges::find(group.families, static_cast<int>(i));
      if (own == group.families.end()) continue;
      group.offsets[own - group.families.begin()] = dimension_;
      for (std::size_t k = 0; k < group.size && group.is_in_blocks; ++k) {
        by_member[hot_spots_[group.first + k].member].push_back(dimension_ + k);
      }
      dimension_ += group.size;
    }
    for (auto& [member, places] : by_member) family.blocks.push_back({std::move(places)});
    family.size = dimension_ - family.offset;
  }
  if (!annual_maxima_.empty())
    dimension_ += annual_maxima_.size() + (capacity_factor_.is_random() ? 1 : 0);
}

double Variables::kept_correlation(const Group& group, std::size_t f) const {
  if (f == group.law->traits.initial_size() || group.families[f] == Group::fixed) return 0;
  return std::max(families_[group.families[f]].correlation, 0.0);
}

void Variables::set_point(std::span<const double> u, Sample& sample) const {
  sample.u = u;
  sample.scale = scale_.is_random() ? scale_.at(u[0]) : scale_.mean();
  sample.shifts.clear();
  for (const Family& family : families_) {
    sample.shifts.push_back(family.shift(u));
    if (family.blocks.empty()) continue;
    if (sample.u.data() == u.data()) {
      sample.mixed.assign(u.begin(), u.end());
      sample.u = sample.mixed;
    }
    family.mix_members(sample.mixed);
  }
}

void Variables::values(const Sample& sample, std::span<const HotSpotIndex> hot_spots,
                       const ByField<double*>& out) const {
  const std::size_t count = hot_spots.size();
  const Group& group = groups_[hot_spot(hot_spots[0]).group];
  if (sample.given[0] != nullptr) {
    for (std::size_t f = 0; f < fields_in_use(); ++f) {
      for (std::size_t i = 0; i < count; ++i)
        out[f][i] = sample.given[f][hot_spot(hot_spots[i]).place];
    }
    // An S-N curve's slope is no variable of the user's.
    if (group.law->traits.has_resistance_factors)
      std::fill_n(out[field::exponent], count, group.marginals[field::exponent].mean());
    return;
  }

  for (std::size_t f = 0; f < fields_in_use(); ++f) {
    if (group.families[f] == Group::fixed) continue;
    const double own = families_[group.families[f]].own;
    const double shift = sample.shifts[group.families[f]];
    const double* u = &sample.u[group.offsets[f]];
    for (std::size_t i = 0; i < count; ++i)
      out[f][i] = own * u[number(hot_spots[i]) - group.first] + shift;
  }
  transform(group, out, count);
}

void Variables::transform(const Group& group, const ByField<double*>& columns,
                          std::size_t count) const {
  double* exponents = columns[field::exponent];
  const double* coefficients = columns[field::coefficient];
  if (group.tie == Tie::nataf) {
    const double rest = std::sqrt(1 - group.tie_slope * group.tie_slope);
    for (std::size_t i = 0; i < count; ++i) {
      exponents[i] = group.tie_slope * coefficients[i] + rest * exponents[i];
    }
  }
  for (std::size_t f = 0; f < fields_in_use(); ++f) {
    if (f == field::exponent && group.tie == Tie::linear) {
      for (std::size_t i = 0; i < count; ++i) exponents[i] = group.linear_exponent(coefficients[i]);
    } else {
      group.marginals[f].transform({columns[f], count});
    }
  }
}

}  // namespace crackfall::internal
