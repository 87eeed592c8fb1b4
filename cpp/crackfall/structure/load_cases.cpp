#include "crackfall/structure/load_cases.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "crackfall/fatigue/cycles.hpp"
#include "crackfall/structure/element.hpp"

namespace crackfall::internal {
namespace {

std::vector<double> distances_along(const Model& model, const std::vector<int>& path) {
  std::vector<double> distances{0};
  for (std::size_t i = 1; i < path.size(); ++i) {
    const auto& a = model.nodes[path[i - 1]].position;
    const auto& b = model.nodes[path[i]].position;
    distances.push_back(distances.back() + std::hypot(b[0] - a[0], b[1] - a[1], b[2] - a[2]));
  }
  return distances;
}

class Crossing {
 public:
  template <class Vehicle>
  Crossing(const Model& model, const Vehicle& load, std::vector<std::size_t> patterns)
      : axles_(load.axles),
        stations_(distances_along(model, load.path)),
        patterns_(std::move(patterns)),
        tolerance_(1e-12 * stations_.back()) {}

  [[nodiscard]] History history() const {
    std::vector<double> fronts;
    for (const Axle& axle : axles_) {
      for (const double station : stations_) fronts.push_back(station + axle.offset);
    }
    std::sort(fronts.begin(), fronts.end());
    fronts.erase(std::unique(fronts.begin(), fronts.end(),
                             [&](double a, double b) { return b - a <= tolerance_; }),
                 fronts.end());
    History history;
    for (const double front : fronts) {
      // The response jumps where an axle enters or leaves, so both sides count there.
      const bool jumps = std::any_of(axles_.begin(), axles_.end(), [&](const Axle& axle) {
        return at(front - axle.offset, 0) || at(front - axle.offset, stations_.back());
      });
      place(history, front, false);
      if (jumps) place(history, front, true);
    }
    return history;
  }

 private:
  [[nodiscard]] bool at(double x, double station) const {
    return std::abs(x - station) <= 2 * tolerance_;
  }

  void place(History& history, double front, bool just_after) const {
    for (const Axle& axle : axles_) {
      const double x = front - axle.offset;
      if (at(x, just_after ? stations_.back() : 0)) continue;
      const auto next = static_cast<std::size_t>(
          std::lower_bound(stations_.begin(), stations_.end(), x - 2 * tolerance_) -
          stations_.begin());
      if (next == stations_.size()) continue;
      if (at(x, stations_[next])) {
        history.terms.push_back({patterns_[next], axle.load});
      } else if (next > 0) {
        const double lever = (x - stations_[next - 1]) / (stations_[next] - stations_[next - 1]);
        history.terms.push_back({patterns_[next - 1], axle.load * (1 - lever)});
        history.terms.push_back({patterns_[next], axle.load * lever});
      }
    }
    history.end_position();
  }

  std::vector<Axle> axles_;
  std::vector<double> stations_;
  std::vector<std::size_t> patterns_;
  double tolerance_;
};

}  // namespace

std::vector<double> History::superpose(std::span<const double> by_pattern) const {
  std::vector<double> values(size());
  for (std::size_t position = 0; position < size(); ++position) {
    values[position] = at(position, by_pattern);
  }
  return values;
}

LoadCases::LoadCases(const Model& model) : patterns{model.permanent} {
  const auto add_swing = [&](const Forces& forces, double ratio) {
    History& history = loads.emplace_back();
    history.is_cyclic = true;
    for (const double weight : {ratio, 1.0}) {
      history.terms.push_back({patterns.size(), weight});
      history.end_position();
    }
    patterns.push_back(forces);
  };
  for (const CyclicLoad& load : model.cyclic) {
    add_swing(load.forces, load.ratio);
    loads.back().severity = severity(load);
  }

  const Vector3 down = downwards(model);
  for (const Member& member : model.members) {
    if (member.weight == 0) continue;
    for (const int node : {member.from, member.to}) {
      patterns[permanent_pattern].nodal.push_back({node, member.weight / 2 * down});
    }
  }
  std::map<int, std::size_t> pattern_of_node;
  const auto add_crossing = [&](const auto& load) {
    std::vector<std::size_t> along;
    for (const int node : load.path) {
      const auto [entry, is_new] = pattern_of_node.emplace(node, patterns.size());
      if (is_new) patterns.push_back({.nodal = {{node, down}}});
      along.push_back(entry->second);
    }
    loads.push_back(Crossing(model, load, std::move(along)).history());
  };
  for (const MovingLoad& load : model.moving) {
    add_crossing(load);
    loads.back().severity = severity(load);
  }

  first_extreme = loads.size();
  for (const ExtremeLoad& load : model.extreme) {
    if (load.path.empty()) {
      add_swing(load.forces, 1);
    } else {
      add_crossing(load);
    }
    loads.back().severity = 0;
  }
}

}  // namespace crackfall::internal
