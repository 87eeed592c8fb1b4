// Collapse under an extreme load, which is called a storm here whatever it is.
//
// While a damage state lasts, each extreme load brings collapse at the rate -ln F(factor *
// capacity), F being the CDF of its annual maximum. A plain sample has a unit exponential variable
// for each, its clock: the storm comes when the rate's integral reaches that.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/cascade/cracks.hpp"
#include "crackfall/probability/normal.hpp"

namespace crackfall::internal {

/// From a clock's normal image, which is large for an early storm.
inline double clock_at(double u) { return normal_hazard_sum(-u); }

/// The storms of one sample. One object serves one thread.
class Storms {
 public:
  struct Strike {
    std::size_t extreme;
    double delay;
  };

  Storms(const Variables& variables, const DamageStates& states)
      : variables_(variables), states_(states) {}

  [[nodiscard]] std::size_t size() const { return variables_.annual_maxima().size(); }
  /// `image` is the normal image of the capacity factor.
  void set_factor(double image) { factor_ = variables_.capacity_factor().at(image); }

  /// It may cost a pushover.
  [[nodiscard]] double rate(const DamageState& state, std::size_t extreme) const {
    return rate_at(states_.capacity(state, extreme), extreme);
  }
  /// No less than that, and at no cost.
  [[nodiscard]] double most_rate(const DamageState& state, std::size_t extreme) const {
    return rate_at(state.capacities[extreme].least, extreme);
  }
  /// The integral of the rate.
  [[nodiscard]] double exposure(std::span<const Segment> past, std::size_t extreme) const;

  /// Takes the factor and the clocks from a point, or has no storm if that is empty.
  void start(std::span<const double> u);
  /// The first storm within a further stretch of the sample's life, if one comes.
  std::optional<Strike> strike(const DamageState& state, double duration);
  [[nodiscard]] double clock(std::size_t extreme) const { return clocks_[extreme].limit; }

 private:
  struct Stretch {
    const DamageState* state;
    double duration;
    double rate;
    bool is_exact;

    [[nodiscard]] double exposure() const { return rate > 0 ? rate * duration : 0; }
  };
  struct Clock {
    double limit = 0;
    std::vector<Stretch> stretches{};
  };

  [[nodiscard]] double rate_at(double capacity, std::size_t extreme) const;
  bool runs_out(std::size_t extreme);

  const Variables& variables_;
  const DamageStates& states_;
  double factor_ = 1;
  std::vector<Clock> clocks_;
};

}  // namespace crackfall::internal
