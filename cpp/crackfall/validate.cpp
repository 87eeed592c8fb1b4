#include "crackfall/validate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <utility>

#include "crackfall/fatigue/laws.hpp"
#include "crackfall/probability/marginal.hpp"
#include "crackfall/probability/normal.hpp"
#include "crackfall/runtime/require.hpp"
#include "crackfall/structure/element.hpp"

namespace crackfall::internal {
namespace {

constexpr double steel_e_over_g = 2.6;  // 2 (1 + Poisson's ratio).

void check_node_index(const Model& model, int node) {
  require(node >= 0 && static_cast<std::size_t>(node) < model.nodes.size(),
          "there is no node number ", node, ": the model has ", model.nodes.size());
}

void check_member_index(const Model& model, int member) {
  require(member >= 0 && member < std::ssize(model.members), "there is no member number ", member,
          ": the model has ", model.members.size());
}

void check_detail_index(const Model& model, int detail) {
  require(detail >= Member::never_cracks && detail < std::ssize(model.details),
          "there is no detail number ", detail, ": the model has ", model.details.size());
}

void check_distinct(const Model& model, int from, int to) {
  check_node_index(model, from);
  check_node_index(model, to);
  require(model.nodes[from].position != model.nodes[to].position, "nodes '", model.nodes[from].id,
          "' and '", model.nodes[to].id, "' are in one place: the length must be positive");
}

void check_point(const SectionPoint& point) {
  require(std::isfinite(point[0]) && std::isfinite(point[1]), "a point is [", point[0], ", ",
          point[1], "]: it must be finite");
}

void check_section(const Model& model, const Section& section) {
  require_positive(section.A, "A");
  require_positive(section.Iz, "Iz");
  if (is_3d(model)) {
    require_positive(section.Iy, "Iy");
    require_positive(section.J, "J");
  }
  require(!section.points.empty(), "it has no points: it needs at least one");
  for (const SectionPoint& point : section.points) check_point(point);
}

void complete_member(const Model& model, Member& member) {
  if (member.section != Member::no_section) {
    require(is_frame(model) && member.section >= 0 && member.section < std::ssize(model.sections),
            "there is no section number ", member.section,
            ": only a frame has any, and this model ", model.sections.size());
    const double area = model.sections[member.section].A;
    require(member.area == 0 || member.area == area, "the area is ", member.area,
            ": it must be 0, or that of its section, ", area);
    member.area = area;
    if (member.G == 0) member.G = member.E / steel_e_over_g;
    require_positive(member.G, "G");
  }
  require(!member.up || model.kind == Model::Kind::space_frame,
          "it has up: only a space frame takes that");
  require(member.weight == 0 || (model.kind != Model::Kind::daniels &&
                                 std::isfinite(member.weight) && member.weight > 0),
          "the weight is ", member.weight,
          ": it must be finite and not negative, and 0 in a Daniels system");
  require_positive(member.area, "the area");
  check_detail_index(model, member.detail);
  require(member.tension_strength > 0 && member.compression_strength > 0, "the strengths are ",
          member.tension_strength, " and ", member.compression_strength, ": both must be positive");
  if (model.kind == Model::Kind::daniels) return;
  require_positive(member.E, "E");
  check_distinct(model, member.from, member.to);
  const Element element(model, member);
  for (const BasicForce& force : element.basic_forces())
    require_positive(force.stiffness, "a stiffness");
}

void check_vector(const Model& model, const std::array<double, 3>& vector) {
  for (const double value : vector) {
    require(std::isfinite(value), "a component is ", value, ": it must be finite");
  }
  require(is_3d(model) || vector[2] == 0, "the z component is ", vector[2],
          ": only a structure in space has one");
}

void check_turning(const Model& model, const std::array<double, 3>& vector, const char* name) {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const bool can_turn = is_frame(model) && (is_3d(model) || axis == 2);
    require(vector[axis] == 0 || (can_turn && std::isfinite(vector[axis])), name, " about ",
            "xyz"[axis], " is ", vector[axis],
            ": it must be finite. Only a frame takes one, and a plane frame only about z");
  }
}

void check_node(const Model& model, const Node& node) {
  check_vector(model, node.position);
  check_vector(model, node.springs);
  check_turning(model, node.rotational_springs, "the spring");
  const double least =
      std::min(std::ranges::min(node.springs), std::ranges::min(node.rotational_springs));
  require(least >= 0, "a spring is ", least, ": it must not be negative");
}

void check_rigid_groups(const Model& model) {
  require(model.rigid_groups.empty() || is_frame(model), "only a frame has rigid groups");
  std::vector<char> is_taken(model.nodes.size());
  for (const std::vector<int>& group : model.rigid_groups) {
    require(group.size() >= 2, "a rigid group has ", group.size(), " nodes: it needs two or more");
    const Node* support = nullptr;
    for (const int number : group) {
      check_node_index(model, number);
      const Node& node = model.nodes[number];
      require(std::exchange(is_taken[number], 1) == 0, "node '", node.id,
              "' is listed twice in rigid groups: it can be in only one");
      if (node.fixed == Node{}.fixed && node.fixed_rotations == Node{}.fixed) continue;
      if (support != nullptr) {
        refuse("nodes '", support->id, "' and '", node.id,
               "' of a rigid group are both fixed: only one may be");
      }
      support = &node;
    }
  }
}

void check_record(const CountedCycles& record) {
  require(record.ranges.size() == record.counts.size(), "its record has ", record.ranges.size(),
          " ranges and ", record.counts.size(), " counts: it needs as many of each");
  require_positive(record.duration, "its record's duration");
  for (const double range : record.ranges) require_not_negative(range, "a range of its record");
  for (const double count : record.counts) require_not_negative(count, "a count of its record");
  require(std::inner_product(record.ranges.begin(), record.ranges.end(), record.counts.begin(),
                             0.0) > 0,
          "its record has no cycle: it needs at least one");
}

void check_hot_spot(const Model& model, const HotSpot& hot_spot) {
  check_member_index(model, hot_spot.member);
  check_detail_index(model, hot_spot.detail);
  require(hot_spot.at >= 0 && hot_spot.at <= 1, "at is ", hot_spot.at, ": it must be from 0 to 1");
  require(!hot_spot.point || model.members[hot_spot.member].section != Member::no_section,
          "it has a point, but its member has no section");
  check_point(hot_spot.point.value_or(SectionPoint{}));
  require_positive(hot_spot.scf, "scf");
  const auto [axial, in_plane, out_of_plane] = hot_spot.concentration;
  for (const double factor : {axial, in_plane, out_of_plane}) {
    require_not_negative(factor, "a concentration factor");
  }
  require_not_negative(hot_spot.design_life, "its design life");
  const bool cracks = hot_spot.detail != Member::never_cracks;
  require(hot_spot.design_life == 0 ||
              (cracks && model.details[hot_spot.detail].sn && !hot_spot.measured),
          "it has a design life: that needs an S-N curve, and no measured record");
  if (!hot_spot.measured) return;
  require(cracks, "it has a measured record: that needs a detail");
  check_record(*hot_spot.measured);
}

void add_usual_hot_spots(Model& model) {
  std::vector<char> has_its_own(model.members.size());
  for (const HotSpot& hot_spot : model.hot_spots) has_its_own[hot_spot.member] = 1;
  for (int i = 0; i < std::ssize(model.members); ++i) {
    const Member& member = model.members[i];
    const auto add = [&](const char* suffix, double at) {
      model.hot_spots.push_back(
          {.id = member.id + suffix, .member = i, .at = at, .detail = member.detail});
    };
    if (has_its_own[i] != 0) continue;
    if (is_beam(model, member)) {
      add(":from", 0);
      add(":to", 1);
    } else {
      add("", 0.5);
    }
  }
  std::ranges::stable_sort(model.hot_spots, {}, &HotSpot::member);
}

void check_forces(const Model& model, const Forces& forces) {
  require(std::isfinite(forces.pull) && (forces.pull == 0 || model.kind == Model::Kind::daniels),
          "pull is ", forces.pull, ": it must be finite, and only a Daniels system has one");
  for (const NodalForce& nodal : forces.nodal) {
    check_node_index(model, nodal.node);
    check_vector(model, nodal.force);
    check_turning(model, nodal.moment, "the moment");
  }
  for (const LineLoad& load : forces.line) {
    require(is_frame(model), "only a frame takes a line load");
    check_member_index(model, load.member);
    check_vector(model, load.start);
    check_vector(model, load.end);
    const auto [first, last] = load.between;
    require(0 <= first && first < last && last <= 1, "a line load is between ", first, " and ",
            last, ": these must rise, from 0 to 1");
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
  for (const double range : spectrum.ranges) require_not_negative(range, "a range of the spectrum");
  for (const double share : spectrum.shares) require_not_negative(share, "a share of the spectrum");
  const double total = std::accumulate(spectrum.shares.begin(), spectrum.shares.end(), 0.0);
  require(spectrum.shares.empty() || std::abs(total - 1) < 1e-6, "the spectrum's shares add up to ",
          total, ": they must add up to 1");
  require(
      spectrum.shares.empty() || std::inner_product(spectrum.ranges.begin(), spectrum.ranges.end(),
                                                    spectrum.shares.begin(), 0.0) > 0,
      "all the spectrum's cycles have a range of 0: some must have more");
}

void check_load(const Model& model, const CyclicLoad& load) {
  check_forces(model, load.forces);
  check_spectrum(load.spectrum);
  require(load.ratio >= -1 && load.ratio < 1, "ratio is ", load.ratio,
          ": it must be from -1 to below 1");
}

template <class Vehicle>
void check_load(const Model& model, const Vehicle& load) {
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
      require(std::abs(loads[i].growth) < 1, "growth is ", loads[i].growth,
              ": it must be between -1 and 1");
      double last = -1;
      for (const auto [start, cycles, factor] : loads[i].periods) {
        require_not_negative(start, "a period's start");
        require(start > std::exchange(last, start), "a period starts at ", start,
                ": their starts must rise");
        require_not_negative(cycles, "a period's cycles");
        require_positive(factor, "a period's factor");
      }
    });
  }
}

