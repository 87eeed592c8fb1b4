#include "crackfall/conditional/weak_directions.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace crackfall::internal {
namespace {

// A crack that fails often does so in another way than one that fails seldom.
constexpr std::array radii{2.5, 4.5, 6.5};
constexpr int search_steps = 20;
constexpr std::size_t trials_a_step = 8;
// At this distance from a direction, a region's candidates scatter about four times as much.
constexpr double least_clearance = 1.2;
constexpr std::size_t most_directions = 6;

Point on_sphere(Point point, double radius) {
  const double length = std::sqrt(dot(point, point));
  for (double& coordinate : point) coordinate *= radius / length;
  return point;
}

struct Found {
  double strength;
  Point point;
};

class SphereSearch {
 public:
  SphereSearch(const Question& question, const Split& split)
      : question_(question),
        split_(split),
        cracks_(question.simulator->variables(), question.simulator->states()) {}

  // The weakest points of a sphere, by a descent from both ends of every axis. Weakest first.
  std::vector<Found> weakest(HotSpotIndex hot_spot, double radius) {
    const std::size_t group = question_.simulator->variables().hot_spot(hot_spot).group;
    std::vector<Found> found;
    for (const std::size_t f : split_.own_fields(group)) {
      for (const double end : {radius, -radius})
        found.emplace_back(Found{infinity, {}}).point[f] = end;
    }
    Draws draws(0, 0);
    std::vector<Point> trials;
    for (int step = 0; step < search_steps; ++step) {
      const double spread = 0.4 * radius * std::pow(0.88, step);
      trials.clear();
      for (std::size_t i = 0; i < found.size() * trials_a_step; ++i) {
        Point trial = found[i / trials_a_step].point;
        for (const std::size_t f : split_.own_fields(group)) trial[f] += spread * draws.normal();
        trials.push_back(on_sphere(trial, radius));
      }
      const std::vector<double> values = strengths(hot_spot, split_.own_weights(group), trials);
      for (std::size_t i = 0; i < trials.size(); ++i) {
        Found& best = found[i / trials_a_step];
        if (values[i] < best.strength) best = {values[i], trials[i]};
      }
    }
    std::ranges::stable_sort(found, {}, &Found::strength);
    return found;
  }

 private:
  std::vector<double> strengths(HotSpotIndex hot_spot, const Point& weights,
                                std::span<const Point> points) {
    ByField<std::vector<double>> images;
    std::vector<int> slots;
    for (const Point& point : points) {
      slots.push_back(static_cast<int>(slots.size()));
      for (std::size_t f = 0; f < field::count; ++f) images[f].push_back(weights[f] * point[f]);
    }
    cracks_.start(1);
    cracks_.follow(std::vector(points.size(), hot_spot), images);
    std::vector<double> values(points.size() + vector_size);
    cracks_.strengths(slots, question_.horizon(), values.data());
    return values;
  }

  const Question& question_;
  const Split& split_;
  Cracks cracks_;
};

std::vector<Point> directions_of(SphereSearch& search, HotSpotIndex hot_spot) {
  std::array<std::vector<Found>, radii.size()> found;
  for (std::size_t r = 0; r < radii.size(); ++r) found[r] = search.weakest(hot_spot, radii[r]);
  std::vector<Point> directions;
  if (found[0].empty()) return directions;
  for (const std::size_t r : {1, 2, 0})
    add_direction(directions, found[r][0].point, least_clearance);
  // Another way to be weak counts if it beats the best of the sphere within. A descent that has
  // only stalled ends near the best, so the clearance is wider.
  for (std::size_t r = 1; r < radii.size(); ++r) {
    for (const Found& other : found[r]) {
      if (other.strength >= found[r - 1][0].strength) break;
      add_direction(directions, other.point, radii[r] / 2);
    }
  }
  return directions;
}

}  // namespace

void add_direction(std::vector<Point>& directions, const Point& point, double clearance) {
  double nearest = dot(point, point);
  for (const Point& direction : directions) {
    nearest =
        std::min(nearest, dot(point, point) - std::pow(std::max(dot(point, direction), 0.0), 2));
  }
  if (nearest > clearance * clearance && directions.size() < most_directions) {
    directions.push_back(on_sphere(point, 1));
  }
}

std::vector<std::vector<Point>> weak_directions(const Question& question, const Split& split) {
  const Variables& variables = question.simulator->variables();
  SphereSearch search(question, split);
  std::map<std::pair<std::size_t, long>, std::vector<Point>> by_kind;
  std::vector<std::vector<Point>> all;
  for (std::size_t i = 0; i < variables.hot_spots().size(); ++i) {
    const auto index = static_cast<HotSpotIndex>(i);
    const HotSpot& hot_spot = variables.hot_spot(index);
    // Details that differ only a little in their critical size share their directions.
    const double critical = variables.groups()[hot_spot.group].law->critical_size(hot_spot.detail);
    const auto [entry, is_new] = by_kind.try_emplace({hot_spot.group, std::lround(4 * critical)});
    if (is_new) entry->second = directions_of(search, index);
    std::vector<Point>& directions = all.emplace_back(entry->second);

    // An inspection removes large cracks, and leaves the weakness of all other variables.
    const auto lists_it = [&](const Schedule::Visit& visit) { return visit.place(index) >= 0; };
    if (directions.empty() || std::ranges::none_of(question.schedule->visits(), lists_it)) continue;
    Point lasting = directions[0];
    lasting[field::initial_size] = 0;
    if (dot(lasting, lasting) > 0)
      add_direction(directions, on_sphere(lasting, radii[1]), least_clearance);
  }
  return all;
}

}  // namespace crackfall::internal
