// How the loads and the members change with time: periods, growth and retrofits.
//
// Time is cut into stretches, in each of which all loads' cycles grow at one rate. That is exact
// where the loads grow alike. Otherwise a stretch is so short that their mix hardly moves, and each
// load has its exact number of cycles by the stretch's end.
#pragma once

#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "crackfall/model.hpp"

namespace crackfall::internal {

/// ln of the factors on the stress ranges, for as long as they stay the same.
struct Regime {
  std::vector<double> by_load;    ///< -infinity for a load that has no cycles.
  std::vector<double> by_member;  ///< Empty before any retrofit.

  [[nodiscard]] double log_factor(std::size_t load, int member) const {
    return by_load[load] + (by_member.empty() ? 0 : by_member[member]);
  }
};

struct Stretch {
  double start;
  double end;
  double rate;                 ///< Cycles grow as exp(rate * time).
  std::vector<double> shares;  ///< By load: its cycles at `start`, over its own `cycles`.
  std::size_t regime;

  /// The time that would bring as many cycles at the rate of `start`.
  [[nodiscard]] double clock(double from, double duration) const {
    if (rate == 0) return duration;
    return std::exp(rate * (from - start)) * std::expm1(rate * duration) / rate;
  }
  /// The inverse of `clock`.
  [[nodiscard]] double duration(double from, double clocked) const {
    if (rate == 0) return clocked;
    return std::log1p(std::fmax(rate * clocked * std::exp(rate * (start - from)), -1)) / rate;
  }
};

class Timeline {
 public:
  /// Without `future`, it leaves out the retrofits from the model's age on, and if that is positive
  /// the periods too.
  explicit Timeline(const Model& model, bool with_future = true);

  [[nodiscard]] bool is_steady() const { return is_steady_; }
  /// The stretch that holds `time`, and all after it.
  [[nodiscard]] std::span<const Stretch> from(double time) const;
  [[nodiscard]] const Regime& regime(const Stretch& stretch) const {
    return regimes_[stretch.regime];
  }

  /// No regime has a larger `log_factor` for the load.
  [[nodiscard]] double log_severity(std::size_t load) const {
    return most_log_factors_[load] + most_log_retrofit_;
  }
  /// By load: the most cycles that it has up to the horizon, over its own.
  [[nodiscard]] std::vector<double> most_shares(double horizon) const;
  /// At their own cycles and their severity, the loads do no less damage in this time than they
  /// really do from `start` to `end`, for any exponent from `least_exponent` up.
  [[nodiscard]] double exposure(double start, double end, double least_exponent) const;

 private:
  std::vector<Regime> regimes_;
  std::vector<Stretch> stretches_;
  std::vector<double> most_log_factors_;
  double most_log_retrofit_ = 0;
  bool is_steady_ = true;
};

}  // namespace crackfall::internal
