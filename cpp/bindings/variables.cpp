// What Python needs to know of a model's standard normal points.
#include "bindings.hpp"
#include "crackfall/cascade/simulator.hpp"
#include "crackfall/runtime/require.hpp"

namespace crackfall::internal {
namespace {

// For each entry of u: its field, its hot spot and its family, all -1 for the scale and the storms'
// variables; and its factor in what the family's hot spots share.
py::tuple variable_layout(const Simulator& simulator) {
  const Variables& variables = simulator.variables();
  std::vector<int> fields(variables.dimension(), -1);
  std::vector<int> hot_spots = fields;
  std::vector<int> families = fields;
  for (const Group& group : variables.groups()) {
    for (std::size_t f = 0; f < field::count; ++f) {
      for (std::size_t i = 0; i < group.size && group.families[f] != Group::fixed; ++i) {
        fields[group.offsets[f] + i] = static_cast<int>(f);
        hot_spots[group.offsets[f] + i] = variables.hot_spots()[group.first + i].place;
        families[group.offsets[f] + i] = group.families[f];
      }
    }
  }
  std::vector<double> shares(variables.dimension());
  for (const Family& family : variables.families()) {
    std::ranges::transform(family.weights(), &shares[family.offset],
                           [&](double weight) { return family.shared * weight; });
  }
  return py::make_tuple(as_array(fields), as_array(hot_spots), as_array(families),
                        as_array(shares));
}

// By hot spot: what its law calls each field. They are empty where it cannot crack.
std::vector<ByField<std::string>> field_names(const Simulator& simulator) {
  const Variables& variables = simulator.variables();
  std::vector<ByField<std::string>> names(simulator.model().hot_spots.size());
  for (const CrackingHotSpot& hot_spot : variables.hot_spots()) {
    for (std::size_t f = 0; f < field::count; ++f)
      names[hot_spot.place][f] = variables.groups()[hot_spot.group].law->name_of(f);
  }
  return names;
}

Sample sample_at(const Variables& variables, const Array<double>& point) {
  require(static_cast<std::size_t>(point.size()) == variables.dimension(), "wrong dimension");
  Sample sample;
  variables.set_point(as_span(point), sample);
  return sample;
}

// The scale, and (fields, hot spots) with NaN where a hot spot has no such value.
py::tuple values_at(const Simulator& simulator, const Array<double>& point) {
  const Variables& variables = simulator.variables();
  const Sample sample = sample_at(variables, point);
  ByField<std::vector<double>> by_hot_spot;
  by_hot_spot.fill(std::vector(simulator.model().hot_spots.size(), not_a_number));
  for (std::size_t i = 0; i < variables.hot_spots().size(); ++i) {
    const auto index = static_cast<HotSpotIndex>(i);
    ByField<double*> out{};
    for (std::size_t f = 0; f < field::count; ++f) {
      out[f] = &by_hot_spot[f][variables.hot_spot(index).place];
    }
    variables.values(sample, {&index, 1}, out);
  }
  return py::make_tuple(sample.scale, py::array(py::cast(by_hot_spot)));
}

// The normal image z of each variable at a point, and a gradient by u as one by z.
py::tuple correlated(const Simulator& simulator, const Array<double>& point,
                     const Array<double>& gradient) {
  const Variables& variables = simulator.variables();
  const Sample sample = sample_at(variables, point);
  require(gradient.size() == point.size(), "wrong dimension");
  std::vector<double> z(sample.u.begin(), sample.u.end());
  std::vector<double> slopes = as_vector(gradient);
  for (std::size_t i = 0; i < variables.families().size(); ++i) {
    const Family& family = variables.families()[i];
    for (double& image : std::span(z).subspan(family.offset, family.size)) {
      image = family.own * image + sample.shifts[i];
    }
    family.invert_transposed(slopes);
  }
  for (const Group& group : variables.groups()) {
    const double rest = std::sqrt(1 - group.tie_slope * group.tie_slope);
    for (std::size_t i = 0; i < group.size && group.tie == Detail::Tie::nataf; ++i) {
      const std::size_t C = group.offsets[field::coefficient] + i;
      const std::size_t m = group.offsets[field::exponent] + i;
      z[m] = group.tie_slope * z[C] + rest * z[m];
      slopes[m] = rest > 0 ? slopes[m] / rest : 0;
      slopes[C] -= group.tie_slope * slopes[m];
    }
  }
  return py::make_tuple(as_array(z), as_array(slopes));
}

}  // namespace

void bind_variables(py::class_<Simulator>& simulator) {
  simulator
      .def_property_readonly("dimension",
                             [](const Simulator& self) { return self.variables().dimension(); })
      .def("variable_layout", &variable_layout)
      .def("field_names", &field_names)
      .def("values_at", &values_at)
      .def("correlated", &correlated);
}

}  // namespace crackfall::internal
