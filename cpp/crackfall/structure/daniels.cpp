// Layers in series, whose bars share the whole force by area.
#include <algorithm>
#include <map>
#include <set>

#include "crackfall/structure/structure.hpp"

namespace crackfall::internal {
namespace {

class Daniels final : public Structure {
 public:
  Daniels(const Model& model, const LoadCases& cases) : members_(model.members), cases_(cases) {}

  [[nodiscard]] std::optional<Superposition> respond(std::span<const int> lost) const override {
    std::map<int, double> areas = areas_left(lost);
    for (const auto& [layer, area] : areas) {
      if (area == 0) return std::nullopt;
    }
    return Superposition{std::make_shared<StressTable>(members_.size(), cases_, [&](std::size_t c) {
      std::vector<double> stresses;
      stresses.reserve(whole_lanes(members_.size()));
      for (const Member& bar : members_) {
        stresses.push_back(cases_.patterns[c].pull / areas[bar.layer]);
      }
      stresses.resize(whole_lanes(members_.size()));
      return stresses;
    })};
  }

  [[nodiscard]] std::vector<double> basic_forces(std::span<const int> lost,
                                                 std::span<const Term> load,
                                                 std::span<const double> kept) const override {
    double pull = 0;
    for (const Term& term : load) pull += term.weight * cases_.patterns[term.pattern].pull;
    std::map<int, double> held;
    for (std::size_t i = 0; i < kept.size(); ++i)
      held[members_[i].layer] += kept[i] * members_[i].area;
    std::map<int, double> areas = areas_left(lost);
    std::vector<double> stresses;
    stresses.reserve(members_.size());
    for (const Member& bar : members_)
      stresses.push_back((pull - held[bar.layer]) / areas[bar.layer]);
    return stresses;
  }

  [[nodiscard]] IndexRange forces_of(int member) const override {
    const auto place = static_cast<std::size_t>(member);
    return {place, place + 1};
  }

  [[nodiscard]] std::size_t redundancy() const override {
    std::set<int> layers;
    for (const Member& bar : members_) layers.insert(bar.layer);
    return members_.size() - layers.size();
  }

 private:
  // By layer.
  [[nodiscard]] std::map<int, double> areas_left(std::span<const int> lost) const {
    std::map<int, double> areas;
    for (std::size_t i = 0; i < members_.size(); ++i) {
      const bool is_lost = std::binary_search(lost.begin(), lost.end(), static_cast<int>(i));
      areas[members_[i].layer] += is_lost ? 0 : members_[i].area;
    }
    return areas;
  }

  const std::vector<Member>& members_;
  const LoadCases& cases_;
};

}  // namespace

std::unique_ptr<Structure> make_daniels(const Model& model, const LoadCases& cases) {
  return std::make_unique<Daniels>(model, cases);
}

}  // namespace crackfall::internal
