// Crack growth under a threshold or a two-stage law. These do not separate into a resistance and a
// rate, so the size itself is integrated, piece by piece between the sizes at which some cycle
// crosses the threshold or the knee.
#pragma once

#include <cstddef>
#include <vector>

#include "crackfall/fatigue/crack_path.hpp"
#include "crackfall/fatigue/cycles.hpp"

namespace crackfall::internal {

/// da/dN = min(C dK^m, slow_C dK^slow_m) from dK = threshold up, and 0 below.
struct StagedLaw {
  double C;
  double m;
  double threshold;  ///< 0 or less for none.
  double slow_C;     ///< Infinite for none.
  double slow_m;
};

struct Growth {
  double x;     ///< ln a at the end.
  double time;  ///< What it took to reach the critical size, or infinity if it did not.
};

class StagedGrowth {
 public:
  /// Forgets all cycles.
  void start(const StagedLaw& law);
  /// Adds a `share` of the cycles of a load whose full stress range is exp(log_range).
  void add(const LoadCycles& load, double log_range, double share);

  /// Grows from x for at most `duration`. Without `locate`, an unfinished growth has no valid x.
  [[nodiscard]] Growth grow(const CrackPath& path, double x, double duration, bool locate) const;

 private:
  struct Stage {
    double log_C;
    double m;
  };
  // Cycles of one range; their da/dt in each stage is factor * k^m.
  struct Bin {
    double log_range;
    double factors[2];
  };
  struct WeibullBin {
    Bin bin;
    double shape;
    double gammas[2];
  };
  struct Piece;

  [[nodiscard]] Bin make_bin(double per_time, double log_range) const;
  [[nodiscard]] double piece_end(const CrackPath::Panel& panel, double x) const;
  [[nodiscard]] Piece make_piece(const CrackPath::Panel& panel, double x) const;
  [[nodiscard]] double weibull_speed(double log_k) const;

  Stage stages_[2]{};  // Below the knee, and above it.
  double log_threshold_ = 0;
  double log_knee_ = 0;
  std::vector<Bin> bins_;
  std::vector<WeibullBin> weibull_bins_;
};

}  // namespace crackfall::internal
