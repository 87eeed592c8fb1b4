// A structure answers one question: with these members lost, what are the stresses?
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "crackfall/model.hpp"
#include "crackfall/runtime/index_range.hpp"
#include "crackfall/structure/load_cases.hpp"
#include "crackfall/structure/redistribution.hpp"
#include "crackfall/structure/stress_points.hpp"
#include "crackfall/structure/stress_table.hpp"

namespace crackfall::internal {

/// The stresses of a damage state. Those of the lost members mean nothing.
struct Superposition {
  std::shared_ptr<const StressTable> table;
  Update update{};
  std::optional<Redistribution> redistribution{};  ///< Another form of the same update.
};

/// If each coordinate changed by up to `distance`, this node could move freely.
struct NearMechanism {
  std::size_t node;
  double distance;
};

class Structure {
 public:
  virtual ~Structure() = default;

  /// How many of the first losses of a sequence give one result, to the bit, in any order.
  [[nodiscard]] virtual std::size_t unordered(std::span<const int> sequence) const {
    return sequence.size();
  }

  /// Turns a sequence of losses into the key of its state, which decides every bit of that.
  void make_key(std::vector<int>& sequence) const {
    std::ranges::sort(std::span(sequence).first(unordered(sequence)));
  }

  /// Empty if the state has collapsed. `lost` is such a key. Safe to call from many threads.
  [[nodiscard]] virtual std::optional<Superposition> respond(std::span<const int> lost) const = 0;

  /// In a state that stands: each basic force over its member's area, under `load` and the forces
  /// that lost members have `kept`. Those are laid out alike, or empty.
  [[nodiscard]] virtual std::vector<double> basic_forces(std::span<const int> lost,
                                                         std::span<const Term> load,
                                                         std::span<const double> kept) const = 0;
  /// A member's places among those.
  [[nodiscard]] virtual IndexRange forces_of(int member) const = 0;

  /// The degree of static indeterminacy.
  [[nodiscard]] virtual std::size_t redundancy() const = 0;

  /// Of the intact structure, or without one member. Empty if it is nowhere near one.
  [[nodiscard]] virtual std::optional<NearMechanism> near_mechanism(std::optional<int>) const {
    return std::nullopt;
  }
};

/// Both keep references to their arguments, and refuse a structure that has collapsed as it stands.
std::unique_ptr<Structure> make_framework(const Model& model, const LoadCases& cases,
                                          const StressPoints& points);
std::unique_ptr<Structure> make_daniels(const Model& model, const LoadCases& cases);

}  // namespace crackfall::internal
