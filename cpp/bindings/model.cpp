// The model's plain structs. Each takes all its fields, in their order, by name.
#include "crackfall/model.hpp"

#include "bindings.hpp"
#include "crackfall/cascade/schedule.hpp"
#include "crackfall/fatigue/geometry.hpp"
#include "crackfall/sections.hpp"

namespace crackfall::internal {
namespace {

using py::literals::operator""_a;
using Numbers = std::vector<double>;
using Triple = std::array<double, 3>;
using Axes = std::array<bool, 3>;

template <class Enum>
void bind_enum(py::module_& module, const char* name, std::initializer_list<const char*> values) {
  py::enum_<Enum> bound(module, name);
  int number = 0;
  for (const char* value : values) bound.value(value, static_cast<Enum>(number++));
}

void bind_fatigue(py::module_& module) {
  bind_enum<Distribution::Kind>(
      module, "DistributionKind",
      {"constant", "normal", "lognormal", "gumbel", "weibull", "exponential", "uniform"});
  bind_enum<Geometry::Kind>(module, "GeometryKind",
                            {"constant", "edge", "center", "newman_raju", "table"});
  bind_enum<Detail::Tie>(module, "Tie", {"none", "linear", "nataf"});

  py::class_<Distribution>(module, "Distribution")
      .def(py::init<Distribution::Kind, double, double>(), "kind"_a, "mean"_a, "std"_a);
  py::class_<Variable>(module, "Variable")
      .def(py::init<Distribution, double, int, std::optional<double>>(), "distribution"_a,
           "between_members"_a, "population"_a, "within_member"_a);
  py::class_<Geometry>(module, "Geometry")
      .def(py::init<Geometry::Kind, double, double, double, double, Numbers, Numbers>(), "kind"_a,
           "factor"_a = 1, "width"_a = unlimited, "thickness"_a = 0, "aspect"_a = 1,
           "sizes"_a = Numbers{}, "factors"_a = Numbers{})
      .def("factor_at", &geometry_factor)
      .def("check", &check_geometry);
  py::class_<StageA>(module, "StageA").def(py::init<Variable, Variable>(), "C"_a, "m"_a);
  py::class_<SnCurve::Branch>(module, "SnBranch").def(py::init<double, double>(), "log_a"_a, "m"_a);
  py::class_<SnCurve>(module, "SnCurve")
      .def(py::init<std::vector<SnCurve::Branch>, double, double, Variable, Variable>(),
           "branches"_a, "cutoff"_a, "fatigue_limit"_a, "factor"_a, "miner"_a);
  py::class_<Detail>(module, "Detail")
      .def(py::init<Geometry, double, Variable, Variable, Variable, Detail::Tie, double,
                    std::optional<Variable>, std::optional<StageA>, double, std::optional<Variable>,
                    bool, std::optional<SnCurve>>(),
           "geometry"_a, "critical"_a, "C"_a, "m"_a, "a0"_a, "tie"_a, "tie_correlation"_a,
           "threshold"_a, "stage_a"_a, "scf"_a, "model_factor"_a, "needs_tension"_a, "sn"_a);
}

void bind_loads(py::module_& module) {
  py::class_<NodalForce>(module, "NodalForce")
      .def(py::init<int, Triple, Triple>(), "node"_a, "force"_a, "moment"_a);
  py::class_<LineLoad>(module, "LineLoad")
      .def(py::init<int, Triple, Triple, std::array<double, 2>, bool>(), "member"_a, "start"_a,
           "end"_a, "between"_a, "is_local"_a);
  py::class_<Forces>(module, "Forces")
      .def(py::init<std::vector<NodalForce>, double, std::vector<LineLoad>>(), "nodal"_a, "pull"_a,
           "line"_a);
  py::class_<Spectrum>(module, "Spectrum")
      .def(py::init<Numbers, Numbers, double, double>(), "ranges"_a = Numbers{},
           "shares"_a = Numbers{}, "weibull_shape"_a = 0, "weibull_scale"_a = 1);
  py::class_<Period>(module, "Period")
      .def(py::init<double, double, double>(), "start"_a, "cycles"_a, "factor"_a);
  py::class_<Retrofit>(module, "Retrofit")
      .def(py::init<double, std::vector<int>, double>(), "time"_a, "members"_a, "stress_factor"_a);
  py::class_<CyclicLoad>(module, "CyclicLoad")
      .def(py::init<double, Forces, double, Spectrum, double, std::vector<Period>, double>(),
           "cycles"_a, "forces"_a, "ratio"_a, "spectrum"_a, "peak_factor"_a, "periods"_a,
           "growth"_a);
  py::class_<Axle>(module, "Axle").def(py::init<double, double>(), "load"_a, "offset"_a);
  py::class_<MovingLoad>(module, "MovingLoad")
      .def(py::init<double, std::vector<int>, std::vector<Axle>, bool, double, std::vector<Period>,
                    double>(),
           "cycles"_a, "path"_a, "axles"_a, "rainflow"_a, "peak_factor"_a, "periods"_a, "growth"_a);
  py::class_<ExtremeLoad>(module, "ExtremeLoad")
      .def(py::init<Distribution, Forces, std::vector<int>, std::vector<Axle>>(), "annual_max"_a,
           "forces"_a, "path"_a, "axles"_a);
}

void bind_inspections(py::module_& module) {
  bind_enum<Pod::Kind>(module, "PodKind",
                       {"log_logistic", "exponential", "lognormal", "table", "broken"});
  bind_enum<Inspection::Result>(
      module, "Finding", {"planned", "no_crack", "crack", "measured", "broken", "unrecorded"});
  py::class_<Pod>(module, "Pod")
      .def(py::init<Pod::Kind, double, double, Numbers, Numbers>(), "kind"_a, "size"_a = 1,
           "slope"_a = 1, "sizes"_a = Numbers{}, "probabilities"_a = Numbers{})
      .def("misses", [](const Pod& self, const Array<double>& sizes) {
        Numbers values = as_vector(sizes);
        for (double& value : values) value = std::log(value);
        self.miss_probabilities(values);
        return as_array(values);
      });
  py::class_<Repair>(module, "Repair")
      .def(py::init<double, bool, double>(), "least_size"_a, "renews_all"_a, "cost"_a);
  py::class_<FollowUp>(module, "FollowUp").def(py::init<double, double>(), "time"_a, "cost"_a);
  py::class_<Inspection>(module, "Inspection")
      .def(py::init<double, std::vector<int>, Pod, Inspection::Result, bool, double, double, Repair,
                    std::optional<FollowUp>>(),
           "time"_a, "hot_spots"_a, "pod"_a, "result"_a = Inspection::Result::planned,
           "repaired"_a = false, "size"_a = 0, "error"_a = 0, "repair"_a = Repair{},
           "follows"_a = py::none());
}

void bind_sections(py::module_& module) {
  py::class_<Section>(module, "Section")
      .def(py::init<double, double, double, double, std::vector<SectionPoint>>(), "A"_a, "Iy"_a,
           "Iz"_a, "J"_a, "points"_a)
      .def_readonly("A", &Section::A)
      .def_readonly("Iy", &Section::Iy)
      .def_readonly("Iz", &Section::Iz)
      .def_readonly("J", &Section::J)
      .def_readonly("points", &Section::points);
  module.def("tube_section", &tube_section);
  module.def("i_section", &i_section);
  module.def("box_section", &box_section);
  module.def("rectangle_section", &rectangle_section);
}

void bind_structure(py::module_& module) {
  py::class_<Node>(module, "Node")
      .def(py::init<std::string, Triple, Axes, Axes, Triple, Triple>(), "id"_a, "position"_a,
           "fixed"_a, "fixed_rotations"_a, "springs"_a, "rotational_springs"_a);
  py::class_<Member>(module, "Member")
      .def(py::init<std::string, int, int, double, double, int, int, double, double, int, double,
                    std::array<bool, 2>, std::optional<Triple>, double>(),
           "id"_a, "start"_a, "end"_a, "area"_a, "E"_a, "detail"_a, "layer"_a, "tension_strength"_a,
           "compression_strength"_a, "section"_a = Member::no_section, "G"_a = 0,
           "pinned"_a = std::array<bool, 2>{}, "up"_a = py::none(), "weight"_a = 0);
  py::class_<Concentration>(module, "Concentration").def(py::init<double, double, double>());
  py::class_<CountedCycles>(module, "CountedCycles")
      .def(py::init<Numbers, Numbers, double>(), "ranges"_a, "counts"_a, "duration"_a);
  py::class_<HotSpot>(module, "HotSpot")
      .def(py::init<std::string, int, double, std::optional<SectionPoint>, int, double,
                    Concentration, double, std::optional<CountedCycles>>(),
           "id"_a, "member"_a, "at"_a, "point"_a, "detail"_a, "scf"_a, "concentration"_a,
           "design_life"_a, "measured"_a);
}

}  // namespace

void bind_model(py::module_& module) {
  bind_fatigue(module);
  bind_loads(module);
  bind_inspections(module);
  bind_sections(module);
  bind_structure(module);
  bind_enum<Model::Kind>(module, "ModelKind",
                         {"plane_truss", "space_truss", "daniels", "plane_frame", "space_frame"});
  py::class_<Residual>(module, "Residual").def(py::init<double, double>());
  py::class_<Collapse>(module, "Collapse")
      .def(py::init<double, double, Distribution, Residual>(), "displacement"_a,
           "condition_ratio"_a, "capacity_factor"_a, "residual"_a);
  py::class_<Model>(module, "Model")
      .def(
          py::init<Model::Kind, std::vector<Node>, std::vector<Member>, std::vector<Detail>,
                   Distribution, std::vector<CyclicLoad>, std::vector<MovingLoad>, Forces, Collapse,
                   std::vector<Section>, std::vector<HotSpot>, std::vector<std::vector<int>>,
                   double, std::vector<Retrofit>, std::vector<ExtremeLoad>>(),
          "kind"_a, "nodes"_a, "members"_a, "details"_a, "scale"_a, "cyclic"_a, "moving"_a,
          "permanent"_a, "collapse"_a, "sections"_a, "hot_spots"_a, "rigid_groups"_a, "age"_a,
          "retrofits"_a, "extreme"_a);
}

}  // namespace crackfall::internal
