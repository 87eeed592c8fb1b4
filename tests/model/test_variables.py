"""The random variables of a model, the screen, and the vector paths."""

import math

import numpy as np
import pytest
from plain import one_bar, random_truss
from scipy import stats

import crackfall as cf
from crackfall import _core
from crackfall.model.inspections import planned_visits
from crackfall.reliability.problems.collapse_problem import CollapseProblem


def lognormal(mean, cov, **more):
    return {"distribution": "lognormal", "mean": mean, "cov": cov, **more}


@pytest.mark.parametrize(
    ("table", "frozen"),
    [
        ({"distribution": "normal", "mean": 2, "std": 0.3}, stats.norm(2, 0.3)),
        (lognormal(1, 0.2), stats.lognorm(0.198042200, scale=math.exp(-0.019610357))),
        ({"distribution": "gumbel", "mean": 11.15443133, "std": 2.56509966}, stats.gumbel_r(10, 2)),
        ({"distribution": "weibull", "mean": 2, "std": 2 * math.sqrt(5)}, stats.weibull_min(0.5)),
        ({"distribution": "exponential", "mean": 0.11}, stats.expon(scale=0.11)),
        ({"distribution": "uniform", "lower": 1, "upper": 3}, stats.uniform(1, 2)),
    ],
)
def test_marginals_hold_far_into_the_tails(table, frozen):
    crack = {"geometry": 1, "critical": 10, "C": 1e-13, "m": 3, "a0": 0.1}
    problem = CollapseProblem(cf.Model.from_dict(one_bar(crack, scale=table)), 0, 1, None)
    for z in (-9, -4, -0.3, 0, 1, 5, 9):
        expected = frozen.isf(stats.norm.sf(z)) if z > 0 else frozen.ppf(stats.norm.cdf(z))
        assert problem.physical(np.array([z], float))["scale"] == pytest.approx(
            expected, rel=1e-7, abs=0
        )


def drawn(crack, names, details=None):
    data = cf.example("daniels").to_dict()
    data["crack"] |= crack
    if details:
        data["details"] = details
        for member in data["daniels"]["members"][3:]:
            member["detail"] = "other"
    problem = CollapseProblem(cf.Model.from_dict(data), 0, 1, None)
    points = [problem.physical(u) for u in problem.draw(problem.sampler("test"), 0, 12_000)]
    return np.array([[point[name] for point in points] for name in names])


@pytest.mark.parametrize("between", [-0.1, 0.6, 1])
def test_between_members_is_a_pearson_correlation(between):
    a0 = {"distribution": "exponential", "mean": 0.11, "between_members": between}
    first, last = drawn({"a0": a0}, ["a0[1]", "a0[6]"], {"other": {"scf": 2}})
    assert np.corrcoef(first, last)[0, 1] == pytest.approx(between, abs=0.03)
    assert stats.kstest(last, stats.expon(scale=0.11).cdf).pvalue > 1e-4


def test_a_detail_with_its_own_distribution_is_its_own_population():
    a0 = lognormal(0.1, 0.3, between_members=1)
    values = drawn({"a0": a0}, ["a0[1]", "a0[2]", "a0[5]", "a0[6]"], {"other": {"a0": a0}})
    np.testing.assert_allclose(np.corrcoef(values), np.kron(np.eye(2), np.ones((2, 2))), atol=0.04)


def test_ties_of_m_to_C():
    linear = {"linear_in": "C", "mean": 3, "cov": 0.02, "correlation": -0.97}
    C, m = drawn({"m": linear}, ["C[2]", "m[2]"])
    np.testing.assert_allclose(m, 3 - 0.97 * 0.06 * (C / 1.36e-13 - 1) / 0.533)

    tied = {
        "C": lognormal(1e-13, 0.5, between_members=0.3),
        "m": lognormal(3, 0.02, with_C=-0.7, between_members=0.4),
    }
    correlation = np.corrcoef(drawn(tied, ["C[1]", "m[1]", "C[2]", "m[2]"]))
    np.testing.assert_allclose(correlation[[0, 0, 1], [1, 2, 3]], [-0.7, 0.3, 0.4], atol=0.035)


CRACKS = [
    {},
    {"geometry": "edge", "width": 40, "a0": lognormal(1.5, 1.2)},
    {"m": {"linear_in": "C", "mean": 3, "cov": 0.05, "correlation": -0.97}},
    {"m": lognormal(3, 0.05, with_C=-0.8), "a0": lognormal(0.2, 0.7, between_members=1)},
    {"C": {"distribution": "normal", "mean": 2e-13, "cov": 0.32}, "m": 3, "a0": 0.2},
    {
        "model_factor": {"distribution": "gumbel", "mean": 1, "cov": 0.3, "between_members": 0.5},
        "a0": {"distribution": "uniform", "lower": 0, "upper": 0.6, "between_members": -0.05},
    },
    {"threshold": lognormal(40, 0.4), "stage_a": {"C": lognormal(1e-17, 1), "m": 5}},
]


