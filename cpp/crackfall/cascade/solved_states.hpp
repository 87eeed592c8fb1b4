// The answers of a user's solver: checked, kept, and no more of them than it may give.
#pragma once

#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "crackfall/model.hpp"
#include "crackfall/solver.hpp"

namespace crackfall::internal {

/// Models of one structure, with the same loads and hot spots, may share it.
class SolvedStates {
 public:
  SolvedStates(std::shared_ptr<Solver> solver, std::size_t most_solves);

  /// Null if the state has collapsed. So it is, which errs on the safe side, once the solves have
  /// run out.
  const Response* find(const Model& model, std::span<const int> lost);

  /// Whether any state has gone unsolved.
  [[nodiscard]] bool has_run_out() const;
  /// `lost` may be in any order.
  [[nodiscard]] bool is_solved(std::vector<int> lost) const;

 private:
  std::shared_ptr<Solver> solver_;
  std::size_t most_solves_;
  // Recursive, so that a solver that calls its own model gets an error and not a deadlock.
  mutable std::recursive_mutex mutex_;
  std::map<std::vector<int>, std::optional<Response>> answers_;
  bool has_run_out_ = false;
};

}  // namespace crackfall::internal
