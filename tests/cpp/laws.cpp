// The contract of damage_law.hpp, for every law. One that breaks it gives a wrong pf in silence.
#include "crackfall/fatigue/laws.hpp"

#include <algorithm>
#include <limits>

#include "support.hpp"

namespace crackfall::internal {
namespace {

// A separable detail of each law, in the order of `law_kinds`.
std::vector<Detail> detail_of_each_law() {
  const Detail paris{.critical = 20, .C = constant(2e-13), .m = constant(3), .a0 = constant(0.1)};
  const Detail sn{.sn = SnCurve{{{12.164, 3}, {15.606, 5}}, 20}};
  return {sn, paris};
}

// One crack at the means of its variables. The fields that its law does not use hold NaN.
class CrackAtMeans {
 public:
  CrackAtMeans(const DamageLaw& law, std::size_t detail) : law_(law) {
    const Material material = law.material(detail);
    for (std::size_t f = 0; f < field::count; ++f) {
      table_.values[f].assign(vector_size, f < law.fields_in_use(detail)
                                               ? material.fields[f].distribution.mean
                                               : std::numeric_limits<double>::quiet_NaN());
    }
    table_.details.assign(vector_size, detail);
    for (std::vector<double>& scratch : table_.scratch) scratch.resize(vector_size);
  }

  [[nodiscard]] double value(std::size_t f) const { return table_.values[f][0]; }

  double resistance() {
    std::array<double, vector_size> sizes{};
    std::array<double, vector_size> resistances{};
    law_.start(table_, std::array{0}, sizes.data(), resistances.data());
    return resistances[0];
  }

  [[nodiscard]] double rate(double range, double cycles, const Spectrum& spectrum = {}) const {
    const LoadCycles load(cycles, spectrum);
    double found = 0;
    law_.rates(table_, 0, std::array{Cycling{&load, std::log(range)}}, &found);
    return found;
  }

 private:
  const DamageLaw& law_;
  CrackTable table_;
};

TEST_CASE("every damage law keeps its contract") {
  const std::vector<Detail> details = detail_of_each_law();
  REQUIRE(details.size() == law_kinds.size());
  const Laws laws(details);
  for (std::size_t i = 0; i < details.size(); ++i) {
    CAPTURE(i);
    REQUIRE(law_kinds.at(i)().is_for(details[i]));
    REQUIRE((i == 0 || &laws.of(i) != &laws.of(i - 1)));
    const DamageLaw& law = laws.of(i);
    CrackAtMeans crack(law, i);
    const double exponent = crack.value(field::exponent);

    const double unit = law.unit_resistance(i, std::log(crack.value(field::renewed)), exponent);
    const double power = law.traits.has_resistance_factors ? 1 : -1;
    CHECK(is_close(crack.resistance(), unit * std::pow(crack.value(field::coefficient), power),
                   1e-9));

    for (const double range : {1.0, 10.0, 30.0, 100.0, 1000.0}) {
      CAPTURE(range);
      const double bound = 1e6 * std::pow(range, exponent);
      const double rate = crack.rate(range, 1e6);
      CHECK(rate <= bound * (1 + 1e-12));
      if (law.traits.has_power_rate) CHECK(is_close(rate, bound, 1e-12));
      CHECK(is_close(crack.rate(range, 1e6, {.ranges = {1, 0.4}, .shares = {0.1, 0.9}}),
                     crack.rate(range, 1e5) + crack.rate(0.4 * range, 9e5), 1e-12));
    }
  }
}

}  // namespace
}  // namespace crackfall::internal
