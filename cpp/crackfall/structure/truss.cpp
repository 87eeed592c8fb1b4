// Damage states of a truss, by low-rank updates of the intact factorisation.
//
// With a_j = sqrt(k_j) b_j for each lost bar, K' = K - A A'. By Woodbury's identity the
// displacements change by W P^-1 A' u, where W = K^-1 A and P = I - A' W is the pivot matrix. Its
// eigenvalues lie in [0, 1]; the least is 0 for a mechanism, and its inverse bounds the growth of
// the condition number. A state that this does not settle is factorised afresh.
#include <algorithm>
#include <cmath>
#include <mutex>

#include "crackfall/runtime/require.hpp"
#include "crackfall/runtime/simd.hpp"
#include "crackfall/structure/displacement_check.hpp"
#include "crackfall/structure/stiffness.hpp"
#include "crackfall/structure/structure.hpp"

namespace crackfall::internal {
namespace {

constexpr double least_trusted_pivot = 1e-5;  // Below it an update loses too many digits.
constexpr double mechanism_pivot = 1e-17;

using Columns = std::vector<std::shared_ptr<const Column>>;

// Weighted sums of one part of the columns; `weights` is (sums, columns). All are found in one
// pass, since many long columns do not fit in the processor's cache.
std::vector<std::vector<double>> combine(const Columns& columns, std::vector<double> Column::* part,
                                         std::span<const double> weights) {
  std::vector<const double*> rows;
  rows.reserve(columns.size());
  for (const auto& column : columns) rows.push_back((column.get()->*part).data());
  const std::size_t terms = columns.size();
  const std::size_t length = (columns[0].get()->*part).size();
  std::vector<std::vector<double>> sums(weights.size() / terms);
  for (std::vector<double>& sum : sums) sum.resize(length);
  vectorised([=, row = rows.data(), out = std::span(sums)] {
    for (std::size_t first = 0; first < length; first += lane_count) {
      for (std::size_t k = 0; k < out.size(); ++k) {
        const Lanes lanes = weighted_lanes(row, weights.subspan(k * terms, terms), first);
        double* sum = &out[k][first];
#pragma omp simd
        for (std::size_t i = 0; i < lane_count; ++i) sum[i] = lanes[i];
      }
    }
  });
  return sums;
}

std::span<const double> eigenvector(const Eigensystem& system, std::size_t k) {
  return std::span(system.vectors).subspan(k * system.values.size(), system.values.size());
}

class Truss final : public Structure {
 public:
  Truss(const Model& model, const LoadCases& cases)
      : collapse_(model.collapse),
        cases_(cases),
        mesh_(standing_mesh(model)),
        stiffness_(mesh_, {}),
        displacements_(mesh_, cases, collapse_.displacement),
        intact_(mesh_, stiffness_, cases, tabulate_intact()) {
    const auto& moves = displacements_.moves();
    if (const auto worst = std::max_element(moves.begin(), moves.end()); worst != moves.end()) {
      require(*worst <= collapse_.displacement, "collapse.displacement is ", collapse_.displacement,
              ", but node '", model.nodes[worst - moves.begin()].id, "' of the intact truss moves ",
              *worst, ": the limit must be above that");
    }
  }

  [[nodiscard]] std::size_t redundancy() const override { return mesh_.bars.size() - mesh_.dofs; }

  [[nodiscard]] std::optional<Response> respond(std::span<const int> lost) const override {
    if (lost.empty()) return Response{intact_.table()};
    if (lost.size() > redundancy()) return std::nullopt;

    const std::size_t rank = lost.size();
    Columns columns;
    std::vector<double> pivots;
    for (const int j : lost) {
      columns.push_back(intact_.column(j));
      for (const int i : lost) {
        pivots.push_back((i == j ? 1 : 0) -
                         intact_.root_energy_per_stress(i) * columns.back()->stresses[i]);
      }
    }
    const Eigensystem system = symmetric_eigensystem(rank, pivots);
    double least = system.values[0];
    if (least < 0.01) least = least_pivot(columns, eigenvector(system, 0), lost);
    if (least < mechanism_pivot) return std::nullopt;
    const bool is_well_conditioned = least > 1 / collapse_.condition_ratio;
    // While the eigenvalue has a few digits, a move of twice the limit needs no fresh solve.
    const bool is_roughly_known = std::abs(system.values[0] - least) < 0.02 * system.values[0];
    const bool is_trusted = least > least_trusted_pivot;
    if (!is_trusted && !is_roughly_known) return solve_afresh(lost, is_well_conditioned);

    // In the eigenvectors of P the terms of the update do not cancel, so bounds on them are tight.
    Update update(rank);
    auto by_pattern = combine(columns, &Column::by_pattern, system.vectors);
    for (std::size_t k = 0; k < rank; ++k) {
      update[k].by_pattern = std::move(by_pattern[k]);
      update[k].by_pattern.resize(cases_.patterns.size());
      for (double& value : update[k].by_pattern) value *= 1 / system.values[k];
    }
    if (moves_too_far(columns, system, update, is_trusted ? 1 : 2)) return std::nullopt;
    if (!is_trusted || !is_well_conditioned) return solve_afresh(lost, is_well_conditioned);
    auto by_member = combine(columns, &Column::stresses, system.vectors);
    for (std::size_t k = 0; k < rank; ++k) update[k].by_member = std::move(by_member[k]);
    return Response{intact_.table(), std::move(update),
                    Redistribution(intact_, {lost.begin(), lost.end()}, system)};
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

  std::shared_ptr<const StressTable> tabulate_intact() {
    require(stiffness_.is_usable(),
            "the stiffness matrix is singular to working precision: the members' stiffnesses "
            "EA/L differ too much, or the truss is nearly a mechanism");
    return tabulate(stiffness_, displacements_);
  }

  bool moves_too_far(const Columns& columns, const Eigensystem& system, const Update& update,
                     double allowance) const {
    if (!std::isfinite(collapse_.displacement)) return false;
    const std::vector<double> amplitudes = displacements_.amplitudes(update);
    double bound = displacements_.greatest_move();
    for (std::size_t k = 0; k < update.size(); ++k) {
      for (std::size_t j = 0; j < columns.size(); ++j) {
        bound += amplitudes[k] * std::abs(eigenvector(system, k)[j]) * columns[j]->greatest_move;
      }
    }
    if (bound <= allowance * collapse_.displacement) return false;
    const auto modes = combine(columns, &Column::displacements, system.vectors);
    return displacements_.is_exceeded(update, modes, allowance);
  }

  // The strain energy that the softest mode leaves in the survivors equals p (1 - p) for the least
  // pivot p. As a sum of squares, its rounding error is the square of the eigenvalue's.
  double least_pivot(const Columns& columns, std::span<const double> vector,
                     std::span<const int> lost) const {
    std::vector<double> stresses = std::move(combine(columns, &Column::stresses, vector)[0]);
    for (const int member : lost) stresses[member] = 0;
    return vectorised([&, stress = stresses.data(), count = mesh_.bars.size()] {
      double energy = 0;
#pragma omp simd reduction(+ : energy)
      for (std::size_t i = 0; i < count; ++i) {
        energy += std::pow(stress[i] * intact_.root_energy_per_stress(i), 2);
      }
      return energy;
    });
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
  IntactTruss intact_;
  mutable std::once_flag condition_known_;
  mutable double intact_condition_ = 0;
};

}  // namespace

std::unique_ptr<Structure> make_truss(const Model& model, const LoadCases& cases) {
  return std::make_unique<Truss>(model, cases);
}

}  // namespace crackfall::internal
