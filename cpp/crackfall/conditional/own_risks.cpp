#include "crackfall/conditional/own_risks.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "crackfall/conditional/lattice.hpp"
#include "crackfall/conditional/weak_directions.hpp"

namespace crackfall::internal {
namespace {

constexpr double reach = 8.5;  // In standard deviations.
constexpr double density = 3;

std::vector<double> own_risk(const Question& question, HotSpotIndex hot_spot,
                             const Lattice& lattice, std::size_t strata) {
  const Variables& variables = question.simulator->variables();
  const DamageStates& states = question.simulator->states();
  Cracks cracks(variables, states);
  Draws draws(0, 0);
  WeightedPoints drawn;
  ByField<std::vector<double>> images;
  std::vector<double> pfs(question.times.size());
  double total = 0;
  for (std::size_t stratum = 0; stratum < strata; ++stratum) {
    interruption_point();
    const double share = (static_cast<double>(stratum) + 0.5) / static_cast<double>(strata);
    const double z = variables.scale().is_random() ? reach * (2 * share - 1) : 0;
    total += normal_pdf(z);
    drawn.clear();
    lattice.draw(reach, draws, drawn);
    for (std::size_t f = 0; f < field::count; ++f) {
      images[f].clear();
      for (const Point& point : drawn.points) images[f].push_back(point[f]);
    }
    cracks.start(variables.scale().at(z), question.horizon());
    cracks.activate(std::vector(drawn.points.size(), hot_spot), images);
    cracks.load(states.intact(), 0);
    for (std::size_t slot = 0; slot < cracks.size(); ++slot) {
      if (!cracks.may_break(slot, question.horizon())) continue;
      const auto first = std::ranges::lower_bound(
          question.times, cracks.time_to_break(slot, {}, question.horizon()));
      if (first == question.times.end()) continue;
      pfs[first - question.times.begin()] += normal_pdf(z) * drawn.probabilities[slot];
    }
  }
  std::partial_sum(pfs.begin(), pfs.end(), pfs.begin());
  for (double& pf : pfs) pf = std::min(pf / total, 1.0);
  return pfs;
}

}  // namespace

std::vector<std::vector<double>> own_risks(const Question& question, std::span<const int> places,
                                           std::size_t strata, const Execution& execution) {
  const Variables& variables = question.simulator->variables();
  std::map<int, HotSpotIndex> indices;
  for (std::size_t i = 0; i < variables.hot_spots().size(); ++i) {
    indices.emplace(variables.hot_spots()[i].place, static_cast<HotSpotIndex>(i));
  }
  std::vector<Lattice> lattices;
  for (const Group& group : variables.groups()) {
    std::vector<std::size_t> fields;
    for (std::size_t f = 0; f < field::count; ++f) {
      if (group.families[f] != Group::fixed) fields.push_back(f);
    }
    lattices.emplace_back(fields, weak_directions(question, group), density, true);
  }
  std::vector<std::vector<double>> all(places.size(), std::vector<double>(question.times.size()));
  parallel_for(places.size(), execution, [&](std::size_t i, int) {
    const auto found = indices.find(places[i]);
    if (found == indices.end()) return;
    const HotSpotIndex hot_spot = found->second;
    all[i] = own_risk(question, hot_spot, lattices[variables.hot_spot(hot_spot).group], strata);
  });
  return all;
}

}  // namespace crackfall::internal
