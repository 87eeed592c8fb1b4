#include "crackfall/structure/stress_points.hpp"

#include <algorithm>

#include "crackfall/runtime/lanes.hpp"
#include "crackfall/runtime/simd.hpp"
#include "crackfall/structure/element.hpp"

namespace crackfall::internal {
namespace {

// Between these, a uniform load's moment can be 1.6% of wL^2/8 higher.
constexpr int span_divisions = 8;
constexpr std::size_t chunk = 8;  // Of a member's points, that are found together.

// By member: where along it overload is checked, if anywhere but in a bar's middle.
std::vector<std::vector<double>> stations_of(const Model& model, const LoadCases& cases) {
  std::vector<std::vector<double>> stations(model.members.size());
  for (const Forces& pattern : cases.patterns) {
    for (const LineLoad& load : pattern.line) {
      std::vector<double>& own = stations[load.member];
      const auto [first, last] = load.between;
      own.insert(own.end(), {first, (first + last) / 2, last});
      for (int i = 0; i <= span_divisions; ++i) own.push_back(1.0 * i / span_divisions);
    }
  }
  for (std::size_t i = 0; i < stations.size(); ++i) {
    std::vector<double>& own = stations[i];
    if (is_beam(model, model.members[i])) own.insert(own.end(), {0, 1});
    std::ranges::sort(own);
    own.erase(std::unique(own.begin(), own.end()), own.end());
  }
  return stations;
}

// In a plane, any extreme lies at the top or the bottom.
std::vector<SectionPoint> points_of(const Model& model, const Member& member) {
  if (member.section == Member::no_section) return {{0, 0}};
  const std::vector<SectionPoint>& points = model.sections[member.section].points;
  if (is_3d(model)) return points;
  const auto [bottom, top] = std::ranges::minmax(points);
  return {top, bottom};
}

}  // namespace

StressPoints::StressPoints(const Model& model, const LoadCases& cases) {
  const std::vector<std::vector<double>> stations = stations_of(model, cases);
  std::vector<Place> places;
  for (std::size_t i = 0; i < model.members.size(); ++i) add_member(model, i, stations[i], places);

  for (std::size_t i = 0; i < model.members.size() && !is_one_a_member(); ++i) {
    const Element element(model, model.members[i]);
    force_counts_.push_back(element.basic_forces().size());
    for (std::size_t first = starts_[i]; first < starts_[i + 1]; first += chunk) {
      for (const BasicForce& force : element.basic_forces()) {
        for (std::size_t p = first; p < first + chunk; ++p) {
          const Place& place = places[std::min(p, starts_[i + 1] - 1)];
          factors_.push_back(element.stress(force, place.at, place.point, place.factors));
        }
      }
    }
  }
  for (const Forces& pattern : cases.patterns) {
    for (const LineLoad& load : pattern.line) {
      const Element element(model, model.members[load.member]);
      for (std::size_t p = starts_[load.member]; p < starts_[load.member + 1]; ++p) {
        line_loads_.add(static_cast<int>(p),
                        element.stress(load, places[p].at, places[p].point, places[p].factors));
      }
    }
    line_loads_.end_row();
  }
}

void StressPoints::add_member(const Model& model, std::size_t member,
                              std::span<const double> stations, std::vector<Place>& places) {
  const std::vector<SectionPoint> points = points_of(model, model.members[member]);
  const std::size_t first = places.size();
  places.push_back({0.5, {0, 0}, {}});
  for (const double at : stations) {
    for (const SectionPoint& point : points) places.push_back({at, point, {}});
  }
  nominal_.push_back({first, places.size() - first});

  // A hot spot shares the nominal points where it can.
  while (hot_spots_.size() < model.hot_spots.size()) {
    const HotSpot& hot_spot = model.hot_spots[hot_spots_.size()];
    if (static_cast<std::size_t>(hot_spot.member) != member) break;
    const auto station =
        static_cast<std::size_t>(std::ranges::find(stations, hot_spot.at) - stations.begin());
    if (stations.empty()) {
      hot_spots_.push_back({first, 1, hot_spot.concentration.axial});
    } else if (station < stations.size() && !hot_spot.point &&
               hot_spot.concentration == Concentration{}) {
      hot_spots_.push_back({first + 1 + station * points.size(), points.size()});
    } else {
      const std::vector<SectionPoint> own = hot_spot.point ? std::vector{*hot_spot.point} : points;
      hot_spots_.push_back({places.size(), own.size()});
      for (const SectionPoint& point : own) {
        places.push_back({hot_spot.at, point, hot_spot.concentration});
      }
    }
  }
  starts_.push_back(places.size());
}

std::vector<double> StressPoints::stresses(std::vector<double> forces) const {
  if (is_one_a_member()) {
    forces.resize(whole_lanes(size()));
    return forces;
  }
  // A member's last chunk spills into the next member, which then overwrites it.
  std::vector<double> values(whole_lanes(size() + chunk));
  vectorised([&, out = values.data()] {
    const double* force = forces.data();
    const double* factors = factors_.data();
    for (std::size_t member = 0; member < force_counts_.size(); ++member) {
      for (std::size_t first = starts_[member]; first < starts_[member + 1]; first += chunk) {
        std::array<double, chunk> sum{};
        for (std::size_t j = 0; j < force_counts_[member]; ++j, factors += chunk) {
          CRACKFALL_KEEP_LOOP_SCALAR;
          CRACKFALL_SIMD
          for (std::size_t i = 0; i < chunk; ++i) sum[i] += force[j] * factors[i];
        }
        std::ranges::copy(sum, out + first);
      }
      force += force_counts_[member];
    }
  });
  return values;
}

}  // namespace crackfall::internal
