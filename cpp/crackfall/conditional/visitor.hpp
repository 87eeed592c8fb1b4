// What an inspection does to the candidates.
//
// A record multiplies each one's probability by its likelihood. A planned inspection splits it into
// what is missed and what is repaired, and the repaired part gets a lattice of fresh sizes.
// Thinning then keeps their number from growing, without bias.
#pragma once

#include <span>
#include <vector>

#include "crackfall/conditional/candidates.hpp"

namespace crackfall::internal {

/// How well one hot spot's candidates served a record.
struct RecordFit {
  HotSpotIndex hot_spot;
  double likelihood;
  double variance;  ///< Relative, of the likelihood.
  int origin;       ///< Of a candidate drawn from those that explain the record.
};

struct Findings {
  double log_likelihood = 0;
  double repairs = 0;  ///< The mean number, if the inspection is a planned one.
  std::vector<RecordFit> fits{};
};

class Visitor {
 public:
  Visitor(const Question& question, const Guide& guide);

  /// For a new sample, with these shared variables.
  void start(const Split& split, std::span<const double> shared);

  /// Makes visit number `index` to `before`, whose `lost` members are sorted, and leaves
  /// `condition` as one of `after`. If the record cannot be true, that is not done, and
  /// `log_likelihood` is -infinity.
  const Findings& inspect(std::size_t index, std::span<const int> lost, Candidates& before,
                          Condition& condition, Candidates& after, Draws& draws);

  /// How many candidates the last inspection handled.
  [[nodiscard]] std::size_t pool_size() const { return sources_.size(); }

 private:
  void look(const Schedule::Visit& visit, std::span<const int> lost, Candidates& before,
            const Condition& condition);
  void weigh(HotSpotIndex hot_spot, std::span<double> probabilities, const Candidates& before,
             Draws& draws);
  double split(HotSpotIndex hot_spot, std::span<const double> probabilities, bool is_all_renewed,
               bool has_later_record, const Candidates& before, Draws& draws);
  void thin(std::span<double> probabilities, const double* strengths, const int* lineages,
            double density, Draws& draws);
  void thin_pool(const Schedule::Visit& visit, std::size_t index, const Candidates& before,
                 Draws& draws);

  const Question& question_;
  const Guide& guide_;
  const Variables& variables_;
  std::vector<std::size_t> records_end_;       // By hot spot: the visits up to its last record.
  std::vector<std::array<Lattice, 2>> fresh_;  // By hot spot: without and with a later record.
  std::vector<double> kept_images_;            // By group.
  Findings findings_;

  // By slot before the inspection.
  std::vector<double> factors_;  // The likelihood, or the probability of being missed.
  std::vector<double> strengths_;

  // By slot of the pool that it makes.
  Cracks pool_;
  std::vector<int> pool_starts_;
  std::vector<int> sources_;
  std::vector<int> lineages_;
  std::vector<double> probabilities_;

  std::vector<int> slots_;
  std::vector<int> renewed_;
  std::vector<double> fresh_images_;
  std::vector<double> fresh_size_images_;
  std::vector<double> values_;
  std::vector<double> targets_;
  std::vector<double> sizes_;
  std::vector<std::pair<double, int>> ranks_;
  WeightedPoints fresh_points_;
};

}  // namespace crackfall::internal