void check_extremes(const Model& model) {
  for (std::size_t i = 0; i < model.extreme.size(); ++i) {
    at("extreme load " + std::to_string(i), [&] {
      const ExtremeLoad& load = model.extreme[i];
      require(Marginal(load.annual_max).is_random(),
              "annual_max is a constant: it must be a distribution");
      check_forces(model, load.forces);
      if (load.path.empty() && load.axles.empty()) return;
      require(load.forces.nodal.empty() && load.forces.line.empty() && load.forces.pull == 0,
              "it has both forces and a vehicle: it needs one of the two");
      check_load(model, load);
    });
  }
  check_variable({model.collapse.capacity_factor}, "capacity_factor");
  for (const double share : {model.collapse.residual.tension, model.collapse.residual.compression})
    require(share >= 0 && share <= 1, "a residual share is ", share, ": it must be from 0 to 1");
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
    at("node '" + node.id + "'", [&] { check_node(model, node); });
  }
  check_rigid_groups(model);
  for (std::size_t i = 0; i < model.sections.size(); ++i) {
    at("section " + std::to_string(i), [&] { check_section(model, model.sections[i]); });
  }
  for (Member& member : model.members) {
    at("member '" + member.id + "'", [&] { complete_member(model, member); });
  }
  for (const HotSpot& hot_spot : model.hot_spots) {
    at("hot spot '" + hot_spot.id + "'", [&] { check_hot_spot(model, hot_spot); });
  }
  add_usual_hot_spots(model);
  for (std::size_t i = 0; i < model.details.size(); ++i) {
    at("detail " + std::to_string(i), [&] { check_detail(model.details[i]); });
  }
  at("the permanent load", [&] { check_forces(model, model.permanent); });
  check_loads(model, model.cyclic, "cyclic");
  check_loads(model, model.moving, "moving");
  check_extremes(model);
  require_not_negative(model.age, "the age");
  for (const Retrofit& retrofit : model.retrofits) {
    require_not_negative(retrofit.time, "a retrofit's time");
    require_positive(retrofit.stress_factor, "a retrofit's stress_factor");
    for (const int member : retrofit.members) check_member_index(model, member);
  }
  return model;
}

}  // namespace crackfall::internal
