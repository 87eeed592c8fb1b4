// Splits a model's variables into those that hot spots share and those that each has alone. Given
// the shared ones, the hot spots are independent.
//
// The shared ones are the scale, the capacity factor and one common part for each correlated
// family: a normal image is sqrt(rho) common + sqrt(1 - rho) own. A negative rho has no such form,
// so all the variables of that family are shared. A closer correlation within members adds a common
// part for each.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "crackfall/cascade/variables.hpp"

namespace crackfall::internal {

/// Of a hot spot's own standard normal variables, by field. The other entries are 0.
using Point = ByField<double>;

inline double dot(const Point& a, const Point& b) {
  double sum = 0;
  for (std::size_t f = 0; f < field::count; ++f) sum += a[f] * b[f];
  return sum;
}

class Split {
 public:
  explicit Split(const Variables& variables);

  [[nodiscard]] std::size_t shared_dimension() const { return dimension_; }
  /// How many of the shared variables, the scale apart, leave their hot spots little of their own.
  [[nodiscard]] std::size_t dominant_dimension() const { return dominant_; }
  [[nodiscard]] std::span<const std::size_t> own_fields(std::size_t group) const {
    return own_fields_[group];
  }
  /// The factors on a group's own variables in their normal images.
  [[nodiscard]] const Point& own_weights(std::size_t group) const { return own_weights_[group]; }

  /// The shared part of a direction in which a group's normal images change by `images`, and the
  /// scale's by `scale`. A family of negative correlation has none that its hot spots share. With
  /// `which` of the group's hot spots, the common parts of its member are among it.
  [[nodiscard]] std::vector<double> shared_part(const Group& group, const Point& images,
                                                double scale,
                                                std::optional<std::size_t> which = {}) const;

  [[nodiscard]] double scale(std::span<const double> shared) const;
  /// The place of the capacity factor, if that is among them.
  [[nodiscard]] std::optional<std::size_t> capacity_place() const {
    return variables_.capacity_place() ? std::optional(dimension_ - 1) : std::nullopt;
  }
  /// What stays of a group's normal images when a repair draws them anew.
  [[nodiscard]] Point kept_images(const Group& group, std::span<const double> shared) const;
  /// For each hot spot, what `shared` adds to its normal images.
  void shared_images(std::span<const double> shared, std::vector<Point>& out) const;
  /// The model's standard normal point with these shared variables, and these images for each hot
  /// spot. Its clocks are at their medians.
  [[nodiscard]] std::vector<double> model_point(std::span<const double> shared,
                                                std::span<const Point> images) const;

 private:
  template <class Body>
  void for_each_variable(const Body& body) const;

  const Variables& variables_;
  std::vector<std::size_t> offsets_;  // By family: where its shared variables start.
  // By place in the model's point: the shared variable of its block, if it is in one.
  std::vector<std::optional<std::size_t>> block_variables_;
  std::vector<std::vector<std::size_t>> own_fields_;
  std::vector<Point> own_weights_;
  std::size_t dimension_;
  std::size_t dominant_ = 0;
};

}  // namespace crackfall::internal
