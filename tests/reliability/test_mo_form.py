"""MO-FORM against closed forms, the reference design points and independent searches."""

import json
import math
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from problems import standard
from scipy import optimize, stats

import crackfall as cf

DATA = Path(__file__).parent.parent / "data"
BETAS = [0, 1, 1.42, 2, 3, 4]
LEAST_G = {
    ("x1", "x2"): [47696, 27345, 20190, 10705, -6646, -26921],
    ("x2", "x3"): [47696, 26472, 19097, 9664, -6183, -23182],
}


def simple(pair):
    variables = {
        "x1": cf.Lognormal(mean=250, cov=0.2),
        "x2": cf.Normal(mean=100, cov=1 / 3),
        "x3": cf.Normal(mean=120, cov=1 / 3),
    }
    return cf.Problem(
        variables=variables,
        limit_state=lambda x1, x2, x3: x1**2 - (x2**2 + x3**2 - x2 * x3),
        correlation={pair: 0.3},
    )


@cache
def front_of(name):
    return cf.mo_form(cf.example(name), threads=1)


@pytest.mark.parametrize("pair", LEAST_G)
def test_the_simple_example(pair):
    result = cf.mo_form(simple(pair))
    assert result.beta_at(LEAST_G[pair]) == pytest.approx(BETAS, abs=0.01)
    assert result.level_at(BETAS) == pytest.approx(LEAST_G[pair], abs=20)


@pytest.mark.filterwarnings("ignore::crackfall.ConvergenceWarning")
def test_the_plain_front_comes_near_in_three_dimensions():
    result = cf.mo_form(simple(("x1", "x2")), 200, 200, refine=False)
    errors = result.beta_at(LEAST_G["x1", "x2"]) - BETAS
    assert errors.min() > -0.01
    assert errors.max() < 0.1
    assert len(result.front) > 300


@pytest.mark.filterwarnings("ignore::crackfall.ConvergenceWarning")
def test_the_plain_front_starts_from_a_latin_hypercube_next_to_the_origin():
    batches = []

    def limit_state(a, b):
        batches.append(np.column_stack([a, b]))
        return 3 - a

    cf.mo_form(standard(limit_state), 40, 1, refine=False, samples=0)
    first = next(batch for batch in batches if len(batch) == 40)
    assert np.hypot(*first.T) == pytest.approx(0.01)
    assert (first > 0).sum(axis=0).tolist() == [20, 20]


def test_the_plain_front_owns_up_in_many_dimensions():
    with pytest.warns(cf.ConvergenceWarning, match="unrefined"):
        result = cf.mo_form(cf.example("frame20"), generations=30, refine=False, threads=1)
    assert result.beta > 2.1645 + 0.05


@pytest.mark.parametrize("name", ["daniels", "frame20", "bridge97"])
def test_the_reference_design_points(name):
    result, model = front_of(name), cf.example(name)
    for known in json.loads((DATA / f"{name}.answers.json").read_text())["design_points"]:
        assert result.beta_at(known["horizon"]) == pytest.approx(known["beta_best_known"], abs=0.01)
    assert result.beta == result.beta_at(model.horizon)
    # Each point is real: its variables give its time and its sequence.
    for point in result.front[::4]:
        x = point.design_point
        values = {key: [[x[f"{key}[{i}]"] for i in model.members]] for key in ("C", "m", "a0")}
        run = model.cascade(**values, scale=[x["scale"]])
        assert run.time[0] == pytest.approx(point.level, rel=1e-6)
        assert np.linalg.norm(point.u) <= abs(point.beta) + 1e-9


def test_long_lives_agree_with_form():
    model = cf.example("daniels")
    other = cf.form(model, horizon=2e4, threads=1)
    assert front_of("daniels").beta_at(2e4) == pytest.approx(other.beta, abs=0.03)
    assert other.beta < -0.5


def test_a_product_of_lognormals_is_exact():
    variables = {"r": cf.Lognormal(mean=3, cov=0.3), "s": cf.Lognormal(mean=2, cov=0.4), "k": 1.0}
    result = cf.mo_form(cf.Problem(variables=variables, limit_state=lambda r, s, k: r * s - k))
    parts = np.log1p(np.array([0.3, 0.4]) ** 2)
    exact = stats.lognorm(math.sqrt(parts.sum()), -1, 6 * math.exp(-parts.sum() / 2))
    levels = exact.ppf([1e-9, 1e-4, 0.1, 0.5, 0.8, 0.9999])
    assert result.cdf(levels) == pytest.approx(exact.cdf(levels), rel=0.005)
    assert result.pdf(levels) == pytest.approx(exact.pdf(levels), rel=0.005)
    mean, variance, skewness, excess = exact.stats("mvsk")
    assert result.moments() == pytest.approx((mean, variance**0.5, skewness, excess + 3), rel=0.002)
    assert list(result.importance(2).values()) == pytest.approx([*parts / parts.sum(), 0], abs=0.01)
    assert (result.cdf(-2), result.cdf(1e9), result.pdf(-2)) == (0, 1, 0)


