#include "bindings.hpp"
#include "crackfall/conditional/estimate.hpp"
#include "crackfall/conditional/own_risks.hpp"
#include "crackfall/conditional/pilot.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

using py::literals::operator""_a;
using Numbers = std::vector<double>;
using Triple = std::array<double, 3>;
using Components = std::vector<std::tuple<double, Numbers, Numbers>>;
using HotSpots = std::vector<std::tuple<std::vector<Point>, double, double>>;
template <class T>
using Table = std::map<std::uint64_t, T>;
using Tables = std::tuple<Table<Usual>, Table<double>, Table<std::array<double, 2>>>;
template <class T>
using Listed = std::vector<std::pair<std::vector<int>, T>>;

// States are plain lists and numbers, which both pickle and JSON can hold.
py::tuple guide_state(const Guide& guide) {
  Components components;
  for (const auto& [share, centre, spreads] : guide.shared.fitted)
    components.emplace_back(share, centre, spreads);
  HotSpots hot_spots;
  for (const auto& [directions, density, for_records] : guide.hot_spots)
    hot_spots.emplace_back(directions, density, for_records);
  const Prospects& known = guide.prospects;
  const Tables tables{{known.by_depth.begin(), known.by_depth.end()},
                      {known.member_factors.begin(), known.member_factors.end()},
                      {known.sets.begin(), known.sets.end()}};
  return py::make_tuple(components, hot_spots, tables, known.keys, guide.pilot_samples,
                        std::array{guide.reach, guide.log_evidence, guide.log_surprise,
                                   guide.log_level, guide.depth, guide.work},
                        guide.shared.sweeps);
}

Guide guide_from(const py::tuple& state) {
  const auto [reach, evidence, surprise, level, depth, work] =
      state[5].cast<std::array<double, 6>>();
  const auto [depths, members, sets] = state[2].cast<Tables>();
  Guide guide{.shared = {state[6].cast<std::vector<Numbers>>(), reach},
              .reach = reach,
              .log_evidence = evidence,
              .log_surprise = surprise,
              .log_level = level,
              .prospects = {{depths.begin(), depths.end()},
                            {members.begin(), members.end()},
                            {sets.begin(), sets.end()},
                            state[3].cast<std::vector<std::uint64_t>>()},
              .depth = depth,
              .pilot_samples = state[4].cast<std::uint64_t>(),
              .work = work};
  for (const auto& [share, centre, spreads] : state[0].cast<Components>())
    guide.shared.fitted.push_back({share, centre, spreads});
  for (const auto& [directions, density, for_records] : state[1].cast<HotSpots>())
    guide.hot_spots.push_back({directions, density, for_records});
  return guide;
}

Triple as_triple(const Moments& own) { return {own.sum, own.squares, own.with_evidence}; }
Moments as_moments(const Triple& own) { return {own[0], own[1], own[2]}; }

Listed<Triple> listed(const BySequence<Moments>& all) {
  Listed<Triple> list;
  for (const auto& [members, own] : all) list.emplace_back(members, as_triple(own));
  return list;
}

py::dict sums_state(const ConditionalSums& sums) {
  const Quantities<Moments>& moments = sums.moments;
  std::vector<std::vector<Triple>> lists(1);
  for (const Moments* scalar : moments.scalars()) lists[0].push_back(as_triple(*scalar));
  for (const auto* list : moments.lists()) {
    std::ranges::transform(*list, std::back_inserter(lists.emplace_back()), as_triple);
  }
  return py::dict("samples"_a = sums.samples, "work"_a = sums.work, "largest"_a = sums.largest,
                  "lists"_a = lists, "sequences"_a = listed(moments.sequences),
                  "prefixes"_a = listed(moments.prefixes), "followed"_a = sums.followed,
                  "states"_a = sums.states.hashes);
}

ConditionalSums sums_from(const py::dict& state) {
  ConditionalSums sums{.samples = state["samples"].cast<std::uint64_t>(),
                       .work = state.contains("work") ? state["work"].cast<double>() : 0,
                       .largest = state["largest"].cast<double>(),
                       .followed = state["followed"].cast<std::vector<std::uint64_t>>()};
  sums.states.add(state["states"].cast<std::vector<std::uint64_t>>());
  Quantities<Moments>& moments = sums.moments;
  const auto lists = state["lists"].cast<std::vector<std::vector<Triple>>>();
  for (std::size_t i = 0; i < lists.at(0).size(); ++i)
    *moments.scalars().at(i) = as_moments(lists[0][i]);
  for (std::size_t i = 0; i < moments.lists().size(); ++i) {
    std::ranges::transform(lists.at(i + 1), std::back_inserter(*moments.lists()[i]), as_moments);
  }
  for (const auto& [name, all] :
       {std::pair("sequences", &moments.sequences), std::pair("prefixes", &moments.prefixes)}) {
    for (const auto& [members, own] : state[name].cast<Listed<Triple>>())
      all->emplace(members, as_moments(own));
  }
  return sums;
}

