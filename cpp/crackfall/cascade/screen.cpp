#include "crackfall/cascade/screen.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

#include "crackfall/cascade/storms.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

constexpr std::size_t lanes = RandomStream::lanes;
using FloatLanes = std::array<float, lanes>;

// Outside the box nothing is known, which counts as no strength at all.
constexpr float no_strength = -1e30F;
constexpr float rounding_margin = 1e-3F;
constexpr double factor_reach = 6;  // Of the table of calms, in standard deviations.

inline float weakened(float strength, float z, float slope, float reach) {
  return std::abs(z) <= reach ? strength - slope * z : no_strength;
}

// `Family::mix_members` on rows of lanes, and the block's weight in their `sums`.
inline void mix(const Family& family, const Family::Block& block, float* rows,
                std::array<double, lanes>& sums) {
  std::array<double, lanes> own{};
  for (const std::size_t place : block.places) {
    for (std::size_t lane = 0; lane < lanes; ++lane) own[lane] += rows[place * lanes + lane];
  }
  for (std::size_t lane = 0; lane < lanes; ++lane) sums[lane] += (block.weight - 1) * own[lane];
  for (const std::size_t place : block.places) {
    float* row = rows + place * lanes;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      row[lane] = static_cast<float>(family.apart * row[lane] + block.together * own[lane]);
    }
  }
}

}  // namespace

Screen::Screen(const Variables& variables, std::span<const StrengthBox> boxes,
               std::span<const StrengthBound> bounds, const DamageStates& states,
               const Schedule& schedule, double horizon)
    : variables_(variables), intact_(states.intact()), dimension_(schedule.strength_dimension()) {
  for (std::size_t g = 0; g < bounds.size(); ++g) {
    const Group& group = variables.groups()[g];
    GroupScreen& screen = groups_.emplace_back(GroupScreen{group.first, group.size});
    float margin = rounding_margin;
    for (std::size_t f = 0; f < bounded_fields; ++f) {
      if (group.families[f] == Group::fixed) continue;
      const Family& family = variables.families()[group.families[f]];
      double gain = 1;
      for (const Family::Block& block : family.blocks) gain = std::max(gain, 1 / block.weight);
      gain += std::abs(family.shared) * static_cast<double>(family.size);
      const float error = 2 * RandomStream::rough_error * static_cast<float>(gain);
      const Factor factor{group.offsets[f], family.shared == 0 ? Group::fixed : group.families[f],
                          static_cast<float>(family.own), static_cast<float>(bounds[g].slopes()[f]),
                          static_cast<float>(boxes[g].reaches[f]) - error};
      margin += std::abs(factor.slope) * error;
      (f == field::renewed ? screen.size_factor : screen.factors.emplace_back()) = factor;
    }

    const auto intercepts_from = [&](double start) {
      std::vector<float> values(group.size);
      const double time = states.timeline().exposure(start, horizon, boxes[g].exponents[0]);
      bounds[g].intercepts(std::log(states.total_cycles() * time), values.data());
      for (float& value : values) value = std::max(value - margin, no_strength);
      return values;
    };
    screen.intercepts = intercepts_from(0);
    for (const Schedule::Visit& visit : schedule.visits()) {
      if (!visit.renews() || visit.inspection.time >= horizon || screen.size_factor.is_fixed())
        continue;
      // Where a repair keeps a part of the variable, the fresh number alone bounds nothing.
      const std::vector<float> intercepts = variables.kept_correlation(group, field::renewed) > 0
                                                ? std::vector(group.size, no_strength)
                                                : intercepts_from(visit.inspection.time);
      screen.renewals.resize(group.size);
      for (std::size_t i = 0; i < group.size; ++i) {
        const int place = visit.places[group.first + i];
        if (place >= 0) screen.renewals[i].push_back({visit.fresh_offset + place, intercepts[i]});
      }
    }
  }
  add_calms(states, horizon);
}

void Screen::add_calms(const DamageStates& states, double horizon) {
  Storms storms(variables_, states);
  calms_.resize(storms.size());
  for (std::size_t step = 0; step < factor_steps && !calms_.empty(); ++step) {
    const double share = static_cast<double>(step) / factor_steps;
    storms.set_factor(factor_reach * (2 * share - 1) - RandomStream::rough_error);
    for (std::size_t k = 0; k < calms_.size(); ++k) {
      const double image = -normal_quantile(-std::expm1(-storms.rate(intact_, k) * horizon));
      // Far below the median, 1 less the probability has too few digits to bound anything.
      calms_[k][step] = image < -factor_reach ? no_strength
                                              : static_cast<float>(image) -
                                                    RandomStream::rough_error - rounding_margin;
    }
  }
}

// `u` are rows of lanes.
std::uint32_t Screen::stormy(const float* u) const {
  const std::optional<std::size_t> place = variables_.capacity_place();
  std::uint32_t bits = 0;
  for (std::size_t lane = 0; lane < lanes && !calms_.empty(); ++lane) {
    const double share = place ? (u[*place * lanes + lane] / factor_reach + 1) / 2 : 0;
    const auto step =
        static_cast<std::size_t>(std::clamp(share * factor_steps, 0.0, factor_steps - 1.0));
    for (std::size_t k = 0; k < calms_.size(); ++k) {
      const float image = u[(variables_.first_clock() + k) * lanes + lane];
      bits |= static_cast<std::uint32_t>(!(share >= 0 && image < calms_[k][step])) << lane;
    }
  }
  return bits;
}

