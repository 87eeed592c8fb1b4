#include "crackfall/cascade/tally.hpp"

#include "bindings.hpp"
#include "crackfall/cascade/simulator.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

using Triple = std::tuple<std::uint64_t, double, double>;
using Listed = std::vector<std::pair<std::vector<int>, Triple>>;

Triple as_triple(const Sums& sums) { return {sums.count, sums.weights, sums.squares}; }
Sums as_sums(const Triple& triple) { return std::make_from_tuple<Sums>(triple); }

// A property of Events: an array with one value for each event.
template <class Get>
auto column(const Get& get) {
  return [get](const Events& batch) {
    std::vector<decltype(get(Event{}))> values;
    values.reserve(batch.events.size());
    for (const Event& event : batch.events) values.push_back(get(event));
    return as_array(values);
  };
}

// The distinct sequences among `steps`, and for each event the index of its own.
py::tuple distinct_among(const Events& batch, const std::vector<int>& steps) {
  std::map<std::vector<int>, std::int64_t> numbers;
  py::list distinct;
  std::vector<std::int64_t> indices;
  std::vector<int> sequence;
  auto next = steps.begin();
  for (const Event& event : batch.events) {
    sequence.assign(next, next + static_cast<std::ptrdiff_t>(event.breaks));
    next += static_cast<std::ptrdiff_t>(event.breaks);
    const auto [entry, is_new] = numbers.try_emplace(sequence, numbers.size());
    if (is_new) distinct.append(py::tuple(py::cast(sequence)));
    indices.push_back(entry->second);
  }
  return py::make_tuple(distinct, as_array(indices));
}

Listed listed(const Tally& tally) {
  Listed list;
  for (const auto& [members, sums] : tally.sequences) list.emplace_back(members, as_triple(sums));
  return list;
}

// Plain lists and numbers, which both pickle and JSON can hold.
py::dict tally_state(const Tally& tally) {
  using py::literals::operator""_a;
  return py::dict(
      "samples"_a = tally.samples, "fallen"_a = as_triple(tally.fallen),
      "collapse"_a = as_triple(tally.collapse), "any_break"_a = as_triple(tally.any_break),
      "largest_weight"_a = tally.largest_weight, "sequences"_a = listed(tally),
      "starts"_a = tally.starts, "takes_part"_a = tally.takes_part, "breaks"_a = tally.breaks,
      "by_time"_a = tally.by_time, "states"_a = tally.states.hashes,
      "hot_spots"_a = std::array{tally.hot_spot_starts, tally.hot_spot_takes_part});
}

Tally tally_from(const py::dict& state) {
  Tally tally;
  tally.samples = state["samples"].cast<std::uint64_t>();
  tally.collapse = as_sums(state["collapse"].cast<Triple>());
  if (state.contains("fallen")) tally.fallen = as_sums(state["fallen"].cast<Triple>());
  tally.any_break = as_sums(state["any_break"].cast<Triple>());
  tally.largest_weight = state["largest_weight"].cast<double>();
  tally.starts = state["starts"].cast<std::vector<double>>();
  tally.takes_part = state["takes_part"].cast<std::vector<double>>();
  tally.breaks = state["breaks"].cast<std::vector<double>>();
  tally.by_time = state["by_time"].cast<std::vector<double>>();
  require(tally.by_time.size() == Tally::time_bins, "a tally has the wrong number of time bins");
  tally.states.add(state["states"].cast<std::vector<std::uint64_t>>());
  if (state.contains("hot_spots")) {
    std::tie(tally.hot_spot_starts, tally.hot_spot_takes_part) =
        state["hot_spots"].cast<std::pair<std::vector<double>, std::vector<double>>>();
  }
  const std::size_t count = tally.starts.size();
  require(tally.takes_part.size() == count && tally.breaks.size() == count &&
              tally.hot_spot_starts.size() == tally.hot_spot_takes_part.size(),
          "a tally's lists of members differ in length");
  for (const auto& [members, sums] : state["sequences"].cast<Listed>()) {
    for (const int member : members) {
      require(static_cast<std::size_t>(member) < count, "a tally names member number ", member);
    }
    tally.sequences.emplace(members, as_sums(sums));
  }
  return tally;
}

}  // namespace

void bind_tally(py::module_& module) {
  py::class_<StateCount>(module, "StateCount")
      .def(py::init())
      .def("add",
           [](StateCount& self, const Array<std::uint64_t>& more) { self.add(as_vector(more)); })
      .def("hashes", [](const StateCount& self) { return as_array(self.hashes); })
      .def_property_readonly("count", &StateCount::count);

  py::class_<Events>(module, "Events")
      .def_property_readonly("sample", column([](const Event& e) { return e.sample; }))
      .def_property_readonly("weight", column([](const Event& e) { return e.weight; }))
      .def_property_readonly("time", column([](const Event& e) { return e.outcome.time; }))
      .def_property_readonly("first_time",
                             column([](const Event& e) { return e.outcome.first_time; }))
      .def_property_readonly("repairs", column([](const Event& e) { return e.outcome.repairs; }))
      .def_property_readonly("repair_cost",
                             column([](const Event& e) { return e.outcome.repair_cost; }))
      .def_property_readonly("follow_up_cost",
                             column([](const Event& e) { return e.outcome.follow_up_cost; }))
      .def("sequences", [](const Events& batch) { return distinct_among(batch, batch.members); })
      .def("hot_spots", [](const Events& batch) { return distinct_among(batch, batch.hot_spots); })
      .def("forced_sequences",
           [](const Events& batch, const Simulator& simulator) {
             return distinct_among(
                 batch, forced_sequence(simulator.model(), batch.members, batch.hot_spots));
           })
      .def("states", [](const Events& batch) { return as_array(batch.states.hashes); });

  py::class_<Tally>(module, "Tally")
      .def(py::init<std::size_t>())
      .def(py::init(&tally_from))
      .def("add", py::overload_cast<const Tally&>(&Tally::add))
      .def("state", &tally_state)
      .def("sequences", &listed)
      .def("states", [](const Tally& tally) { return as_array(tally.states.hashes); })
      .def_readonly("samples", &Tally::samples)
      .def_property_readonly("standing", &Tally::standing)
      .def_readonly("largest_weight", &Tally::largest_weight)
      .def_readonly("starts", &Tally::starts)
      .def_readonly("takes_part", &Tally::takes_part)
      .def_readonly("hot_spot_starts", &Tally::hot_spot_starts)
      .def_readonly("hot_spot_takes_part", &Tally::hot_spot_takes_part)
      .def_readonly("by_time", &Tally::by_time)
      .def_readonly_static("time_bins", &Tally::time_bins)
      .def_readonly("breaks", &Tally::breaks)
      .def_property_readonly("collapse", [](const Tally& t) { return as_triple(t.collapse); })
      .def_property_readonly("any_break", [](const Tally& t) { return as_triple(t.any_break); })
      .def(py::pickle(&tally_state, &tally_from));
}

}  // namespace crackfall::internal
