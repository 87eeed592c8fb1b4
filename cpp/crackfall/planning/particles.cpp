#include "crackfall/planning/particles.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "crackfall/probability/normal.hpp"

namespace crackfall::internal {
namespace {

// Cracks stronger than the median are only ever repaired, so a few wide cells do for them.
constexpr std::size_t strong_cells = 8;
constexpr double strong_reach = 3.2;
constexpr double cell_width = 0.16;
// About where the cracks lie that matter, and so where the axes are found.
constexpr double usual_weakness = 2.5;
constexpr double lineage_step = 0.5;
constexpr double first_lineage = -3;
constexpr std::size_t lineage_count = 20;
constexpr std::size_t scale_image = field::count;

double edge(std::size_t number) {
  const double beyond = static_cast<double>(number) - strong_cells;
  return beyond >= 0 ? cell_width * beyond : -strong_reach * std::pow(-beyond / strong_cells, 1.5);
}

double probability_of(std::size_t particle) {
  const std::size_t cell = particle / Particles::across;
  const double above = cell == 0 ? 1 : normal_cdf(-edge(cell));
  return (above - normal_cdf(-edge(cell + 1))) * Particles::share_of_cell(particle);
}

template <class Vector>
void make_unit(Vector& vector) {
  const double norm =
      std::sqrt(std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0));
  for (double& part : vector) part = norm > 1e-6 ? part / norm : 0;
}

}  // namespace

Particles::Particles(const Simulator& simulator, HotSpotIndex hot_spot, double horizon,
                     bool renews_all)
    : simulator_(simulator),
      hot_spot_(hot_spot),
      group_(simulator.variables().groups()[simulator.variables().hot_spot(hot_spot).group]),
      horizon_(horizon) {
  find_axes();
  find_lineages(renews_all);
}

double Particles::weakness(std::size_t cell) { return (edge(cell) + edge(cell + 1)) / 2; }

void Particles::start(Cracks& cracks, const Images& images) const {
  ByField<std::vector<double>> columns;
  for (std::size_t f = 0; f < field::count; ++f) columns[f] = {images[f]};
  cracks.start(simulator_.variables().scale().at(images[scale_image]), infinity);
  cracks.activate({&hot_spot_, 1}, columns);
}

// By the slope of the fatigue strength, which is finite even for a crack that does not grow.
void Particles::find_axes() {
  Cracks cracks(simulator_.variables(), simulator_.states());
  const auto strength = [&](std::size_t moved, double by) {
    Images images{};
    for (std::size_t f = 0; f < images.size(); ++f) images[f] = usual_weakness * weakening_[f];
    images[moved] += by;
    start(cracks, images);
    std::array<double, vector_size> found{};
    cracks.strengths(std::array{0}, horizon_, found.data());
    return found[0];
  };
  for (int round = 0; round < 3; ++round) {
    Images slopes{};
    for (std::size_t f = 0; f < slopes.size(); ++f) {
      const double slope = strength(f, -0.5) - strength(f, 0.5);
      slopes[f] = std::isfinite(slope) ? slope : 0;
    }
    make_unit(slopes);
    if (slopes != Images{}) weakening_ = slopes;
  }
  const std::size_t size = group_.law->traits.initial_size();
  if (group_.families[size] == Group::fixed) return;
  for (std::size_t f = 0; f < trade_.size(); ++f)
    trade_[f] = (f == size ? 1 : 0) - weakening_[size] * weakening_[f];
  make_unit(trade_);
}

// What a repair keeps of the first axis is one normal variable, which is cut into lineages.
void Particles::find_lineages(bool renews_all) {
  const Variables& variables = simulator_.variables();
  double kept_along = std::pow(weakening_[scale_image], 2);
  double kept_across = weakening_[scale_image] * trade_[scale_image];
  common_share = kept_along;
  for (std::size_t f = 0; f < field::count; ++f) {
    const double common = variables.kept_correlation(group_, f);
    const double kept = group_.is_renewed(f, renews_all) ? common : 1;
    common_share += common * weakening_[f] * weakening_[f];
    kept_along += kept * weakening_[f] * weakening_[f];
    kept_across += kept * weakening_[f] * trade_[f];
  }
  const double along = std::sqrt(kept_along);
  const double aside = along > 0 ? kept_across / along : 0;
  const double spread =
      std::max(std::sqrt(std::max(1 - kept_along - aside * aside, 0.0)), lineage_step / 2);
  const std::size_t number = along > 0 ? lineage_count : 1;

  std::vector<std::array<double, count>> joint(number);
  for (std::size_t p = 0; p < count; ++p) {
    const double mean = along * weakness(p / across) + aside * across_points[p % across];
    double above = 1;
    for (std::size_t k = 0; k < number; ++k) {
      const double upper = first_lineage + (static_cast<double>(k) + 0.5) * lineage_step;
      const double beyond = k + 1 == number ? 0 : normal_cdf((mean - upper) / spread);
      joint[k][p] = probability_of(p) * (std::exchange(above, beyond) - beyond);
    }
  }
  for (const auto& row : joint) {
    const double total = std::accumulate(row.begin(), row.end(), 0.0);
    if (!(total > 0)) continue;
    lineages.push_back(total);
    std::ranges::transform(row, given_lineage.emplace_back().begin(), [&](double part) {
      return part > 1e-20 * total ? static_cast<float>(part / total) : 0.0F;
    });
  }
}

std::vector<Growing> Particles::grow(const DamageState& state, double birth,
                                     bool with_sizes) const {
  Cracks cracks(simulator_.variables(), simulator_.states());
  std::vector<Growing> all(count + across);
  std::vector<Segment> past;
  for (std::size_t i = 0; i < all.size(); ++i) {
    Images images{};
    for (std::size_t f = 0; f < images.size(); ++f)
      images[f] = edge(i / across) * weakening_[f] + across_points[i % across] * trade_[f];
    start(cracks, images);
    cracks.load(state, 0);
    past.assign(1, {&state, 0, birth});
    const double life = std::max(cracks.time_to_break(0, past, infinity), 1e-9 * horizon_);
    all[i].damage_rate = 1 / life;
    // A crack grows fastest at the end, so the knots are closest there.
    for (std::size_t k = 0; k < Growing::knots && with_sizes; ++k) {
      const double left = 1 - static_cast<double>(k) / (Growing::knots - 1);
      all[i].ages[k] = std::min(life, horizon_) * (1 - left * left);
      const double duration = k == 0 ? 0 : all[i].ages[k] - all[i].ages[k - 1];
      cracks.spend(duration, 0);
      past.push_back(segment_after(past, state, duration));
      cracks.log_sizes(std::array{0}, past, &all[i].log_sizes[k]);
    }
  }
  return all;
}

// Within a cell, ln of the life is taken as linear, and so is ln of the density.
float Particles::broken_share(std::size_t particle, double stronger, double weaker) {
  if (std::max(stronger, weaker) < 1) return 0;
  if (std::min(stronger, weaker) >= 1) return 1;
  if (weaker < stronger) std::swap(weaker, stronger);
  const double part = std::log(weaker) / std::log(weaker / std::max(stronger, weaker / 100));
  const std::size_t cell = particle / across;
  const double slope = weakness(cell) * (edge(cell + 1) - edge(cell));
  return static_cast<float>(std::min(std::expm1(slope * part) / std::expm1(slope), 1.0));
}

}  // namespace crackfall::internal
