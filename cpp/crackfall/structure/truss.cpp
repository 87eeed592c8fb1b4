// Damage states of a truss, by low-rank updates of the intact factorisation.
//
// With a_j = sqrt(k_j) b_j for each lost bar, K' = K - A A'. By Woodbury's identity the
// displacements change by W P^-1 A' u, where W = K^-1 A and P = I - A' W is the pivot matrix. Its
// eigenvalues lie in [0, 1]; the least is 0 for a mechanism, and its inverse bounds the growth of
// the condition number. A state that this does not settle is factorised afresh.
#include <algorithm>
#include <cmath>
#include <mutex>

#include "crackfall/runtime/bounded_cache.hpp"
#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/simd.hpp"
#include "crackfall/structure/displacement_check.hpp"
#include "crackfall/structure/stiffness.hpp"
#include "crackfall/structure/structure.hpp"

namespace crackfall::internal {
namespace {

constexpr double least_trusted_pivot = 1e-5;  // Below it an update loses too many digits.
constexpr double mechanism_pivot = 1e-17;
constexpr std::size_t column_cache_bytes = std::size_t{128} << 20;

// The response of the intact truss to a_j.
struct Column {
  std::vector<double> displacements;
  std::vector<double> stresses;
  std::vector<double> by_pattern;  // a_j' u for each force pattern.

  [[nodiscard]] std::size_t bytes() const {
    return (displacements.size() + stresses.size() + by_pattern.size()) * sizeof(double);
  }
};

using Columns = std::vector<std::shared_ptr<const Column>>;

std::vector<double> combine(const Columns& columns, std::vector<double> Column::* part,
                            const double* weights, double factor = 1) {
  std::vector<double> sum((columns[0].get()->*part).size());
  for (std::size_t j = 0; j < columns.size(); ++j) {
    vectorised([into = sum.data(), from = (columns[j].get()->*part).data(), count = sum.size(),
                weight = factor * weights[j]] {
#pragma omp simd
      for (std::size_t i = 0; i < count; ++i) into[i] += weight * from[i];
    });
  }
  return sum;
}

class Truss final : public Structure {
 public:
  Truss(const Model& model, const LoadCases& cases)
      : collapse_(model.collapse),
        cases_(cases),
        mesh_(standing_mesh(model)),
        stiffness_(mesh_, {}),
        displacements_(mesh_, cases, collapse_.displacement) {
    require(stiffness_.is_usable(),
            "the stiffness matrix is singular to working precision: the members' stiffnesses "
            "EA/L differ too much, or the truss is nearly a mechanism");
    table_ = tabulate(stiffness_, displacements_);
    const auto& moves = displacements_.moves();
    if (const auto worst = std::max_element(moves.begin(), moves.end()); worst != moves.end()) {
      require(*worst <= collapse_.displacement, "collapse.displacement is ", collapse_.displacement,
              ", but node '", model.nodes[worst - moves.begin()].id, "' of the intact truss moves ",
              *worst, ": the limit must be above that");
    }
    for (const Bar& bar : mesh_.bars) {
      root_energy_per_stress_.push_back(std::sqrt(bar.stiffness) / bar.stress_per_elongation);
    }
  }

  [[nodiscard]] std::size_t redundancy() const override { return mesh_.bars.size() - mesh_.dofs; }

  [[nodiscard]] std::optional<Response> respond(std::span<const int> lost) const override {
    if (lost.empty()) return Response{table_};
    if (lost.size() > redundancy()) return std::nullopt;

    const std::size_t rank = lost.size();
    Columns columns;
    std::vector<double> pivots;
    for (const int j : lost) {
      columns.push_back(columns_.get(j, [&] { return solve_column(j); }));
      for (const int i : lost) {
        pivots.push_back((i == j ? 1 : 0) -
                         root_energy_per_stress_[i] * columns.back()->stresses[i]);
      }
    }
    const Eigensystem system = symmetric_eigensystem(rank, pivots);
    double least = system.values[0];
    if (least < 0.01) least = least_pivot(columns, system.vectors.data(), lost);
    if (least < mechanism_pivot) return std::nullopt;
    const bool is_well_conditioned = least > 1 / collapse_.condition_ratio;
    // While the eigenvalue has a few digits, a move of twice the limit needs no fresh solve.
    const bool is_roughly_known = std::abs(system.values[0] - least) < 0.02 * system.values[0];
    const bool is_trusted = least > least_trusted_pivot;
    if (!is_trusted && !is_roughly_known) return solve_afresh(lost, is_well_conditioned);

    // In the eigenvectors of P the terms of the update do not cancel, so bounds on them are tight.
    Update update;
    std::vector<std::vector<double>> modes;
    for (std::size_t k = 0; k < rank; ++k) {
      const double* vector = &system.vectors[k * rank];
      update.push_back({combine(columns, &Column::stresses, vector),
                        combine(columns, &Column::by_pattern, vector, 1 / system.values[k])});
      if (std::isfinite(collapse_.displacement)) {
        modes.push_back(combine(columns, &Column::displacements, vector));
      }
    }
    if (displacements_.is_exceeded(update, modes, is_trusted ? 1 : 2)) return std::nullopt;
    if (!is_trusted || !is_well_conditioned) return solve_afresh(lost, is_well_conditioned);
    return Response{table_, std::move(update)};
  }

