#include "crackfall/cascade/stress_source.hpp"

#include <algorithm>
#include <utility>

#include "crackfall/runtime/fast_math.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {

StressSource::StressSource(const Model& model, std::shared_ptr<SolvedStates> solver)
    : model_(model),
      loads_(load_cycles(model)),
      cases_(model),
      points_(model, cases_),
      gauge_(model, points_, loads_),
      solver_(std::move(solver)) {
  if (solver_) {
    require(std::ranges::none_of(loads_, &LoadCycles::rainflow),
            "a moving load is counted by rainflow, but a solver gives one range for each load");
    return;
  }
  structure_ = model.kind == Model::Kind::daniels ? make_daniels(model, cases_)
                                                  : make_framework(model, cases_, points_);
  const std::optional<Found> intact = find({}, false);
  if (const auto worst = intact ? intact->stresses.most_overstressed() : std::nullopt) {
    refuse("member '", model.members[*worst].id, "' of the intact structure is at ",
           intact ? intact->stresses.utilisation[*worst] : 0,
           " times its strength under the permanent plus peak load: it must be at most 1");
  }
}

void StressSource::make_key(std::vector<int>& sequence) const {
  if (structure_) return structure_->make_key(sequence);
  std::ranges::sort(sequence);
}

double StressSource::capacity(std::span<const int> lost, std::size_t extreme) const {
  if (solver_) return solver_->find(model_, lost)->capacity[extreme];
  return pushover().capacity({lost.begin(), lost.end()}, extreme);
}

double StressSource::least_capacity(const Found& found, std::span<const int> lost,
                                    std::size_t extreme) const {
  return found.response ? pushover().first_failure(*found.response, lost, extreme)
                        : capacity(lost, extreme);
}

std::optional<StressSource::Found> StressSource::find(std::span<const int> lost,
                                                      bool as_bounds) const {
  if (solver_) {
    const Response* response = solver_->find(model_, lost);
    if (response == nullptr) return std::nullopt;
    // It says nothing of the sign of a stress, so every crack may grow.
    return Found{{response->ranges, std::vector(model_.hot_spots.size(), infinity)}};
  }
  std::optional<Superposition> response = structure_->respond(lost);
  if (!response) return std::nullopt;
  if (!as_bounds) response->redistribution.reset();
  return Found{gauge_.measure(*response, lost), std::move(response)};
}

}  // namespace crackfall::internal