def test_the_sampled_curve_and_its_plots_are_those_of_the_performance():
    """The union of two modes, of which the front sees one."""
    result = cf.mo_form(standard(lambda a, b: np.minimum(2 - a, 2 - b)), 20, 5, samples=40_000)
    levels, shares = result.sampled_cdf.T
    assert shares == pytest.approx(1 - stats.norm.cdf(2 - levels) ** 2, abs=0.01)
    _, _, cdf, tail, pdf, *variables = result.plot().axes
    level, first_order = tail.lines[0].get_data()
    assert first_order == pytest.approx(stats.norm.sf(2 - level), rel=0.02)
    assert np.isin(cdf.lines[1].get_ydata(), shares).all()
    densities, edges, _ = pdf.patches[0].get_data()
    middles = 2 - (edges[1:] + edges[:-1]) / 2
    assert densities == pytest.approx(
        2 * stats.norm.pdf(middles) * stats.norm.cdf(middles), abs=0.03
    )
    for axes in variables:
        values = [point.design_point[axes.get_ylabel()] for point in result.front]
        assert axes.lines[0].get_ydata().tolist() == values


def test_the_density_of_a_life_adds_up_to_its_cdf():
    result, times = front_of("frame20"), np.linspace(2, 30, 4001)
    area = np.trapezoid(result.pdf(times), times)
    assert area == pytest.approx(result.cdf(30) - result.cdf(2), rel=1e-3)


def test_importance_changes_hands_with_the_mode():
    result = cf.mo_form(standard(lambda a, b: np.minimum(3 - a, 6 - 2 * b)))
    assert result.beta_at([2, 0.1, -0.1, -4]) == pytest.approx([1, 2.9, 3.05, 5], abs=0.005)
    assert result.importance(1)["a"] > 0.99
    assert result.importance(-1)["b"] > 0.99


@pytest.mark.parametrize(
    ("limit_state", "beta"),
    [
        (lambda a, b: -1 - a, -1),
        (lambda a, b: 3 - a * b, math.sqrt(6)),
        (lambda a, b: 9 - a, 9),
        (lambda a, b: np.maximum(2 - a, 2 - b), math.sqrt(8)),
        (lambda a, b: np.where(a + b > 3, -1.0, 1.0), 3 / math.sqrt(2)),
        (lambda a, b: (a - 2) ** 2 + b**2 - 1, 1),
        (lambda a, b: np.exp(a), math.inf),
    ],
    ids=["origin fails", "saddle", "far", "kink", "jump", "hollow", "never"],
)
def test_awkward_limit_states(limit_state, beta):
    assert cf.mo_form(standard(limit_state), 40, 10).beta == pytest.approx(beta, abs=0.005)


def test_the_negative_half_matches_a_search_on_the_circle():
    def g(a, b):
        return 4 - a + 0.2 * b**2 + np.sin(b)

    def highest(radius):
        return -optimize.brute(
            lambda t: -g(radius * np.cos(t[0]), radius * np.sin(t[0])),
            [(0, 7)],
            Ns=200,
            full_output=True,
        )[1]

    assert cf.mo_form(standard(g)).beta_at([highest(r) for r in (0.7, 2.2, 4.4)]) == pytest.approx(
        [-0.7, -2.2, -4.4], abs=0.005
    )


def test_an_undefined_region_ends_the_front_or_is_an_error():
    def rooted(shift):
        return standard(lambda a, b: np.where(a > -shift, np.abs(a + shift) ** 0.5, np.nan) - 1.5)

    result = cf.mo_form(rooted(5))
    assert result.beta == pytest.approx(2.75, abs=0.005)
    assert "undefined" in result.message
    assert math.isnan(result.beta_at(-3))
    with pytest.raises(cf.InputError, match="NaN"):
        cf.mo_form(rooted(1))


def test_a_threshold_lets_some_samples_live_for_ever():
    data = cf.example("daniels").to_dict()
    data["crack"]["threshold"] = 130
    model = cf.Model.from_dict(data)
    result = cf.mo_form(model, threads=1)
    assert result.level_at(0) == result.moments().mean == math.inf
    assert result.beta_at(1e12) == pytest.approx(
        cf.form(model, horizon=1e12, threads=1).beta, abs=0.02
    )


def test_threads_pickles_and_files_change_nothing(tmp_path):
    result = front_of("daniels")
    assert cf.mo_form(cf.example("daniels"), threads=2) == result
    result.save(tmp_path / "front.json")
    for copy in cf.load_result(tmp_path / "front.json"), pickle.loads(pickle.dumps(result)):
        assert copy == result
        assert copy.cdf(900) == result.cdf(900)
    json.dumps(result.to_dict(), allow_nan=False)
    assert "a0[1]" in str(result)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cf.mo_form(cf.example("daniels"), population=1), "population = 1"),
        (lambda: cf.mo_form(cf.example("daniels"), generations=0), "generations = 0"),
        (lambda: cf.mo_form(cf.example("daniels"), samples=-1), "samples = -1"),
        (lambda: cf.mo_form(cf.example("daniels"), refine="no"), "refine = 'no'"),
        (lambda: cf.mo_form(simple(("x1", "x2")), horizon=3), "only a Model"),
        (lambda: front_of("daniels").level_at(9), "from -8 to 8"),
        (lambda: front_of("daniels").importance(1e-9), "must lie on the front"),
        (lambda: front_of("daniels").cdf(math.nan), "level = nan"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(cf.InputError, match=words):
        call()


def test_a_model_lists_the_sequence_at_its_horizon():
    model = cf.example("daniels")
    result, nearest = cf.mo_form(model, population=20, generations=5), cf.form(model)
    (sequence,) = result.sequences
    assert sequence.probability == result.pf
    ties = [p.members for p in nearest.design_points if p.beta < nearest.beta + 0.01]
    assert sequence.members in ties