 private:
  static Mesh standing_mesh(const Model& model) {
    Mesh mesh(model);
    require(mesh.dofs > 0, "every node is held in every direction: at least one must be free");
    if (const auto node = mesh.loose_node({})) {
      refuse("the truss is a mechanism: node '", model.nodes[*node].id,
             "' can move without stretching any member. It needs another member or support");
    }
    return mesh;
  }

  std::shared_ptr<const StressTable> tabulate(const Stiffness& stiffness,
                                              DisplacementCheck& check) const {
    auto table = std::make_shared<StressTable>(mesh_.bars.size(), cases_, [&](std::size_t c) {
      const auto displacements = stiffness.solve(mesh_.load_vector(cases_.patterns[c]));
      check.record(c, displacements);
      return mesh_.stresses(displacements);
    });
    check.finish();
    return table;
  }

  Column solve_column(int member) const {
    const Bar& bar = mesh_.bars[member];
    std::vector<double> forces(mesh_.dofs);
    bar.pull(std::sqrt(bar.stiffness), forces);
    Column column{stiffness_.solve(forces), {}, table_->by_pattern(member, {})};
    column.stresses = mesh_.stresses(column.displacements);
    column.stresses.resize(StressTable::padded(mesh_.bars.size()));
    for (double& value : column.by_pattern) value *= root_energy_per_stress_[member];
    return column;
  }

  // The strain energy that the softest mode leaves in the survivors equals p (1 - p) for the least
  // pivot p. As a sum of squares, its rounding error is the square of the eigenvalue's.
  double least_pivot(const Columns& columns, const double* vector,
                     std::span<const int> lost) const {
    std::vector<double> stresses = combine(columns, &Column::stresses, vector);
    for (const int member : lost) stresses[member] = 0;
    double energy = 0;
    for (std::size_t i = 0; i < mesh_.bars.size(); ++i) {
      energy += std::pow(stresses[i] * root_energy_per_stress_[i], 2);
    }
    return energy;
  }

  bool is_ill_conditioned(const Stiffness& stiffness) const {
    std::call_once(condition_known_, [&] { intact_condition_ = stiffness_.condition_number(); });
    return stiffness.condition_number() > collapse_.condition_ratio * intact_condition_;
  }

  std::optional<Response> solve_afresh(std::span<const int> lost, bool is_well_conditioned) const {
    if (mesh_.loose_node(lost)) return std::nullopt;
    const Stiffness stiffness(mesh_, lost);
    if (!stiffness.is_usable()) return std::nullopt;
    if (!is_well_conditioned && is_ill_conditioned(stiffness)) return std::nullopt;
    DisplacementCheck check(mesh_, cases_, collapse_.displacement);
    Response response{tabulate(stiffness, check)};
    if (check.is_exceeded({}, {}, 1)) return std::nullopt;
    return response;
  }

  Collapse collapse_;
  const LoadCases& cases_;
  Mesh mesh_;
  Stiffness stiffness_;
  DisplacementCheck displacements_;
  std::shared_ptr<const StressTable> table_;
  std::vector<double> root_energy_per_stress_;
  BoundedCache<int, Column> columns_{column_cache_bytes};
  mutable std::once_flag condition_known_;
  mutable double intact_condition_ = 0;
};

}  // namespace

std::unique_ptr<Structure> make_truss(const Model& model, const LoadCases& cases) {
  return std::make_unique<Truss>(model, cases);
}

}  // namespace crackfall::internal
