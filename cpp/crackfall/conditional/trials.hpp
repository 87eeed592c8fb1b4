// The samples of a pilot's rounds, weighted as if each had come from the mixture of their
// densities.
#pragma once

#include <utility>
#include <vector>

#include "crackfall/conditional/guide.hpp"
#include "crackfall/conditional/outcome.hpp"

namespace crackfall::internal {

class Trials {
 public:
  explicit Trials(const Question& question) : has_records_(question.schedule->has_records()) {}

  void add(const SharedDensity& density, std::vector<SampleOutcome> round);

  /// Of a step and all that followed it. Each aim that has been met counts equally.
  [[nodiscard]] double worth(const Step& step) const;
  [[nodiscard]] std::vector<SharedDensity::Trial> shared_points() const;
  /// How many equal samples the latest round is worth, for the aim that it served worst.
  [[nodiscard]] double effective_samples() const;

  std::vector<SampleOutcome> traces;
  std::vector<double> weights;  ///< By trace, clipped so that no few samples decide a fit.
  double total = 0;             ///< Of weight times worth.
  double aims = 0;              ///< How many have been met.
  double log_evidence = 0;
  double level = 0;  ///< The least probability that is sought, given the records; 0 if none is met.

 private:
  void weigh();

  bool has_records_;
  std::vector<std::pair<SharedDensity, std::size_t>> rounds_;
  std::vector<double> units_;  // `weights` before clipping.
  double log_unit_ = 0;        // Of both.
  ByAim prices_{};
};

}  // namespace crackfall::internal
