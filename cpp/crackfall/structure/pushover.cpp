#include "crackfall/structure/pushover.hpp"

#include <algorithm>
#include <cmath>

#include "crackfall/runtime/fast_math.hpp"
#include "crackfall/runtime/parallel.hpp"

namespace crackfall::internal {
namespace {

// Members that differ by less tie, and the earlier one fails first.
constexpr double tie = 1e-10;
// A stress this much smaller than the largest is the rounding error of a member that carries none.
constexpr double stress_noise = 1e-11;
// Of its strength. A member with less axial stress fails in bending alone, which counts as tension.
constexpr double axial_noise = 1e-8;
// Keeps a first failure below the capacity, whatever the rounding of each.
constexpr double rounding_margin = 1e-6;

double total_force(const ExtremeLoad& load) {
  double total = 0;
  for (const NodalForce& nodal : load.forces.nodal)
    total += std::hypot(nodal.force[0], nodal.force[1], nodal.force[2]);
  for (const Axle& axle : load.axles) total += std::abs(axle.load);
  return total;
}

}  // namespace

Pushover::Pushover(const Model& model, const Structure& structure, const LoadCases& cases,
                   const StressPoints& points)
    : model_(model), structure_(structure), cases_(cases), points_(points) {
  const double area = std::ranges::max(model.members, {}, &Member::area).area;
  for (const ExtremeLoad& load : model.extreme)
    least_stress_scales_.push_back(total_force(load) / area);
}

Pushover::Failure Pushover::next_failure(std::size_t extreme, std::span<const double> steady,
                                         const Extremes& rising, std::span<const int> lost,
                                         double multiple) const {
  std::vector<char> is_lost(model_.members.size());
  for (const int member : lost) is_lost[member] = 1;
  double largest = least_stress_scales_[extreme];
  for (std::size_t member = 0; member < is_lost.size(); ++member) {
    const auto [first, count, factor] = points_.nominal()[member];
    for (std::size_t i = first; i < first + count && is_lost[member] == 0; ++i)
      largest = larger(largest, larger(rising.highest[i], -rising.lowest[i]));
  }

  Failure worst{.multiple = multiple};
  Failure next;
  for (int member = 0; member < std::ssize(is_lost); ++member) {
    const auto [first, count, factor] = points_.nominal()[member];
    for (std::size_t i = first; i < first + count && is_lost[member] == 0; ++i) {
      const auto consider = [&](double start, double slope, double strength, bool is_tensile) {
        if (const double stress = start + multiple * slope;
            stress > strength * worst.utilisation * (1 + tie)) {
          worst = {multiple, member, i, is_tensile, stress / strength};
        } else if (slope > stress_noise * largest &&
                   strength - start < slope * next.multiple * (1 - tie)) {
          next = {larger((strength - start) / slope, multiple), member, i, is_tensile};
        }
      };
      const Member& own = model_.members[member];
      consider(steady[i], rising.highest[i], own.tension_strength, true);
      consider(-steady[i], -rising.lowest[i], own.compression_strength, false);
    }
  }
  return worst.utilisation > 1 ? worst : next;
}

double Pushover::first_failure(const Superposition& response, std::span<const int> lost,
                               std::size_t extreme) const {
  const std::size_t load = cases_.first_extreme + extreme;
  const Extremes rising = response.redistribution
                              ? response.redistribution->bounds(load, response.update)
                              : response.table->extremes(load, response.update);
  const std::vector<double> steady =
      response.table->by_point(LoadCases::permanent_pattern, response.update);
  return next_failure(extreme, steady, rising, lost, 0).multiple * (1 - rounding_margin);
}

std::vector<Term> Pushover::load_at(const Failure& failure, const Superposition& response,
                                    std::size_t extreme) const {
  const History& history = cases_.loads[cases_.first_extreme + extreme];
  const std::vector<double> stresses =
      history.superpose(response.table->by_pattern(failure.point, response.update));
  const auto position = (failure.is_tensile ? std::ranges::max_element(stresses)
                                            : std::ranges::min_element(stresses)) -
                        stresses.begin();
  std::vector<Term> load{{LoadCases::permanent_pattern, 1}};
  for (std::size_t t = history.starts[position]; t < history.starts[position + 1]; ++t)
    load.push_back({history.terms[t].pattern, failure.multiple * history.terms[t].weight});
  return load;
}

// A member that is overstressed at once never carried more than its strength.
void Pushover::keep_forces(const Failure& failure, std::span<const Term> load,
                           std::span<const int> lost, std::vector<double>& kept) const {
  const std::vector<double> forces = structure_.basic_forces(lost, load, kept);
  const double axial = points_.stresses(forces)[points_.nominal()[failure.member].first];
  const Member& own = model_.members[failure.member];
  const double strength = failure.is_tensile ? own.tension_strength : own.compression_strength;
  const bool is_compressed = axial < -axial_noise * strength;
  const Residual& residual = model_.collapse.residual;
  kept.resize(forces.size());
  for (const std::size_t force : structure_.forces_of(failure.member)) {
    kept[force] = (is_compressed ? residual.compression : residual.tension) * forces[force] /
                  failure.utilisation;
  }
}

double Pushover::capacity(std::vector<int> lost, std::size_t extreme) const {
  const Residual& residual = model_.collapse.residual;
  std::vector<double> kept;
  double multiple = 0;
  while (const std::optional<Superposition> response = structure_.respond(lost)) {
    interruption_point();
    std::vector<double> steady =
        response->table->by_point(LoadCases::permanent_pattern, response->update);
    if (!kept.empty()) {
      const std::vector<double> more = points_.stresses(structure_.basic_forces(lost, {}, kept));
      for (std::size_t i = 0; i < points_.size(); ++i) steady[i] += more[i];
    }
    const Failure failure =
        next_failure(extreme, steady,
                     response->table->extremes(cases_.first_extreme + extreme, response->update),
                     lost, multiple);
    multiple = failure.multiple;
    if (multiple == unlimited) break;
    if (residual.tension > 0 || residual.compression > 0)
      keep_forces(failure, load_at(failure, *response, extreme), lost, kept);
    lost.push_back(failure.member);
    structure_.make_key(lost);
  }
  return multiple;
}

}  // namespace crackfall::internal
