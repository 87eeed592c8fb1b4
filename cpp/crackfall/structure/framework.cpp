// The damage states of a truss or a frame.
//
// The first few losses are one update of the intact factorisation, whatever their order. Each
// further one updates the state before it. A state is factorised afresh when an update cannot
// settle it, and at fixed steps of the rank, so that a long cascade costs the same for each break.
#include <algorithm>
#include <cmath>
#include <mutex>

#include "crackfall/runtime/require.hpp"
#include "crackfall/structure/low_rank_update.hpp"
#include "crackfall/structure/recent_states.hpp"
#include "crackfall/structure/structure.hpp"

namespace crackfall::internal {
namespace {

constexpr std::size_t most_unordered_rank = 18;  // Three beams in space.
constexpr std::size_t ranks_a_factorisation = 192;
constexpr double most_trusted_gain = 1e6;  // Beyond it an update loses too many digits.
constexpr double mechanism_pivot = 1e-17;
// With a larger pivot, the survivors would have to move by a good part of their lengths.
constexpr double most_near_mechanism_pivot = 0.01;
constexpr std::size_t recent_bytes = std::size_t{128} << 20;
// An eigenvalue that agrees so well with a second way of finding it still has a few digits.
constexpr double eigenvalue_agreement = 0.02;

class Framework final : public Structure {
  using State = std::shared_ptr<const LowRankUpdate>;

 public:
  Framework(const Model& model, const LoadCases& cases, const StressPoints& points)
      : collapse_(model.collapse),
        cases_(cases),
        points_(points),
        mesh_(model, cases),
        intact_state_(std::make_shared<LowRankUpdate>(LowRankUpdate{factorise_intact()})),
        intact_(mesh_, *intact_state_->base, cases),
        recent_(recent_bytes) {}

  [[nodiscard]] std::size_t redundancy() const override {
    return mesh_.stiffnesses.size() - std::min(mesh_.dofs(), mesh_.stiffnesses.size());
  }

  [[nodiscard]] std::size_t unordered(std::span<const int> sequence) const override {
    std::size_t count = 0;
    for (std::size_t rank = 0; count < sequence.size(); ++count) {
      rank += mesh_.forces_of(sequence[count]).size();
      if (rank > most_unordered_rank) break;
    }
    return count;
  }

  [[nodiscard]] std::optional<Superposition> respond(std::span<const int> lost) const override {
    if (!mesh_.has_rotations && rank_of(lost) > redundancy()) return std::nullopt;
    const State state = lost.empty() ? intact_state_ : solved(lost, true);
    if (!state) return std::nullopt;
    auto [update, moves] = state->change();
    if (state->base->displacements().is_exceeded(update, moves, 1)) return std::nullopt;
    for (RankOne& part : update) part.by_point = points_.stresses(std::move(part.by_point));
    Superposition response{state->base->table(), std::move(update)};
    if (state->parent == intact_state_ && state->totals.empty() && points_.is_one_a_member()) {
      response.redistribution.emplace(intact_, std::vector(lost.begin(), lost.end()),
                                      state->pivots);
    }
    return response;
  }

  [[nodiscard]] std::vector<double> basic_forces(std::span<const int> lost,
                                                 std::span<const Term> load,
                                                 std::span<const double> kept) const override {
    return (lost.empty() ? intact_state_ : solved(lost, true))->basic_forces(mesh_, load, kept);
  }

  [[nodiscard]] IndexRange forces_of(int member) const override { return mesh_.forces_of(member); }

  [[nodiscard]] std::optional<NearMechanism> near_mechanism(
      std::optional<int> lost) const override {
    const Stiffness& stiffness = intact_state_->base->stiffness();
    const std::span<const int> members(lost ? &*lost : nullptr, lost ? 1 : 0);
    std::vector<double> motion;
    if (lost) {
      const LowRankUpdate state = updated(intact_state_, members);
      if (state.pivots.values[0] > most_near_mechanism_pivot) return std::nullopt;
      std::vector<double> loads(mesh_.dofs());
      for (std::size_t j = 0; j < state.forces.size(); ++j) {
        const double root = std::sqrt(mesh_.stiffnesses[state.forces[j]]);
        mesh_.deformations.spread(state.forces[j], root * state.pivots.vectors[j], loads);
      }
      motion = stiffness.solve(loads);
    } else {
      motion = stiffness.softest_motion();
    }
    if (motion.empty()) return std::nullopt;
    return NearMechanism{furthest_node(mesh_, motion),
                         distance_to_mechanism(mesh_, members, motion)};
  }

