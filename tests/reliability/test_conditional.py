"""Conditional sampling against closed forms, and against plain Monte Carlo where that can reach."""

import math

import numpy as np
import pytest
from plain import answers, errors_apart, one_bar, random_truss
from scipy import integrate, stats

import crackfall as cf

# The life of `one_bar` at C = 1, from a0 = 0.1 to 10.
LIFE = 2 * (0.1**-0.5 - 10**-0.5) / (1e6 * (100 * math.sqrt(math.pi)) ** 3)
CRACK = {"geometry": 1, "critical": 10, "m": 3, "a0": 0.1}


def conditional(data, cov=0.04, **options):
    model = cf.Model.from_dict(data) if isinstance(data, dict) else data
    return cf.analyze(model, cov, method="conditional", **options)


def lognormal(median, spread, **more):
    mean, cov = median * math.exp(spread**2 / 2), math.sqrt(math.expm1(spread**2))
    return {"distribution": "lognormal", "mean": mean, "cov": cov, **more}


def breaks_with(beta, spread=0.5, **more):
    """The C with which a bar at 100 MPa breaks within one unit of time, at this β."""
    return lognormal(LIFE * math.exp(-spread * beta), spread, **more)


def daniels(layers, details, **more):
    """`layers` lists the details of each one's bars. All start at 100 MPa."""
    members = [
        {"id": f"{number}.{i}", "layer": number, "area": 100 / len(layer), "detail": name}
        for number, layer in enumerate(layers)
        for i, name in enumerate(layer)
    ]
    crack = CRACK | {"C": 1e-30}
    return one_bar(crack, 1, daniels={"members": members}, details=details, **more)


def assert_agrees(result, plain):
    assert errors_apart(result, plain.pf, plain.pf * plain.cov) < 4


@pytest.mark.parametrize("beta", [2, 5, 9])
def test_one_bar_at_any_depth(beta):
    result = conditional(one_bar(CRACK | {"C": breaks_with(beta)}, 1))
    assert errors_apart(result, stats.norm.sf(beta)) < 4
    assert result.p_any_member == pytest.approx(result.pf)


def test_one_run_gives_the_sequences_and_each_members_own_probability():
    reference = answers("frame20")["monte_carlo"]
    model = cf.example("frame20")
    result, plain = conditional(model, 0.02), cf.monte_carlo(model, 500_000)
    assert errors_apart(result, reference["pf"], reference["pf_se"]) < 4
    assert result.p_any_member == pytest.approx(reference["p_any_member"], rel=0.1)
    found = {sequence.members: sequence for sequence in result.sequences}
    for expected in reference["sequences"][:7]:
        assert errors_apart(found[tuple(expected["members"])], expected["probability"]) < 4
    ours = {risk.member: risk for risk in result.member_risks}
    for risk in plain.member_risks[:6]:
        assert ours[risk.member].breaks == pytest.approx(risk.breaks, rel=0.2)
        assert ours[risk.member].takes_part == pytest.approx(risk.takes_part, rel=0.2)


LAWS = [
    {"threshold": {"distribution": "weibull", "mean": 60, "cov": 0.3}},
    {"stage_a": {"C": {"distribution": "lognormal", "mean": 5e-18, "cov": 1}, "m": 5}},
    {"m": {"distribution": "normal", "mean": 3, "cov": 0.02, "with_C": -0.7}},
    {"a0": {"distribution": "exponential", "mean": 0.2, "between_members": 0.6}},
    {"a0": {"distribution": "uniform", "lower": 0.05, "upper": 0.4, "between_members": -0.05}},
    {"model_factor": {"distribution": "gumbel", "mean": 1, "cov": 0.1, "between_members": 1}},
]


def truss_with(law, seed, share):
    """A random truss, whose horizon is that by which about `share` collapse."""
    data = random_truss(seed)
    data["crack"] |= law
    life = cf.life_curve(cf.Model.from_dict(data), cov=0.3, first_order=False)
    return data | {"horizon": float(np.interp(share, life.pfs, life.times))}


