#include "crackfall/cascade/damage_states.hpp"

#include <algorithm>
#include <cmath>

#include "crackfall/fatigue/rainflow.hpp"
#include "crackfall/probability/random.hpp"
#include "crackfall/runtime/parallel.hpp"
#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/simd.hpp"

namespace crackfall::internal {
namespace {

// A force this much smaller than the largest is the rounding error of a member that carries none.
constexpr double force_noise = 1e-12;

int most_overstressed(const Stresses& stresses) {
  int worst = DamageState::none;
  double most = 1;
  for (std::size_t i = 0; i < stresses.utilisation.size(); ++i) {
    if (stresses.utilisation[i] <= most) continue;
    worst = static_cast<int>(i);
    most = stresses.utilisation[i] * (1 + 1e-10);  // Ties go to the earlier member.
  }
  return worst;
}

}  // namespace

std::uint64_t member_hash(int member) {
  const RandomWords words = threefry({static_cast<std::uint32_t>(member), 0, 0, 0}, {});
  return (std::uint64_t{words[0]} << 32) | words[1];
}

std::size_t DamageStates::SetHash::operator()(const std::vector<int>& lost) const {
  std::uint64_t sum = 0;
  for (const int member : lost) sum += member_hash(member);
  return sum;
}

DamageStates::DamageStates(const Model& model, const Variables& variables,
                           const std::vector<std::array<double, 2>>& exponents,
                           std::size_t cache_bytes)
    : model_(model),
      variables_(variables),
      exponents_(exponents),
      loads_(load_cycles(model)),
      cases_(model),
      structure_(model.kind == Model::Kind::daniels ? make_daniels(model, cases_)
                                                    : make_truss(model, cases_)),
      cache_(cache_bytes) {
  for (const LoadCycles& load : loads_) total_cycles_ += load.per_time;
  intact_ = analyse({});
  if (intact_.overloaded == DamageState::none) return;
  if (const auto found = stresses({})) {
    refuse("member '", model.members[intact_.overloaded].id, "' of the intact structure is at ",
           found->utilisation[intact_.overloaded],
           " times its strength under the permanent plus peak load: it must be at most 1");
  }
}

std::shared_ptr<const DamageState> DamageStates::state(const std::vector<int>& lost) const {
  return cache_.get(lost, [&] { return analyse(lost); });
}

std::optional<Stresses> DamageStates::stresses(std::span<const int> lost) const {
  const std::optional<Response> response = structure_->respond(lost);
  if (!response) return std::nullopt;
  return measure(*response, lost);
}

Stresses DamageStates::measure(const Response& response, std::span<const int> lost) const {
  const std::vector<Member>& members = model_.members;
  const std::size_t count = members.size();
  Stresses result{{}, std::vector(count, 0.0), std::vector(count, 0.0), std::vector(count, 0.0)};
  const auto drop_noise = [&](std::vector<double>& values, double largest_force = 0) {
    for (const int member : lost) values[member] = 0;
    for (std::size_t i = 0; i < count; ++i) {
      largest_force = larger(largest_force, std::abs(values[i]) * members[i].area);
    }
    for (std::size_t i = 0; i < count; ++i) {
      if (std::abs(values[i]) * members[i].area < force_noise * largest_force) values[i] = 0;
    }
    return largest_force;
  };

  double largest_force = 0;
  for (std::size_t load = 0; load < loads_.size(); ++load) {
    const Extremes extremes = response.table->extremes(load, response.update);
    std::vector<double>& ranges = result.ranges.emplace_back(count);
    for (std::size_t i = 0; i < count; ++i) {
      ranges[i] = extremes.highest[i] - extremes.lowest[i];
      result.highest[i] = larger(result.highest[i], loads_[load].peak * extremes.highest[i]);
      result.lowest[i] = smaller(result.lowest[i], loads_[load].peak * extremes.lowest[i]);
    }
    largest_force = std::max(largest_force, drop_noise(ranges));
  }
  if (!model_.permanent.nodal.empty() || model_.permanent.pull != 0) {
    for (std::size_t i = 0; i < count; ++i) {
      const double stress =
          response.table->stress(i, LoadCases::permanent_pattern, response.update);
      result.highest[i] += stress;
      result.lowest[i] += stress;
    }
  }
  drop_noise(result.highest, drop_noise(result.lowest, largest_force));
  for (std::size_t i = 0; i < count; ++i) {
    result.utilisation[i] = larger(result.highest[i] / members[i].tension_strength,
                                   -result.lowest[i] / members[i].compression_strength);
  }
  return result;
}

DamageState DamageStates::analyse(std::span<const int> lost) const {
  interruption_point();
  const std::optional<Response> response = structure_->respond(lost);
  if (!response) return {.collapsed = true};
  const Stresses stresses = measure(*response, lost);
  DamageState state{.overloaded = most_overstressed(stresses)};
  for (std::size_t load = 0; load < loads_.size(); ++load)
    add_rows(state, load, *response, stresses);
  map_in_place(state.log_ranges, [](double range) { return fast_log(range); });
  add_equivalents(state);
  return state;
}

void DamageStates::add_rows(DamageState& state, std::size_t load, const Response& response,
                            const Stresses& stresses) const {
  const std::vector<Crack>& cracks = variables_.cracks();
  const std::size_t first_row = state.row_loads.size();
  const auto make_room = [&](std::size_t rows) {
    if (first_row + rows <= state.row_loads.size()) return;
    state.row_loads.resize(first_row + rows, load);
    state.log_ranges.resize(state.row_loads.size() * cracks.size());
  };
  make_room(1);
  for (std::size_t c = 0; c < cracks.size(); ++c) {
    const auto member = static_cast<std::size_t>(cracks[c].member);
    const Detail& detail = model_.details[cracks[c].detail];
    const double range = stresses.ranges[load][member];
    if (range == 0 || (detail.needs_tension && stresses.highest[member] <= 0)) continue;
    state.log_ranges[first_row * cracks.size() + c] = detail.scf * range;
    if (!loads_[load].rainflow) continue;

    const std::vector<double> cycles = repeated_rainflow(
        cases_.loads[load].superpose(response.table->by_pattern(member, response.update)));
    for (std::size_t row = 1; row < cycles.size() && cycles[row] > 1e-9 * range; ++row) {
      make_room(row + 1);
      state.log_ranges[(first_row + row) * cracks.size() + c] = detail.scf * cycles[row];
    }
  }
}

// ln(sum of n S^m) is convex in m. So a range that covers it at both ends of the interval of m
// covers it in between.
void DamageStates::add_equivalents(DamageState& state) const {
  const std::size_t cracks = variables_.cracks().size();
  if (state.row_loads.size() == 1 && !loads_[0].has_spectrum()) {
    state.log_equivalents.assign(state.log_ranges.begin(), state.log_ranges.end());
    return;
  }
  state.log_equivalents.assign(cracks, -std::numeric_limits<float>::infinity());
  for (std::size_t g = 0; g < exponents_.size(); ++g) {
    const Group& group = variables_.groups()[g];
    for (const double m : exponents_[g]) {
      std::vector<double> sums(group.size);
      for (std::size_t row = 0; row < state.row_loads.size(); ++row) {
        const LoadCycles& load = loads_[state.row_loads[row]];
        vectorised([m, sum = sums.data(), count = group.size,
                    ranges = &state.log_ranges[row * cracks + group.first],
                    share = load.per_time / total_cycles_ * load.moment(m)] {
#pragma omp simd
          for (std::size_t i = 0; i < count; ++i) sum[i] += share * fast_exp(m * ranges[i]);
        });
      }
      map_in_place(sums, [m](double sum) { return fast_log(sum) / m; });
      for (std::size_t i = 0; i < group.size; ++i) {
        float& equivalent = state.log_equivalents[group.first + i];
        equivalent = larger(equivalent, static_cast<float>(sums[i]));
      }
    }
  }
}

}  // namespace crackfall::internal
