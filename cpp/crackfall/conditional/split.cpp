#include "crackfall/conditional/split.hpp"

#include <cmath>
#include <numeric>

namespace crackfall::internal {
namespace {

constexpr double dominant_correlation = 0.8;

double block_weight(const Family& family) {
  return std::sqrt(family.member_correlation - family.correlation);
}

}  // namespace

Split::Split(const Variables& variables)
    : variables_(variables),
      block_variables_(variables.dimension()),
      dimension_(variables.scale().is_random() ? 1 : 0) {
  for (const Family& family : variables.families()) {
    const std::size_t count = family.correlation < 0 ? family.size : family.correlation > 0 ? 1 : 0;
    offsets_.push_back(dimension_);
    dimension_ += count;
    if (family.correlation < 0 || family.correlation > dominant_correlation) dominant_ += count;
    for (const Family::Block& block : family.blocks) {
      for (const std::size_t place : block.places) block_variables_[place] = dimension_;
      ++dimension_;
    }
    if (!family.blocks.empty() && family.member_correlation > dominant_correlation) ++dominant_;
  }
  if (variables.capacity_place()) ++dimension_;
  for (const Group& group : variables.groups()) {
    std::vector<std::size_t>& fields = own_fields_.emplace_back();
    Point& weights = own_weights_.emplace_back();
    for (std::size_t f = 0; f < field::count; ++f) {
      if (group.families[f] == Group::fixed) continue;
      const Family& family = variables.families()[group.families[f]];
      const double own = family.own * (group.is_in_blocks ? family.apart : 1);
      if (family.correlation < 0 || own == 0) continue;
      fields.push_back(f);
      weights[f] = own;
    }
  }
}

// Calls `body(family, hot spot, field, place in the model's point)`.
template <class Body>
void Split::for_each_variable(const Body& body) const {
  for (const Group& group : variables_.groups()) {
    for (std::size_t f = 0; f < field::count; ++f) {
      for (std::size_t i = 0; i < group.size && group.families[f] != Group::fixed; ++i) {
        body(static_cast<std::size_t>(group.families[f]), group.first + i, f, group.offsets[f] + i);
      }
    }
  }
}

std::vector<double> Split::shared_part(const Group& group, const Point& images, double scale,
                                       std::optional<std::size_t> which) const {
  std::vector<double> shared(dimension_);
  if (variables_.scale().is_random()) shared[0] = scale;
  for (std::size_t f = 0; f < field::count; ++f) {
    if (group.families[f] == Group::fixed) continue;
    const Family& family = variables_.families()[group.families[f]];
    if (family.correlation > 0)
      shared[offsets_[group.families[f]]] = std::sqrt(family.correlation) * images[f];
    if (const auto block = which ? block_variables_[group.offsets[f] + *which] : std::nullopt)
      shared[*block] = block_weight(family) * images[f];
  }
  return shared;
}

double Split::scale(std::span<const double> shared) const {
  return variables_.scale().at(variables_.scale().is_random() ? shared[0] : 0);
}

Point Split::kept_images(const Group& group, std::span<const double> shared) const {
  Point images{};
  for (std::size_t f = 0; f < field::count; ++f) {
    const double correlation = variables_.kept_correlation(group, f);
    if (correlation > 0) images[f] = std::sqrt(correlation) * shared[offsets_[group.families[f]]];
  }
  return images;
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
  for_each_variable([&](std::size_t i, std::size_t hot_spot, std::size_t f, std::size_t place) {
    const Family& family = families[i];
    out[hot_spot][f] =
        shifts[i] +
        (family.correlation < 0 ? family.own * shared[offsets_[i] + place - family.offset] : 0);
    if (const auto block = block_variables_[place])
      out[hot_spot][f] += block_weight(family) * shared[*block];
  });
}

std::vector<double> Split::model_point(std::span<const double> shared,
                                       std::span<const Point> images) const {
  const std::vector<Family>& families = variables_.families();
  std::vector<double> u(variables_.dimension());
  if (variables_.scale().is_random()) u[0] = shared[0];
  if (const auto place = variables_.capacity_place()) u[*place] = shared.back();
  for_each_variable([&](std::size_t, std::size_t hot_spot, std::size_t f, std::size_t place) {
    u[place] = images[hot_spot][f];
  });
  for (const Family& family : families) family.invert(u);
  return u;
}

}  // namespace crackfall::internal
