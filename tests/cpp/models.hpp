// Models that several tests share.
#pragma once

#include <cmath>
#include <numbers>

#include "crackfall/crackfall.hpp"
#include "crackfall/probability/normal.hpp"

namespace crackfall {

using Kind = Distribution::Kind;

inline Detail plain_detail() {
  return {.critical = 20,
          .C = {{Kind::lognormal, 3e-13, 1.5e-13}},
          .m = {{Kind::constant, 3}},
          .a0 = {{Kind::constant, 0.2}}};
}

// Spans of four X-braced panels that use every kind of detail and load.
inline Model braced_girder(int spans = 1) {
  const int last = 8 * spans;
  Model model;
  for (int i = 0; i < last + 2; ++i) {
    const int panel = i / 2;
    model.nodes.push_back({.id = std::to_string(i),
                           .position = {2000.0 * panel, 1500.0 * (i % 2), 0},
                           .fixed = {i == 0, i % 8 == 0, false}});
  }
  const auto add = [&](int from, int to) {
    const auto number = static_cast<int>(model.members.size());
    model.members.push_back({.id = std::to_string(number),
                             .from = from,
                             .to = to,
                             .area = 900,
                             .E = 2e5,
                             .detail = number % 4 - 1,
                             .tension_strength = 400});
  };
  for (int i = 0; i < last + 2; i += 2) add(i, i + 1);
  for (int i = 0; i < last; ++i) add(i, i + 2);
  for (int i = 0; i < last; ++i) add(i, i % 2 == 0 ? i + 3 : i + 1);

  Detail edge = plain_detail();
  edge.geometry = {.kind = Geometry::Kind::edge, .width = 40};
  edge.a0 = {{Kind::exponential, 0.2}, 0.5};
  edge.m = {{Kind::normal, 3, 0.06}};
  edge.tie = Detail::Tie::nataf;
  edge.tie_correlation = -0.6;
  Detail staged = edge;
  staged.threshold = Variable{{Kind::weibull, 50, 15}};
  staged.stage_a = StageA{{{Kind::lognormal, 2e-17, 2e-17}}, {{Kind::constant, 5}}};
  staged.model_factor = Variable{{Kind::uniform, 1.3, 0.1}};
  model.details = {plain_detail(), edge, staged};

  model.scale = {Kind::gumbel, 1, 0.15};
  model.permanent = {.nodal = {{4, {0, -2e4, 0}}}};
  model.cyclic = {{.cycles = 1e5,
                   .forces = {.nodal = {{5, {2e4, -2e4, 0}}}},
                   .spectrum = {.weibull_shape = 1}}};
  model.moving = {{.cycles = 4e5, .axles = {{3e4, 0}, {4e4, 2500}}, .rainflow = spans == 1}};
  for (int i = 1; i < last + 2; i += 2) model.moving[0].path.push_back(i);
  model.collapse.displacement = 60;
  return model;
}

inline Model one_bar() {
  Model model{.kind = Model::Kind::daniels};
  model.members = {{.id = "bar", .area = 100}};
  model.details = {plain_detail()};
  model.cyclic = {{.cycles = 1e6, .forces = {.pull = 1e4}}};
  return model;
}

inline double one_bar_pf(double time) {
  const double critical_C = 2 * (std::pow(0.2, -0.5) - std::pow(20, -0.5)) /
                            (1e6 * time * std::pow(100 * std::sqrt(std::numbers::pi), 3));
  const double variance = std::log(1.25);
  return internal::normal_cdf((std::log(3e-13 / critical_C) - variance / 2) / std::sqrt(variance));
}

// Storeys of one bay, each with a brace that is a bar.
inline Model plane_tower(int storeys) {
  Model model{.kind = Model::Kind::plane_frame,
              .details = {plain_detail()},
              .collapse = {.displacement = 1e6},
              .sections = {i_section(300, 200, 8, 12)}};
  for (int i = 0; i < 2 * storeys + 2; ++i) {
    const int level = i / 2;
    model.nodes.push_back({.id = std::to_string(i),
                           .position = {4000.0 * (i % 2), 3000.0 * level, 0},
                           .fixed = {i < 2, i < 2, false},
                           .fixed_rotations = {false, false, i < 2}});
  }
  const auto add = [&](int from, int to, bool is_bar) {
    model.members.push_back({.id = std::to_string(model.members.size()),
                             .from = from,
                             .to = to,
                             .E = 2e5,
                             .section = 0,
                             .pinned = {is_bar, is_bar}});
  };
  for (int i = 0; i < 2 * storeys; i += 2) {
    add(i, i + 2, false);
    add(i + 1, i + 3, false);
    add(i + 2, i + 3, false);
    add(i, i + 3, true);
  }
  model.cyclic.push_back({.cycles = 1e6, .forces = {.nodal = {{2 * storeys, {6e4, 0, 0}}}}});
  return model;
}

// Two bars side by side, under storms whose annual maximum is exponential.
inline Model stormy_pair() {
  Model model = one_bar();
  model.members = {{.id = "weak", .area = 50, .tension_strength = 300},
                   {.id = "strong", .area = 50, .tension_strength = 500}};
  model.extreme = {{.annual_max = {Kind::exponential, 0.4}, .forces = {.pull = 1e4}}};
  return model;
}

}  // namespace crackfall