@pytest.mark.parametrize("seed", range(len(CRACKS)))
@pytest.mark.parametrize("inspected", [False, True])
def test_screening_never_changes_an_outcome(seed, inspected):
    data = random_truss(seed, 2 + seed % 2)
    data["crack"] |= CRACKS[seed]
    data["details"] = {"thin": {"critical": 12, "scf": 1.2}}
    data["truss"]["members"][2]["detail"] = "thin"
    data["loading"]["moving"][0]["counting"] = "rainflow" if seed % 2 else "range"
    if seed % 3 == 0:
        data["loading"]["cyclic"][0]["spectrum"] = {
            "model": "histogram",
            "ranges": [0.5, 2],
            "shares": [0.9, 0.1],
        }
    assert_screening_changes_nothing(data, seed, inspected, 8000)


@pytest.mark.parametrize("variant", ["plain", "two stages", "overload", "two lanes"])
@pytest.mark.parametrize("inspected", [False, True])
def test_bounds_on_the_ranges_of_a_long_truss_never_change_an_outcome(variant, inspected):
    data = long_girder(80)
    if variant == "two stages":
        data["crack"] |= CRACKS[-1]
    if variant == "overload":
        weights = [{"node": f"t{i}", "fy": -2e4} for i in range(81)]
        data["loading"]["permanent"] = {"forces": weights}
        data["truss"] |= {"tension_strength": 220, "compression_strength": 200}
        data["crack"]["needs_tension"] = True
    if variant == "two lanes":
        data["loading"]["moving"][0]["direction"] = "both"
        data["loading"]["cyclic"] = [{"cycles": 1e5, "forces": [{"node": "t13", "fy": -5e4}]}]
        data["collapse"] = {"displacement": 25}
    assert_screening_changes_nothing(data, 0, inspected, 400)


def long_girder(panels):
    nodes = [
        {"id": f"{c}{i}", "x": 2000 * i, "y": y, "fix": "xy" * (c == "b" and i % 8 == 0)}
        for i in range(panels + 1)
        for c, y in (("t", 0), ("b", -2000))
    ]
    ends = [(f"t{i}", f"b{i}") for i in range(panels + 1)]
    ends += [(f"{a}{i}", f"{b}{i + 1}") for i in range(panels) for a, b in ("tt", "bb", "tb")]
    areas = np.random.default_rng(0).uniform(1000, 3000, len(ends))
    data = random_truss(0)
    data["truss"] |= {
        "nodes": nodes,
        "members": [
            {"id": k, "from": a, "to": b, "area": areas[k]} for k, (a, b) in enumerate(ends)
        ],
    }
    axles = [{"load": 1e4 * (i + 1), "offset": 1300 * i} for i in range(3)]
    path = [f"t{i}" for i in range(panels + 1)]
    data["loading"] |= {"cyclic": [], "moving": [{"cycles": 1e6, "path": path, "axles": axles}]}
    return data


def assert_screening_changes_nothing(data, seed, inspected, samples):
    bare = CollapseProblem(cf.Model.from_dict(data), seed, None, None)
    lives = bare.horizon * np.exp(bare.limit_state(bare.draw(bare.sampler("pilot"), 0, 200)))
    data["horizon"] = horizon = np.quantile(lives, max(0.1, 200 / samples), method="lower")
    data["inspection"] = {
        "pod": "dnv-good",
        "members": bare.ids[::2],
        "times": [horizon / 3, horizon / 2],
    }
    model = cf.Model.from_dict(data)
    visits = planned_visits(model._spec.inspection) if inspected else None
    problem = CollapseProblem(model, seed, None, None, visits)

    def outcomes(screen):
        events = problem.simulator.run_range(
            problem.sampler("test"), 5, samples, problem.options(screen=screen)
        )
        numbers, time, first_time = events.sample, events.time, events.first_time
        distinct, indices = events.sequences()
        broke = np.isfinite(first_time)
        return numbers[broke].tolist(), [distinct[i] for i in indices[broke]], time[broke]

    screened, full = outcomes(True), outcomes(False)
    assert screened[:2] == full[:2]
    np.testing.assert_allclose(screened[2], full[2], rtol=1e-7)
    assert np.isfinite(full[2]).sum() > 20


@pytest.mark.parametrize("name", ["bridge97", "daniels", "highway"])
def test_every_vector_path_agrees_with_the_portable_one(name):
    results = []
    try:
        for path in _core.vector_paths():
            _core.select_vector_path(path)
            result = cf.monte_carlo(cf.example(name), samples=20_000)
            results.append((result.sequences, result.member_risks))
    finally:
        _core.select_vector_path(_core.vector_paths()[-1])
    assert all(result == results[0] for result in results)


def test_normal_numbers_are_normal_and_independent():
    u = _core.Sampler(50, 7, 0, [], [], []).draw(np.arange(40_000), 0)
    assert stats.kstest(u.ravel(), "norm").pvalue > 1e-4
    assert np.abs(np.corrcoef(np.hstack([u[1:], u[:-1]]).T) - np.eye(100)).max() < 5 / 200
    tail = np.abs(u[np.abs(u) > 3.2])
    assert stats.kstest(tail, stats.truncnorm(3.2, np.inf).cdf).pvalue > 1e-4
    assert len(tail) == pytest.approx(2 * stats.norm.sf(3.2) * u.size, rel=0.08)
