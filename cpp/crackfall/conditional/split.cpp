#include "crackfall/conditional/split.hpp"

#include <cmath>
#include <numeric>

namespace crackfall::internal {
namespace {

constexpr double dominant_correlation = 0.8;

}  // namespace

Split::Split(const Variables& variables)
    : variables_(variables), dimension_(variables.scale().is_random() ? 1 : 0) {
  for (const Family& family : variables.families()) {
    const std::size_t count = family.correlation < 0 ? family.size : family.correlation > 0 ? 1 : 0;
    offsets_.push_back(dimension_);
    dimension_ += count;
    if (family.correlation < 0 || family.correlation > dominant_correlation) dominant_ += count;
  }
  for (const Group& group : variables.groups()) {
    std::vector<std::size_t>& fields = own_fields_.emplace_back();
    Point& weights = own_weights_.emplace_back();
    for (std::size_t f = 0; f < field::count; ++f) {
      if (group.families[f] == Group::fixed) continue;
      const Family& family = variables.families()[group.families[f]];
      if (family.correlation < 0 || family.own == 0) continue;
      fields.push_back(f);
      weights[f] = family.own;
    }
  }
}

// Calls `body(family, hot spot, place in the model's point)`.
template <class Body>
void Split::for_each_variable(const Body& body) const {
  for (const Group& group : variables_.groups()) {
    for (std::size_t f = 0; f < field::count; ++f) {
      for (std::size_t i = 0; i < group.size && group.families[f] != Group::fixed; ++i) {
        body(static_cast<std::size_t>(group.families[f]), group.first + i, group.offsets[f] + i);
      }
    }
  }
}

std::vector<double> Split::shared_part(const Group& group, const Point& images,
                                       double scale) const {
  std::vector<double> shared(dimension_);
  if (variables_.scale().is_random()) shared[0] = scale;
  for (std::size_t f = 0; f < field::count; ++f) {
    if (group.families[f] == Group::fixed) continue;
    const double correlation = variables_.families()[group.families[f]].correlation;
    if (correlation > 0) shared[offsets_[group.families[f]]] = std::sqrt(correlation) * images[f];
  }
  return shared;
}

double Split::scale(std::span<const double> shared) const {
  return variables_.scale().at(variables_.scale().is_random() ? shared[0] : 0);
}

void Split::shared_images(std::span<const double> shared, std::vector<Point>& out) const {
  const std::vector<Family>& families = variables_.families();
  std::vector<double> shifts(families.size());
  for (std::size_t i = 0; i < families.size(); ++i) {
    const Family& family = families[i];
    if (family.correlation > 0) shifts[i] = std::sqrt(family.correlation) * shared[offsets_[i]];
    if (family.correlation >= 0) continue;
    const auto all = shared.subspan(offsets_[i], family.size);
    shifts[i] = family.shared * std::accumulate(all.begin(), all.end(), 0.0);
  }
  out.resize(variables_.hot_spots().size());
  for_each_variable([&](std::size_t i, std::size_t hot_spot, std::size_t place) {
    const Family& family = families[i];
    out[hot_spot][family.field] =
        shifts[i] +
        (family.correlation < 0 ? family.own * shared[offsets_[i] + place - family.offset] : 0);
  });
}

// Inverts image = own * u + shared * sum(u), taking the nearest u where that is singular.
std::vector<double> Split::model_point(std::span<const double> shared,
                                       std::span<const Point> images) const {
  const std::vector<Family>& families = variables_.families();
  std::vector<double> means(families.size());
  for_each_variable([&](std::size_t i, std::size_t hot_spot, std::size_t) {
    means[i] += images[hot_spot][families[i].field] / static_cast<double>(families[i].size);
  });
  std::vector<double> u(variables_.dimension());
  if (variables_.scale().is_random()) u[0] = shared[0];
  const auto over = [](double value, double gain) { return gain > 1e-6 ? value / gain : 0; };
  for_each_variable([&](std::size_t i, std::size_t hot_spot, std::size_t place) {
    const Family& family = families[i];
    u[place] = over(images[hot_spot][family.field] - means[i], family.own) +
               over(means[i], family.own + family.shared * static_cast<double>(family.size));
  });
  return u;
}

}  // namespace crackfall::internal
