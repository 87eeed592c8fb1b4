#include "crackfall/conditional/lattice.hpp"

#include <algorithm>
#include <cmath>

namespace crackfall::internal {
namespace {

constexpr double longest_step = 3;
// The most probability that the directions may take. The radii take under 0.12, so some is left.
constexpr double most_taken = 0.8;
// Beyond the typical radius, the root of the dimension. It keeps the radii under that 0.12.
constexpr double radial_clearance = 1.8;
constexpr double longest_radial_step = 4;
// Radii are a safeguard, so they lie this many times further apart than points on one direction.
constexpr double radial_spacing = 2.5;
// Ordinary points for each unit of density, with radii and without.
constexpr double ordinary_with_radii = 1.4;
constexpr double ordinary_alone = 0.5;
constexpr double start_step = 0.2;  // By which the lattices move out until they take few enough.

}  // namespace

Lattice::Lattice(std::span<const std::size_t> fields, std::span<const Point> directions,
                 double density, bool with_radii)
    : fields_(fields.begin(), fields.end()),
      directions_(directions.begin(), directions.end()),
      step_(std::min(static_cast<double>(directions.size()) / density, longest_step)),
      radial_step_(std::min(radial_spacing / density, longest_radial_step)),
      radial_start_(with_radii ? std::sqrt(fields.size()) + radial_clearance : infinity),
      ordinary_points_(static_cast<std::size_t>(
          std::ceil(density * (with_radii ? ordinary_with_radii : ordinary_alone)))) {
  const auto count = static_cast<double>(directions.size());
  while (count * (step_ * normal_pdf(start_) + normal_cdf(-start_)) > most_taken)
    start_ += start_step;
  const double half = static_cast<double>(std::max<std::size_t>(fields.size(), 1)) / 2;
  radial_intensity_ = std::pow(2, half - 1) * std::tgamma(half) / radial_step_;
}

// As many points as fill a vector. Each is an ordinary one, moved to `along` in its direction if it
// has one, or to its `radius` if that is not 0.
struct Lattice::Batch {
  using Lanes = std::array<double, vector_size>;

  std::array<Lanes, field::count> directions;  // By own field, as are the coordinates.
  Lanes along;
  Lanes radius;
  std::array<Lanes, field::count> coordinates;
  Lanes weights;  // 0 where no lattice reaches.
};

void Lattice::place(Batch& batch, double reach, const double* normals) const {
  vectorised([&, reach, normals, dimension = fields_.size()] {
    using Lanes = Batch::Lanes;
    const auto each_lane = [](const auto& body) {
      CRACKFALL_SIMD
      for (std::size_t i = 0; i < vector_size; ++i) body(i);
    };
    Lanes move = batch.along;
    Lanes square{};
    for (std::size_t k = 0; k < dimension; ++k) {
      const double* normal = normals + k * vector_size;
      each_lane([&](std::size_t i) {
        move[i] -= normal[i] * batch.directions[k][i];
        square[i] += normal[i] * normal[i];
      });
    }
    Lanes stretch;
    each_lane([&](std::size_t i) {
      stretch[i] = batch.radius[i] > 0 ? batch.radius[i] / std::sqrt(square[i]) : 1;
      square[i] = 0;
    });
    for (std::size_t k = 0; k < dimension; ++k) {
      const double* normal = normals + k * vector_size;
      each_lane([&](std::size_t i) {
        const double coordinate = stretch[i] * normal[i] + move[i] * batch.directions[k][i];
        batch.coordinates[k][i] = coordinate;
        square[i] += coordinate * coordinate;
      });
    }

    // The radii go a little further, since a region's probability lies off its nearest point.
    Lanes intensity;
    Lanes power;
    power.fill(1);
    for (std::size_t k = 1; k < dimension; ++k)
      each_lane([&](std::size_t i) { power[i] *= square[i]; });
    each_lane([&, least = radial_start_ * radial_start_, most = (reach + 1) * (reach + 1),
               factor = radial_intensity_](std::size_t i) {
      const double own = factor * fast_exp(square[i] / 2) / std::sqrt(power[i]);
      intensity[i] = square[i] < least ? 0 : square[i] < most ? own : 0;
    });
    for (const Point& direction : directions_) {
      Lanes along{};
      for (std::size_t k = 0; k < dimension; ++k) {
        each_lane([&, part = direction[fields_[k]]](std::size_t i) {
          along[i] += part * batch.coordinates[k][i];
        });
      }
      each_lane([&, start = start_, factor = 1 / (step_ * normal_pdf(0))](std::size_t i) {
        const double own = factor * fast_exp(along[i] * along[i] / 2);
        intensity[i] += along[i] < start ? 0 : along[i] < reach ? own : 0;
      });
    }
    each_lane([&](std::size_t i) { batch.weights[i] = intensity[i] > 0 ? 1 / intensity[i] : 0; });
  });
}

void Lattice::draw(double reach, Draws& draws, WeightedPoints& out) const {
  if (fields_.empty()) {
    out.points.emplace_back();
    out.probabilities.push_back(1);
    return;
  }
  Batch batch;
  std::size_t filled = 0;
  std::size_t ordinary = 0;
  double left = 1;
  const auto flush = [&](std::size_t wanted) {
    for (std::size_t i = filled; i < vector_size; ++i) {
      for (std::size_t k = 0; k < fields_.size(); ++k) batch.directions[k][i] = 0;
      batch.along[i] = batch.radius[i] = 0;
    }
    place(batch, reach, draws.normals(fields_.size() * vector_size));
    for (std::size_t i = 0; i < vector_size; ++i) {
      if (i >= filled && (batch.weights[i] > 0 || ordinary == wanted)) continue;
      ordinary += i >= filled ? 1 : 0;
      Point& point = out.points.emplace_back();
      for (std::size_t k = 0; k < fields_.size(); ++k) point[fields_[k]] = batch.coordinates[k][i];
      left -= out.probabilities.emplace_back(batch.weights[i]);
    }
    filled = 0;
  };
  const auto add = [&](const Point& direction, double along, double radius) {
    for (std::size_t k = 0; k < fields_.size(); ++k)
      batch.directions[k][filled] = direction[fields_[k]];
    batch.along[filled] = along;
    batch.radius[filled] = radius;
    if (++filled == vector_size) flush(0);
  };

  // The lattices interleave, since their directions are often close.
  double shift = draws.uniform();
  for (const Point& direction : directions_) {
    shift += 1 / static_cast<double>(directions_.size());
    shift -= shift < 1 ? 0 : 1;
    for (int i = 0; start_ + (shift + i) * step_ < reach; ++i)
      add(direction, start_ + (shift + i) * step_, 0);
  }
  for (int i = 0; radial_start_ + (shift + i) * radial_step_ < reach + 1; ++i) {
    add({}, 0, radial_start_ + (shift + i) * radial_step_);
  }
  while (ordinary < ordinary_points_) flush(ordinary_points_);
  std::fill_n(out.probabilities.rbegin(), ordinary, left / static_cast<double>(ordinary));
}

}  // namespace crackfall::internal
