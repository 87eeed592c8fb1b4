// What the loads do to a structure that has lost a set of members. It is the same for every sample,
// so each state is found once and cached.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/cascade/variables.hpp"
#include "crackfall/fatigue/cycles.hpp"
#include "crackfall/runtime/bounded_cache.hpp"
#include "crackfall/structure/structure.hpp"

namespace crackfall::internal {

/// Nominal stresses at scale 1, by member; 0 for lost members.
struct Stresses {
  std::vector<std::vector<double>> ranges;  ///< By load.
  std::vector<double> highest;              ///< Under the permanent load plus any one peak load.
  std::vector<double> lowest;
  std::vector<double> utilisation;  ///< Those over the strengths.
};

struct DamageState {
  static constexpr int none = -1;

  bool collapsed = false;
  int overloaded = none;  ///< The most overstressed member, which fails at once.

  /// One row of stress ranges for each load, or for each cycle of its crossing under rainflow.
  std::vector<std::size_t> row_loads{};
  /// (rows, cracks), with the stress concentration factor; -infinity where nothing grows.
  std::vector<double> log_ranges{};
  /// By crack: ln of a constant range that, at `total_cycles`, does at least as much damage.
  std::vector<float> log_equivalents{};

  [[nodiscard]] std::size_t bytes() const {
    return sizeof(*this) + log_ranges.size() * sizeof(double) +
           log_equivalents.size() * sizeof(float);
  }
};

/// The sum of these over its members is a set's hash.
std::uint64_t member_hash(int member);

class DamageStates {
 public:
  /// `exponents` gives, by group, the range of m for which `log_equivalents` must hold.
  /// `model` and `variables` must outlive this object.
  DamageStates(const Model& model, const Variables& variables,
               const std::vector<std::array<double, 2>>& exponents, std::size_t cache_bytes);

  [[nodiscard]] const DamageState& intact() const { return intact_; }
  /// `lost` is sorted.
  [[nodiscard]] std::shared_ptr<const DamageState> state(const std::vector<int>& lost) const;
  /// Empty if the state has collapsed.
  [[nodiscard]] std::optional<Stresses> stresses(std::span<const int> lost) const;

  [[nodiscard]] const std::vector<LoadCycles>& loads() const { return loads_; }
  [[nodiscard]] double total_cycles() const { return total_cycles_; }
  [[nodiscard]] std::size_t redundancy() const { return structure_->redundancy(); }

 private:
  struct SetHash {
    std::size_t operator()(const std::vector<int>& lost) const;
  };

  [[nodiscard]] Stresses measure(const Response& response, std::span<const int> lost) const;
  [[nodiscard]] DamageState analyse(std::span<const int> lost) const;
  void add_rows(DamageState& state, std::size_t load, const Response& response,
                const Stresses& stresses) const;
  void add_equivalents(DamageState& state) const;

  const Model& model_;
  const Variables& variables_;
  std::vector<std::array<double, 2>> exponents_;
  std::vector<LoadCycles> loads_;
  double total_cycles_ = 0;
  LoadCases cases_;
  std::unique_ptr<Structure> structure_;
  DamageState intact_;
  BoundedCache<std::vector<int>, DamageState, SetHash> cache_;
};

}  // namespace crackfall::internal