// Each is a mean and its error: a pair, rows of pairs, or a dict of pairs by sequence.
py::dict as_dict(const Quantities<Value>& found) {
  const auto pair = [](const Value& value) { return py::make_tuple(value.mean, value.error); };
  const auto rows = [](const std::vector<Value>& values) {
    Numbers flat;
    for (const Value& value : values) flat.insert(flat.end(), {value.mean, value.error});
    return as_array(flat).reshape({-1, 2});
  };
  const auto by_sequence = [&](const BySequence<Value>& all) {
    py::dict out;
    for (const auto& [members, value] : all) {
      if (value.mean > 0) out[py::tuple(py::cast(members))] = pair(value);
    }
    return out;
  };
  return py::dict(
      "evidence"_a = pair(found.evidence), "repairs"_a = pair(found.repairs),
      "repair_cost"_a = pair(found.repair_cost), "follow_up_cost"_a = pair(found.follow_up_cost),
      "collapse"_a = rows(found.collapse), "collapse_steps"_a = rows(found.collapse_steps),
      "first_break"_a = rows(found.first_break), "starts"_a = rows(found.starts),
      "takes_part"_a = rows(found.takes_part), "broken"_a = rows(found.broken),
      "hot_spot_starts"_a = rows(found.hot_spot_starts),
      "hot_spot_takes_part"_a = rows(found.hot_spot_takes_part),
      "sequences"_a = by_sequence(found.sequences), "prefixes"_a = by_sequence(found.prefixes));
}

void bind_records(py::module_& module) {
  py::class_<Guide>(module, "Guide")
      .def_readonly("log_evidence", &Guide::log_evidence)
      .def_readonly("log_level", &Guide::log_level)
      .def_readonly("pilot_samples", &Guide::pilot_samples)
      .def_readonly("work", &Guide::work)
      .def("most_samples", &most_samples)
      .def("state", &guide_state)
      .def(py::pickle(&guide_state, &guide_from));
  py::class_<ConditionalSums>(module, "ConditionalSums")
      .def(py::init())
      .def(py::init(&sums_from))
      .def_readonly("samples", &ConditionalSums::samples)
      .def_readonly("work", &ConditionalSums::work)
      .def("add", py::overload_cast<const ConditionalSums&>(&ConditionalSums::add))
      .def("state", &sums_state)
      .def("states", [](const ConditionalSums& sums) { return as_array(sums.states.hashes); })
      .def("failure_points",
           [](const ConditionalSums& sums) {
             py::dict out;
             for (const auto& [breaks, point] : sums.failure_points)
               out[py::tuple(py::cast(breaks))] = as_array(point);
             return out;
           })
      .def(py::pickle(&sums_state, &sums_from));
  py::class_<Diagnostics>(module, "Diagnostics")
      .def_readonly("samples", &Diagnostics::samples)
      .def_readonly("least_samples", &Diagnostics::least_samples)
      .def_readonly("pf", &Diagnostics::pf)
      .def_readonly("cov", &Diagnostics::cov)
      .def_readonly("effective_samples", &Diagnostics::effective_samples)
      .def_readonly("largest_share", &Diagnostics::largest_share)
      .def_readonly("least_probability", &Diagnostics::least_probability)
      .def_readonly("beyond_reach", &Diagnostics::beyond_reach)
      .def_readonly("unfollowed", &Diagnostics::unfollowed)
      .def("check_convergence", [](const Diagnostics& self, double cov, std::uint64_t most) {
        const Convergence convergence = check_convergence(self, cov, most);
        return py::make_tuple(convergence.converged, convergence.goal, convergence.expected,
                              convergence.message);
      });
}

}  // namespace

void bind_conditional(py::module_& module) {
  bind_records(module);
  py::enum_<Extra>(module, "Extra")
      .value("none", Extra::none)
      .value("prefixes", Extra::prefixes)
      .value("failure_points", Extra::failure_points);
  py::class_<Question>(module, "Question")
      .def(py::init([](const Simulator& simulator, const Schedule& schedule,
                       const Array<double>& times, bool with_breaks,
                       std::vector<bool> step_goes_on) {
             require(times.size() > 0 && std::ranges::is_sorted(as_span(times)),
                     "the times must rise to the horizon");
             require(step_goes_on.empty() || std::ssize(step_goes_on) == times.size(),
                     "each time must say whether it ends a step");
             return Question{&simulator, &schedule, as_vector(times), with_breaks,
                             std::move(step_goes_on)};
           }),
           "simulator"_a, "schedule"_a, "times"_a, "with_breaks"_a,
           "step_goes_on"_a = std::vector<bool>{}, py::keep_alive<1, 2>(), py::keep_alive<1, 3>())
      .def("fit",
           [](const Question& self, double cov, std::uint64_t seed, std::uint64_t stream,
              int threads) {
             return without_gil(
                 [&] { return fit_guide(self, cov, seed, stream, interruptible(threads)); });
           })
      .def("sample",
           [](const Question& self, const Guide& guide, std::array<std::uint64_t, 4> series,
              Extra extra, int threads) {
             const auto [seed, stream, first, count] = series;
             const Series samples{seed, stream, first, count};
             return without_gil(
                 [&] { return sum_samples(self, guide, samples, extra, interruptible(threads)); });
           })
      .def("own_risks",
           [](const Question& self, const std::vector<int>& places, std::size_t strata,
              int threads) {
             return without_gil(
                 [&] { return own_risks(self, places, strata, interruptible(threads)); });
           })
      .def("diagnose", &diagnose)
      .def("estimates", [](const Question& self, const Guide& guide, const ConditionalSums& sums) {
        const Quantities<Value> found = estimates(self, sums);
        return py::make_tuple(as_dict(found),
                              py::tuple(py::cast(interval_of(found, diagnose(self, guide, sums)))));
      });
}

}  // namespace crackfall::internal
