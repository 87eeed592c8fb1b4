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
    std::map<int, double> areas;
    for (std::size_t i = 0; i < members_.size(); ++i) {
      const bool is_lost = std::binary_search(lost.begin(), lost.end(), static_cast<int>(i));
      areas[members_[i].layer] += is_lost ? 0 : members_[i].area;
    }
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

  [[nodiscard]] std::size_t redundancy() const override {
    std::set<int> layers;
    for (const Member& bar : members_) layers.insert(bar.layer);
    return members_.size() - layers.size();
  }

 private:
  const std::vector<Member>& members_;
  const LoadCases& cases_;
};

}  // namespace

std::unique_ptr<Structure> make_daniels(const Model& model, const LoadCases& cases) {
  return std::make_unique<Daniels>(model, cases);
}

}  // namespace crackfall::internal
