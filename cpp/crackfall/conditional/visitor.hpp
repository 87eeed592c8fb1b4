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

/// What a planned inspection is taken to find.
enum class Given { nothing, no_finding, a_finding };

/// One inspection of one path.
struct Occasion {
  const Schedule::Visit& visit;
  std::size_t index;          ///< In the schedule.
  std::span<const int> lost;  ///< Sorted.
  Given given;
};

struct Findings {
  double chance = 1;  ///< Of what was given.
  double log_likelihood = 0;
  double repairs = 0;  ///< The mean number, if the inspection is a planned one.
  std::vector<RecordFit> fits{};

  [[nodiscard]] bool is_possible() const { return chance > 0 && log_likelihood > -infinity; }
};

class Visitor {
 public:
  /// A hot spot that gets all its variables anew adds its points to `origins`.
  Visitor(const Question& question, const Guide& guide, WeightedPoints& origins);

  /// For a new sample, with these shared variables.
  void start(const Split& split, std::span<const double> shared);

  /// Inspects `before`, and leaves `condition` as one of `after`. That is done only if the findings
  /// are possible.
  const Findings& inspect(const Occasion& occasion, Candidates& before, Condition& condition,
                          Candidates& after, Draws& draws);

  /// How many candidates the last inspection handled.
  [[nodiscard]] std::size_t pool_size() const { return sources_.size(); }

 private:
  void look(const Schedule::Visit& visit, std::span<const int> lost, Candidates& before,
            const Condition& condition);
  void weigh(HotSpotIndex hot_spot, std::span<double> probabilities, const Candidates& before,
             Draws& draws);
  void assume(Given given, const Candidates& before, std::span<double> probabilities, Draws& draws);
  void pool(const Occasion& occasion, HotSpotIndex hot_spot, std::span<double> probabilities,
            const Candidates& before, Draws& draws);
  double split(const Occasion& occasion, HotSpotIndex hot_spot,
               std::span<const double> probabilities, const Candidates& before, Draws& draws);
  void add_fresh(const Occasion& occasion, HotSpotIndex hot_spot, int source, int origin,
                 double probability, Draws& draws);
  void add_to_pool(int source, int origin, double probability);
  void thin(std::span<double> probabilities, const double* strengths, const int* lineages,
            double density, Draws& draws);
  void thin_pool(const Occasion& occasion, Draws& draws);

  const Question& question_;
  const Guide& guide_;
  const Variables& variables_;
  WeightedPoints& origins_;
  std::vector<std::size_t> records_end_;       // By hot spot: the visits up to its last record.
  std::vector<std::array<Lattice, 2>> fresh_;  // By hot spot: without and with a later record.
  std::vector<Point> kept_images_;             // By group.
  Findings findings_;

  // By slot before the inspection.
  std::vector<double> factors_;  // The likelihood, or the probability of not being repaired.
  std::vector<double> misses_;
  std::vector<double> strengths_;

  // By slot of the pool that it makes.
  Cracks pool_;
  std::vector<int> pool_starts_;
  std::vector<int> sources_;
  std::vector<int> pool_origins_;
  std::vector<int> lineages_;
  std::vector<double> probabilities_;

  std::vector<int> slots_;
  std::vector<int> renewed_;
  ByField<std::vector<double>> fresh_images_;
  std::vector<double> values_;
  std::vector<double> targets_;
  std::vector<double> sizes_;
  std::vector<std::pair<double, int>> ranks_;
  WeightedPoints fresh_points_;
};

}  // namespace crackfall::internal
