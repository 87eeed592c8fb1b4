#include "crackfall/conditional/weak_directions.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace crackfall::internal {
namespace {

// A crack that fails often does so in another way than one that fails seldom.
constexpr std::array radii{2.5, 4.5, 6.5};
constexpr int search_steps = 20;
constexpr std::size_t trials_a_step = 8;
// At this distance from a direction, a region's candidates scatter about four times as much.
constexpr double least_clearance = 1.2;
constexpr std::size_t most_directions = 6;
// The spread of the trials, over the radius. It narrows to about a tenth by the last step.
constexpr double first_spread = 0.4;
constexpr double narrowing = 0.88;

Point on_sphere(Point point, double radius) {
  const double length = std::sqrt(dot(point, point));
  for (double& coordinate : point) coordinate *= radius / length;
  return point;
}

struct Found {
  double strength;
  Point point;
};

// In the variables that have a weight in a hot spot's normal images.
class SphereSearch {
 public:
  SphereSearch(const Question& question, HotSpotIndex hot_spot, const Point& weights)
      : question_(question),
        hot_spot_(hot_spot),
        weights_(weights),
        cracks_(question.simulator->variables(), question.simulator->states()) {
    const bool hot_spot_is_separable =
        question.simulator->variables().hot_spot(hot_spot).is_separable;
    for (std::size_t f = 0; f < field::count; ++f) {
      // An S-N detail's size has no part in its life.
      if (weights[f] > 0 && (f < field::first_own || !hot_spot_is_separable)) fields_.push_back(f);
    }
  }

  // The weakest points of a sphere, by a descent from both ends of every axis. Weakest first.
  std::vector<Found> weakest(double radius) {
    std::vector<Found> found;
    for (const std::size_t f : fields_) {
      for (const double end : {radius, -radius})
        found.emplace_back(Found{infinity, {}}).point[f] = end;
    }
    Draws draws(0, 0);
    std::vector<Point> trials;
    for (int step = 0; step < search_steps; ++step) {
      const double spread = first_spread * radius * std::pow(narrowing, step);
      trials.clear();
      for (std::size_t i = 0; i < found.size() * trials_a_step; ++i) {
        Point trial = found[i / trials_a_step].point;
        for (const std::size_t f : fields_) trial[f] += spread * draws.normal();
        trials.push_back(on_sphere(trial, radius));
      }
      const std::vector<double> values = strengths(trials);
      for (std::size_t i = 0; i < trials.size(); ++i) {
        Found& best = found[i / trials_a_step];
        if (values[i] < best.strength) best = {values[i], trials[i]};
      }
    }
    std::ranges::stable_sort(found, {}, &Found::strength);
    return found;
  }

  std::vector<double> strengths(std::span<const Point> points) {
    ByField<std::vector<double>> images;
    std::vector<int> slots;
    for (const Point& point : points) {
      slots.push_back(static_cast<int>(slots.size()));
      for (std::size_t f = 0; f < field::count; ++f) images[f].push_back(weights_[f] * point[f]);
    }
    cracks_.start(1, question_.horizon());
    cracks_.activate(std::vector(points.size(), hot_spot_), images);
    std::vector<double> values(points.size() + vector_size);
    cracks_.strengths(slots, question_.horizon(), values.data());
    return values;
  }

 private:
  const Question& question_;
  HotSpotIndex hot_spot_;
  Point weights_;
  std::vector<std::size_t> fields_;
  Cracks cracks_;
};

std::vector<Point> directions_of(SphereSearch& search) {
  std::array<std::vector<Found>, radii.size()> found;
  for (std::size_t r = 0; r < radii.size(); ++r) found[r] = search.weakest(radii[r]);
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

Point whole_weights(const Group& group) {
  Point weights{};
  for (std::size_t f = 0; f < field::count; ++f)
    weights[f] = group.families[f] == Group::fixed ? 0 : 1;
  return weights;
}

}  // namespace

std::vector<Point> weak_directions(const Question& question, const Group& group) {
  SphereSearch search(question, static_cast<HotSpotIndex>(group.first), whole_weights(group));
  return directions_of(search);
}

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

// The scale and a crack's variables take part in proportion to their slopes on its log strength.
std::vector<std::vector<double>> weak_shared_directions(const Question& question,
                                                        const Split& split) {
  const Variables& variables = question.simulator->variables();
  constexpr double radius = radii[1];
  constexpr double steepest = 10;  // For a strength that jumps.
  const double scale_slope =
      std::min(steepest, std::abs(std::log(std::abs(variables.scale().at(radius) /
                                                    variables.scale().at(radius - 1)))));
  std::vector<std::vector<double>> directions;
  const auto add = [&](std::vector<double> direction) {
    const double length =
        std::sqrt(std::inner_product(direction.begin(), direction.end(), direction.begin(), 0.0));
    for (double& coordinate : direction) coordinate /= length;
    const auto is_near = [&](const std::vector<double>& known) {
      const double cosine = std::inner_product(known.begin(), known.end(), direction.begin(), 0.0);
      return cosine > std::cos(least_clearance / radius);
    };
    if (length > 0 && std::ranges::none_of(directions, is_near))
      directions.push_back(std::move(direction));
  };
  for (const Group& group : variables.groups()) {
    add(split.shared_part(group, {}, 1));
    const Point weights = whole_weights(group);
    if (split.shared_part(group, weights, 0, 0) == split.shared_part(group, {}, 0)) continue;
    SphereSearch search(question, static_cast<HotSpotIndex>(group.first), weights);
    for (const Point& direction : directions_of(search)) {
      const std::vector<double> ends = search.strengths(
          std::array{on_sphere(direction, radius - 1), on_sphere(direction, radius)});
      const double slope = std::max(0.0, std::min(steepest, ends[0] - ends[1]));
      const Point images = on_sphere(direction, slope);
      add(split.shared_part(group, images, scale_slope));
      for (std::size_t i = 0; i < group.size && group.is_in_blocks; ++i) {
        add(split.shared_part(group, images, scale_slope, i));
      }
    }
  }
  if (const auto place = split.capacity_place())
    directions.emplace_back(split.shared_dimension())[*place] = -1;
  return directions;
}

std::vector<std::vector<Point>> weak_directions(const Question& question, const Split& split) {
  const Variables& variables = question.simulator->variables();
  std::map<std::pair<std::size_t, long long>, std::vector<Point>> by_kind;
  std::vector<std::vector<Point>> all;
  for (std::size_t i = 0; i < variables.hot_spots().size(); ++i) {
    const auto index = static_cast<HotSpotIndex>(i);
    const CrackingHotSpot& hot_spot = variables.hot_spot(index);
    // Details that differ only a little in their critical size share their directions.
    const double critical = variables.groups()[hot_spot.group].law->critical_size(hot_spot.detail);
    const auto [entry, is_new] = by_kind.try_emplace({hot_spot.group, std::llround(4 * critical)});
    if (is_new) {
      SphereSearch search(question, index, split.own_weights(hot_spot.group));
      entry->second = directions_of(search);
    }
    std::vector<Point>& directions = all.emplace_back(entry->second);

    // An inspection removes large cracks, and leaves the weakness of all other variables.
    const auto lists_it = [&](const Schedule::Visit& visit) { return visit.is_seen[i] != 0; };
    if (directions.empty() || std::ranges::none_of(question.schedule->visits(), lists_it)) continue;
    Point lasting = directions[0];
    lasting[field::renewed] = 0;
    if (dot(lasting, lasting) > 0)
      add_direction(directions, on_sphere(lasting, radii[1]), least_clearance);
  }
  return all;
}

}  // namespace crackfall::internal