@pytest.mark.parametrize(("seed", "law"), list(enumerate(LAWS)))
def test_every_law_agrees_with_plain_monte_carlo(seed, law):
    model = cf.Model.from_dict(truss_with(law, seed, 5e-3))
    assert_agrees(conditional(model), cf.monte_carlo(model, cov=0.04))


@pytest.mark.parametrize("name", ["highway", "jacket"])
def test_overloads_spectra_and_rainflow(name):
    result = conditional(cf.example(name), horizon=50)
    assert_agrees(result, cf.monte_carlo(cf.example(name), cov=0.05, horizon=50))
    assert any(sequence.overloads for sequence in result.sequences)


def test_loose_damage_states():
    model = cf.example("viaduct961")
    assert_agrees(conditional(model, 0.1, horizon=0.8), cf.monte_carlo(model, cov=0.1, horizon=0.8))


def test_a_long_sequence():
    """Twelve bars share one load, so each break speeds up the next."""
    data = daniels([["bar"] * 12], {"bar": {"C": breaks_with(1.6)}})
    model = cf.Model.from_dict(data)
    result = conditional(model, 0.05)
    assert_agrees(result, cf.monte_carlo(model, cov=0.05))
    assert len(result.sequences[0].members) == 12


def pair_pf(beta, spread=0.5):
    """Of two like bars. The one that is left spends its life eight times as fast."""
    life = stats.lognorm(spread, scale=math.exp(spread * beta))

    def first_breaks_at(log_time):
        time = math.exp(log_time)
        return time * life.pdf(time) * (life.cdf(time + 8 * (1 - time)) - life.cdf(time))

    return 2 * integrate.quad(first_breaks_at, -3, 0, epsabs=0, limit=200)[0]


def test_a_rare_pair_among_many_members_that_break_at_random():
    """Ten layers have a bar that breaks every other time, beside one that cannot."""
    details = {"weak": {"C": breaks_with(0)}, "tough": {}, "rare": {"C": breaks_with(5.5)}}
    result = conditional(daniels([["weak", "tough"]] * 10 + [["rare"] * 2], details), 0.07)
    assert errors_apart(result, pair_pf(5.5)) < 4
    breaks = [risk.breaks for risk in result.member_risks if risk.member.endswith(".0")]
    assert np.median(breaks) == pytest.approx(0.5, abs=0.1)


def test_two_ways_to_collapse_that_each_depend_on_a_shared_variable_alone():
    details = {
        name: {"C": breaks_with(beta, spread, between_members=1)}
        for name, beta, spread in [("a", 5, 0.2), ("b", 5.1, 0.9)]
    }
    result = conditional(daniels([["a"], ["a"], ["b"], ["b"]], details))
    assert errors_apart(result, stats.norm.sf(5) + stats.norm.sf(5.1)) < 4
    assert {sequence.members for sequence in result.sequences} == {("0.0",), ("2.0",)}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shares_its_threshold", [False, True])
def test_a_way_to_collapse_in_the_shared_variables_among_many_that_are_harmless(
    seed, shares_its_threshold
):
    """A crack breaks at once if it propagates at all, and has little or no scatter of its own."""
    own = 0.1 * shares_its_threshold
    threshold = 100 * math.sqrt(0.1 * math.pi) * math.exp(5.2 * math.hypot(0.1, own))
    sleeper = {"C": 1e-9, "threshold": threshold}
    if shares_its_threshold:
        sleeper["threshold"] = lognormal(threshold, own, between_members=0.75)
    details = {"sleeper": sleeper, "decoy": {"C": breaks_with(5.8 * math.hypot(1, 0.6))}}
    details |= {f"safe{i}": {"C": breaks_with(12 + i, between_members=0.5)} for i in range(10)}
    layers = [[name] for name in details for _ in range(1 + name.startswith("safe"))]
    data = daniels([*layers, ["sleeper"]], details, scale=lognormal(1, 0.1))
    data["daniels"]["members"][-1]["area"] *= 10  # It only makes the threshold a shared one.
    assert errors_apart(conditional(data, seed=seed), stats.norm.sf(5.2) + stats.norm.sf(5.8)) < 4