void Screen::strengths(const Sample& sample, std::span<float> out) const {
  const auto log_scale = static_cast<float>(fast_log(std::abs(sample.scale)));
  const auto shift_of = [&](const Factor& factor) {
    return factor.family == Group::fixed ? 0 : static_cast<float>(sample.shifts[factor.family]);
  };
  vectorised([&] {
    for (const GroupScreen& group : groups_) {
      float* strength = &out[group.first];
      const std::size_t count = group.size;
      const auto weaken = [&](const Factor factor) {
        const float shift = shift_of(factor);
        const double* u = &sample.u[factor.offset];
        CRACKFALL_SIMD
        for (std::size_t i = 0; i < count; ++i) {
          const float z = factor.own * static_cast<float>(u[i]) + shift;
          strength[i] = weakened(strength[i], z, factor.slope, factor.reach);
        }
      };
      const float* intercepts = group.intercepts.data();
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < count; ++i) strength[i] = intercepts[i] - log_scale;
      if (!group.size_factor.is_fixed()) weaken(group.size_factor);
      for (std::size_t i = 0; i < group.renewals.size(); ++i) {
        float least = strength[i];
        for (const auto [offset, intercept] : group.renewals[i]) {
          const auto z = static_cast<float>(sample.u[offset]);
          least = smaller(least, weakened(intercept - log_scale, z, group.size_factor.slope,
                                          group.size_factor.reach));
        }
        strength[i] = least;
      }
      for (const Factor& factor : group.factors) weaken(factor);
    }
  });
}

std::uint32_t Screen::suspects(const RandomStream& random, std::uint64_t first,
                               std::vector<float>& scratch) const {
  // Rows of lanes: the variables, zeros as the shift of family `Group::fixed`, the other shifts.
  const std::vector<Family>& families = variables_.families();
  const std::size_t rows = (dimension_ + 3) / 4 * 4;
  constexpr std::size_t alignment = 64;
  scratch.resize((rows + families.size() + 1) * lanes + alignment / sizeof(float));
  void* start = scratch.data();
  std::size_t space = scratch.size() * sizeof(float);
  auto* u = static_cast<float*>(std::align(alignment, sizeof(float), start, space));
  float* shifts = u + (rows + 1) * lanes;
  std::uint32_t suspect = random.rough_normals(first, rows, u);
  suspect |= stormy(u);

  alignas(alignment) FloatLanes slack;
  slack.fill(-no_strength);
  vectorised([&] {
    for (std::size_t f = 0; f < families.size(); ++f) {
      if (families[f].shared == 0 && families[f].blocks.empty()) continue;
      std::array<double, lanes> sums{};
      for (std::size_t i = 0; i < families[f].size; ++i) {
        const float* row = u + (families[f].offset + i) * lanes;
        CRACKFALL_SIMD
        for (std::size_t lane = 0; lane < lanes; ++lane) sums[lane] += row[lane];
      }
      for (const Family::Block& block : families[f].blocks) mix(families[f], block, u, sums);
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        shifts[f * lanes + lane] = static_cast<float>(families[f].shared * sums[lane]);
      }
    }
    const auto weaken = [&](float* strength, const Factor factor, std::size_t i) {
      const float* row = u + (factor.offset + i) * lanes;
      const float* shift = shifts + factor.family * static_cast<std::ptrdiff_t>(lanes);
      CRACKFALL_SIMD
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        strength[lane] = weakened(strength[lane], factor.own * row[lane] + shift[lane],
                                  factor.slope, factor.reach);
      }
    };
    const auto fill = [](FloatLanes& values, float value) {
      CRACKFALL_SIMD
      for (std::size_t lane = 0; lane < lanes; ++lane) values[lane] = value;
    };
    const auto keep_least = [](FloatLanes& least, const FloatLanes& values) {
      CRACKFALL_SIMD
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        least[lane] = smaller(least[lane], values[lane]);
      }
    };
    for (const GroupScreen& group : groups_) {
      for (std::size_t i = 0; i < group.size; ++i) {
        const float stress = intact_.log_equivalents[group.first + i];
        if (stress < no_strength) continue;
        alignas(alignment) FloatLanes member;
        fill(member, group.intercepts[i] - stress);
        if (!group.size_factor.is_fixed()) weaken(member.data(), group.size_factor, i);
        for (std::size_t r = 0; !group.renewals.empty() && r < group.renewals[i].size(); ++r) {
          const auto [offset, intercept] = group.renewals[i][r];
          alignas(alignment) FloatLanes renewed;
          fill(renewed, intercept - stress);
          weaken(renewed.data(),
                 {offset, Group::fixed, 1, group.size_factor.slope, group.size_factor.reach}, 0);
          keep_least(member, renewed);
        }
        for (const Factor& factor : group.factors) weaken(member.data(), factor, i);
        keep_least(slack, member);
      }
    }
  });

  // |scale| is greatest at one end of the interval that holds its exact normal image.
  std::array<double, 2 * lanes> scales{};
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    scales[lane] = u[lane] - RandomStream::rough_error;
    scales[lanes + lane] = u[lane] + RandomStream::rough_error;
  }
  variables_.scale().transform(scales);
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    scales[lane] = larger(std::abs(scales[lane]), std::abs(scales[lanes + lane]));
  }
  map_in_place({scales.data(), lanes}, [](double scale) { return fast_log(scale); });
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    suspect |= static_cast<std::uint32_t>(!(scales[lane] < slack[lane])) << lane;
  }
  return suspect;
}

}  // namespace crackfall::internal
