// A structure answers one question: with these members lost, what are the stresses?
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include "crackfall/model.hpp"
#include "crackfall/structure/load_cases.hpp"
#include "crackfall/structure/redistribution.hpp"
#include "crackfall/structure/stress_table.hpp"

namespace crackfall::internal {

/// The stresses of a damage state. Those of the lost members mean nothing.
struct Response {
  std::shared_ptr<const StressTable> table;
  Update update{};
  std::optional<Redistribution> redistribution{};  ///< Another form of the same update.
};

class Structure {
 public:
  virtual ~Structure() = default;

  /// Empty if the state has collapsed. `lost` is sorted. Safe to call from many threads.
  [[nodiscard]] virtual std::optional<Response> respond(std::span<const int> lost) const = 0;

  /// How many more members there are than the structure needs to stand.
  [[nodiscard]] virtual std::size_t redundancy() const = 0;
};

/// Both keep references to their arguments, and refuse a structure that has collapsed as it stands.
std::unique_ptr<Structure> make_truss(const Model& model, const LoadCases& cases);
std::unique_ptr<Structure> make_daniels(const Model& model, const LoadCases& cases);

}  // namespace crackfall::internal