def test_a_crack_that_is_critical_from_the_start_beside_one_that_grows():
    a0 = {"distribution": "lognormal", "mean": 0.1 * math.exp(0.5), "cov": math.sqrt(math.e - 1)}
    details = {"born": {"a0": a0, "C": breaks_with(60, 0.3)}, "grows": {"C": breaks_with(4.7)}}
    result = conditional(daniels([["born"], ["grows"]], details))
    assert errors_apart(result, stats.norm.sf(math.log(100)) + stats.norm.sf(4.7)) < 4


def test_planned_inspections_agree_with_plain_monte_carlo():
    data = truss_with({}, 1, 0.3)
    times = [data["horizon"] * share for share in (0.25, 0.5, 0.5, 0.8)]
    members = [member["id"] for member in data["truss"]["members"]]
    planned = [{"time": time, "members": members[i % 2 :: 2]} for i, time in enumerate(times)]
    data["inspection"] = {"pod": "dnv-good", "planned": planned}
    plain = cf.inspect(cf.Model.from_dict(data), 0.02)
    # A record that says nothing makes it sample conditionally.
    blind = {"model": "table", "a": [1], "probability": [0]}
    data["inspection"]["records"] = [{"time": 1e-9, "result": "no-crack", "pod": blind}]
    result = cf.inspect(cf.Model.from_dict(data), 0.03)
    assert "Plain" in plain.message
    assert_agrees(result, plain)
    assert result.expected_repairs == pytest.approx(plain.expected_repairs, rel=0.05)
    errors = np.hypot(result.curve_errors, plain.curve_errors)[120::20]
    assert (np.abs(result.curve_pfs - plain.curve_pfs)[120::20] < 4 * errors).all()
    assert (errors < 0.2 * plain.curve_pfs[120::20]).all()


def test_a_run_that_stops_short_says_why_and_what_to_do():
    with pytest.warns(
        cf.ConvergenceWarning, match=r"c\.o\.v\. is .*, not 1%.* Give more `samples`"
    ):
        result = conditional(cf.example("frame20"), 0.01, samples=300, horizon=1.5)
    assert (result.samples, result.converged) == (300, False)


def test_where_nothing_can_collapse_it_gives_a_limit():
    details = {"weak": {"C": breaks_with(-3)}, "tough": {}}
    with pytest.warns(cf.ConvergenceWarning, match="No failure was seen"):
        result = cf.analyze(cf.Model.from_dict(daniels([["weak", "tough"]], details)))
    assert result.pf == result.interval[0] == 0
    assert 0 < result.interval[1] < 1e-3
    with pytest.warns(cf.ConvergenceWarning, match="No failure was seen"):
        result = cf.analyze(
            cf.Model.from_dict(daniels([["tough"]], {"tough": {"C": breaks_with(60)}}))
        )
    assert 0 < result.interval[1] < 1e-9


def test_it_needs_a_model():
    problem = cf.Problem({"x": cf.Normal(0, 1)}, lambda x: 3 - x)
    with pytest.raises(cf.InputError, match="needs a Model"):
        cf.analyze(problem, method="conditional")


def test_a_large_model_whose_collapse_is_common_is_sampled_plainly():
    """Conditional sampling would give the same pf, in many times as long."""
    count, pf = 12_000, 0.005
    bars = [{"id": i, "layer": i, "area": 100} for i in range(count)]
    horizon = math.exp(0.5 * stats.norm.ppf(1 - (1 - pf) ** (1 / count)))
    data = one_bar(CRACK | {"C": lognormal(LIFE, 0.5)}, horizon, daniels={"members": bars})
    result = cf.analyze(cf.Model.from_dict(data), cov=0.06)
    assert result.method == "monte-carlo"
    assert errors_apart(result, pf) < 4
