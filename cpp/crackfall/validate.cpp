#include "crackfall/validate.hpp"

#include <cmath>
#include <numeric>
#include <string>

#include "crackfall/fatigue/geometry.hpp"
#include "crackfall/probability/marginal.hpp"
#include "crackfall/probability/normal.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

// Runs `check`, and says where a refusal belongs.
template <class Check>
void at(const std::string& place, const Check& check) {
  try {
    check();
  } catch (const InputError& error) {
    refuse(place, ": ", error.what());
  }
}

void check_node_index(const Model& model, int node) {
  require(node >= 0 && static_cast<std::size_t>(node) < model.nodes.size(),
          "there is no node number ", node, ": the model has ", model.nodes.size());
}

void check_variable(const Variable& variable, const std::string& name) {
  at(name, [&] {
    const Marginal marginal(variable.distribution);
    require(marginal.at(normal_quantile(1e-3)) > 0, "the mean is ", marginal.mean(),
            " and the standard deviation ", marginal.std(),
            ": at least 99.9% of its values must be positive");
    require(std::abs(variable.between_members) <= 1, "between_members is ",
            variable.between_members, ": it must be from -1 to 1");
  });
}

void check_detail(const Detail& detail) {
  check_geometry(detail.geometry, detail.critical);
  require_positive(detail.scf, "scf");
  check_variable(detail.C, "C");
  check_variable(detail.m, "m");
  check_variable(detail.a0, "a0");
  if (detail.model_factor) check_variable(*detail.model_factor, "model_factor");
  if (detail.threshold && detail.threshold->distribution != Distribution{}) {
    check_variable(*detail.threshold, "threshold");
  }
  if (detail.stage_a) {
    check_variable(detail.stage_a->C, "stage_a.C");
    check_variable(detail.stage_a->m, "stage_a.m");
  }
  if (detail.tie == Detail::Tie::none) return;
  require(
      Marginal(detail.C.distribution).is_random() && Marginal(detail.m.distribution).is_random(),
      "m is tied to C: both must be random");
  require(std::abs(detail.tie_correlation) <= 1, "the correlation of m with C is ",
          detail.tie_correlation, ": it must be from -1 to 1");
}

void check_distinct(const Model& model, int from, int to) {
  check_node_index(model, from);
  check_node_index(model, to);
  require(model.nodes[from].position != model.nodes[to].position, "nodes '", model.nodes[from].id,
          "' and '", model.nodes[to].id, "' are in one place: the length must be positive");
}

void check_member(const Model& model, const Member& member) {
  require_positive(member.area, "the area");
  require(member.detail >= Member::never_cracks &&
              member.detail < static_cast<int>(model.details.size()),
          "there is no detail number ", member.detail, ": the model has ", model.details.size());
  require(member.tension_strength > 0 && member.compression_strength > 0, "the strengths are ",
          member.tension_strength, " and ", member.compression_strength, ": both must be positive");
  if (model.kind == Model::Kind::daniels) return;
  require_positive(member.E, "E");
  check_distinct(model, member.from, member.to);
}

void check_vector(const Model& model, const std::array<double, 3>& vector) {
  for (const double value : vector) {
    require(std::isfinite(value), "a component is ", value, ": it must be finite");
  }
  require(model.kind == Model::Kind::space_truss || vector[2] == 0, "the z component is ",
          vector[2], ": only a space truss has one");
}

void check_forces(const Model& model, const Forces& forces) {
  require(std::isfinite(forces.pull) && (forces.pull == 0 || model.kind == Model::Kind::daniels),
          "pull is ", forces.pull, ": it must be finite, and only a Daniels system has one");
  for (const NodalForce& nodal : forces.nodal) {
    check_node_index(model, nodal.node);
    check_vector(model, nodal.force);
  }
}

void check_spectrum(const Spectrum& spectrum) {
  require(spectrum.ranges.size() == spectrum.shares.size(), "the spectrum has ",
          spectrum.ranges.size(), " ranges and ", spectrum.shares.size(),
          " shares: it needs as many of each");
  if (spectrum.weibull_shape != 0) {
    require_positive(spectrum.weibull_shape, "the Weibull shape");
    require_positive(spectrum.weibull_scale, "the Weibull scale");
    require(spectrum.ranges.empty(), "the spectrum is both a histogram and a Weibull distribution");
  }
  for (const double range : spectrum.ranges) require_positive(range, "a range of the spectrum");
  for (const double share : spectrum.shares) require_positive(share, "a share of the spectrum");
  const double total = std::accumulate(spectrum.shares.begin(), spectrum.shares.end(), 0.0);
  require(spectrum.shares.empty() || std::abs(total - 1) < 1e-6, "the spectrum's shares add up to ",
          total, ": they must add up to 1");
}

void check_load(const Model& model, const CyclicLoad& load) {
  check_forces(model, load.forces);
  check_spectrum(load.spectrum);
  require(load.ratio >= -1 && load.ratio < 1, "ratio is ", load.ratio,
          ": it must be from -1 to below 1");
}

void check_load(const Model& model, const MovingLoad& load) {
  require(load.path.size() >= 2 && !load.axles.empty(), "it has ", load.path.size(),
          " path nodes and ", load.axles.size(), " axles: it needs at least two and one");
  for (std::size_t i = 1; i < load.path.size(); ++i) {
    check_distinct(model, load.path[i - 1], load.path[i]);
  }
  for (const Axle& axle : load.axles) {
    require_positive(axle.load, "an axle's load");
    require(std::isfinite(axle.offset) && axle.offset >= 0, "an axle's offset is ", axle.offset,
            ": it must be finite and not negative");
  }
}

template <class Load>
void check_loads(const Model& model, const std::vector<Load>& loads, const std::string& kind) {
  for (std::size_t i = 0; i < loads.size(); ++i) {
    at(kind + " load " + std::to_string(i), [&] {
      require_positive(loads[i].cycles, "cycles");
      require_positive(loads[i].peak_factor, "peak_factor");
      check_load(model, loads[i]);
    });
  }
}

}  // namespace

Model validated(Model model) {
  require(!model.members.empty(), "the model has no members: it needs at least one");
  require(!model.cyclic.empty() || !model.moving.empty(),
          "the model has no cyclic or moving load: it needs at least one");
  require(model.kind != Model::Kind::daniels ||
              (model.nodes.empty() && model.collapse.displacement == unlimited),
          "a Daniels system has neither nodes nor a displacement limit");
  require(model.collapse.displacement > 0, "the displacement limit is ",
          model.collapse.displacement, ": it must be positive");
  require(model.collapse.condition_ratio > 1, "condition_ratio is ", model.collapse.condition_ratio,
          ": it must be above 1");
  at("scale", [&] { static_cast<void>(Marginal(model.scale)); });
  for (const Node& node : model.nodes) {
    at("node '" + node.id + "'", [&] { check_vector(model, node.position); });
  }
  for (const Member& member : model.members) {
    at("member '" + member.id + "'", [&] { check_member(model, member); });
  }
  for (std::size_t i = 0; i < model.details.size(); ++i) {
    at("detail " + std::to_string(i), [&] { check_detail(model.details[i]); });
  }
  at("the permanent load", [&] { check_forces(model, model.permanent); });
  check_loads(model, model.cyclic, "cyclic");
  check_loads(model, model.moving, "moving");
  return model;
}

}  // namespace crackfall::internal