 private:
  [[nodiscard]] std::shared_ptr<const Factorised> factorise_intact() const {
    const Model& model = mesh_.model;
    const char* kind = is_frame(model) ? "frame" : "truss";
    require(mesh_.dofs() > 0 || is_frame(model),
            "every node is held in every direction: at least one must be free");
    if (const auto node = unheld_node(mesh_, {})) {
      refuse("the ", kind, " is a mechanism: node '", model.nodes[*node].id, "' can move without ",
             is_frame(model) ? "deforming" : "stretching",
             " any member. It needs another member or support");
    }
    Stiffness stiffness(mesh_, {});
    require(stiffness.is_usable(),
            "the stiffness matrix is singular to working precision: the members' stiffnesses "
            "differ too much, or the ",
            kind, " is nearly a mechanism");
    auto made = std::make_shared<Factorised>(mesh_, points_, cases_, std::move(stiffness));
    if (const auto node = made->spinning_node()) {
      refuse("a moment turns node '", model.nodes[*node].id,
             "' about an axis that nothing holds: it needs a beam or a support that does");
    }
    const std::vector<double>& moves = made->displacements().moves();
    if (const auto worst = std::ranges::max_element(moves); worst != moves.end()) {
      require(*worst <= collapse_.displacement, "collapse.displacement is ", collapse_.displacement,
              ", but node '", model.nodes[worst - moves.begin()].id, "' of the intact ", kind,
              " moves ", *worst, ": the limit must be above that");
    }
    return made;
  }

  [[nodiscard]] std::size_t rank_of(std::span<const int> members) const {
    std::size_t rank = 0;
    for (const int member : members) rank += mesh_.forces_of(member).size();
    return rank;
  }

  // Null for a mechanism, and for a last state that is already seen to move too far.
  [[nodiscard]] State solved(std::span<const int> lost, bool is_last) const {
    const bool is_unordered = unordered(lost) == lost.size();
    const bool is_kept = !(is_unordered && is_last);
    if (State known = is_kept ? recent_.find(lost) : nullptr) return known;
    const auto earlier = lost.first(is_unordered ? 0 : lost.size() - 1);
    std::optional<LowRankUpdate> state;
    if (rank_of(lost) / ranks_a_factorisation > rank_of(earlier) / ranks_a_factorisation) {
      state = solved_afresh(lost, unlimited);
    } else if (const State parent = is_unordered ? intact_state_ : solved(earlier, false)) {
      state = settled(updated(parent, lost.subspan(earlier.size())), lost, is_last);
    }
    if (!state) return nullptr;
    return is_kept ? recent_.keep(lost, std::move(*state))
                   : std::make_shared<LowRankUpdate>(std::move(*state));
  }

  [[nodiscard]] LowRankUpdate updated(const State& parent, std::span<const int> members) const {
    std::vector<std::size_t> forces;
    std::vector<std::shared_ptr<const Column>> held;
    std::vector<const Column*> columns;
    for (const int member : members) {
      for (const std::size_t force : mesh_.forces_of(member)) {
        forces.push_back(force);
        held.push_back(parent->base == intact_state_->base
                           ? intact_.column(force)
                           : std::make_shared<const Column>(parent->base->column(force)));
        columns.push_back(held.back().get());
      }
    }
    return LowRankUpdate::of(mesh_, parent, std::move(forces), columns);
  }

  // The update if it can be trusted, or else what takes its place.
  [[nodiscard]] std::optional<LowRankUpdate> settled(LowRankUpdate state, std::span<const int> lost,
                                                     bool is_last) const {
    const double least = state.least_pivot(mesh_, lost);
    // Where nodes turn, a pivot of 0 may only mean a rotation that no member holds any more.
    if (least < mechanism_pivot && !mesh_.has_rotations) return std::nullopt;
    state.bound_gain(mesh_, least);
    const double growth = state.base_growth * state.gain;
    if (state.gain < most_trusted_gain && growth < collapse_.condition_ratio) return state;

    // While the eigenvalue has a few digits, a move of twice the limit needs no fresh solve.
    const double eigenvalue = state.pivots.values[0];
    if (is_last && std::abs(eigenvalue - least) < eigenvalue_agreement * eigenvalue) {
      const LowRankUpdate::Change change = state.change();
      if (state.base->displacements().is_exceeded(change.update, change.moves, 2))
        return std::nullopt;
    }
    return solved_afresh(lost, growth);
  }

  // `growth` bounds that of the condition number.
  [[nodiscard]] std::optional<LowRankUpdate> solved_afresh(std::span<const int> lost,
                                                           double growth) const {
    if (unheld_node(mesh_, lost)) return std::nullopt;
    Stiffness stiffness(mesh_, lost);
    if (!stiffness.is_usable()) return std::nullopt;
    if (!(growth < collapse_.condition_ratio)) {
      std::call_once(condition_known_, [&] {
        intact_condition_ = intact_state_->base->stiffness().condition_number();
      });
      growth = intact_condition_ > 0 ? stiffness.condition_number() / intact_condition_ : 1;
      if (growth > collapse_.condition_ratio) return std::nullopt;
    }
    auto base = std::make_shared<Factorised>(mesh_, points_, cases_, std::move(stiffness));
    if (base->spinning_node()) return std::nullopt;
    return LowRankUpdate{std::move(base), growth};
  }

  Collapse collapse_;
  const LoadCases& cases_;
  const StressPoints& points_;
  Mesh mesh_;
  State intact_state_;
  IntactResponses intact_;
  RecentStates<LowRankUpdate> recent_;
  mutable std::once_flag condition_known_;
  mutable double intact_condition_ = 0;
};

}  // namespace

std::unique_ptr<Structure> make_framework(const Model& model, const LoadCases& cases,
                                          const StressPoints& points) {
  return std::make_unique<Framework>(model, cases, points);
}

}  // namespace crackfall::internal
