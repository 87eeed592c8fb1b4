import math
import pickle

import numpy as np
import pytest
from plain import answers, errors_apart
from problems import HIDDEN, REFERENCE, standard
from scipy import stats

import crackfall as cf


def lecture(**options):
    return cf.Problem(
        {"x1": cf.Normal(mean=5, std=2), "x2": cf.Normal(mean=3, std=5)},
        lambda x1, x2: 0.5 * x1**2 - x2 + 3 * np.sin(2 * x1),
        {("x1", "x2"): 0.5},
        **options,
    )


@pytest.mark.parametrize("gradient", [None, lambda x1, x2: [x1 + 6 * math.cos(2 * x1), -1]])
def test_the_lecture_example(gradient):
    result = cf.form(lecture(gradient=gradient))
    first = result.history[1]
    assert (first.step, first.g) == (0.5, pytest.approx(7.4205, abs=1e-4))
    assert first.u == pytest.approx([0.3987, 0.6720], abs=1e-4)
    assert [point.beta for point in result.design_points[:2]] == pytest.approx(
        [1.1738, 1.7959], abs=1e-4
    )
    assert result.design_point == pytest.approx({"x1": 2.7877, "x2": 1.9355}, abs=1e-3)
    assert cf.form(lecture(gradient=gradient), starts=1).beta == pytest.approx(1.7959, abs=1e-4)
    assert errors_apart(cf.analyze(lecture()), 0.073527) < 4


@pytest.mark.parametrize(
    ("limit_state", "betas"),
    [
        (lambda a: -1 - a, [-1]),
        (lambda a: a - 5000, [-5000]),
        (lambda a: a, [0]),
        (lambda a: 9 - a, [9]),
        (lambda a, b: 3 - a * b, [6**0.5] * 2),
        (lambda a, b: 3 - a - b**2 / 2, [5**0.5] * 2),
        (lambda a, b: 1e-12 * (2 - a), [2]),
        (lambda a, b: np.maximum(2 - a, 1 - b), [5**0.5]),
    ],
)
def test_awkward_limit_states(limit_state, betas):
    result = cf.form(standard(limit_state))
    assert [point.beta for point in result.design_points] == pytest.approx(betas, abs=1e-4)
    assert result.pf == pytest.approx(stats.norm.sf(betas[0]), rel=1e-3, abs=0)


def test_plain_hlrf_takes_the_full_step_that_the_lecture_rejects():
    with pytest.warns(cf.ConvergenceWarning, match='"improved-hlrf"`, which may converge'):
        result = cf.form(lecture(), algorithm="hlrf", starts=1)
    assert result.history[1].u == pytest.approx([0.80, 1.34], abs=5e-3)
    assert result.history[1].g == pytest.approx(12.68, abs=5e-3)
    assert {iterate.step for iterate in result.history[1:]} == {1}


def test_modified_hlrf_lowers_its_merit_at_every_step():
    def gradient(u):
        x1 = 5 + 2 * u[0]
        return np.array([x1 + 6 * math.cos(2 * x1), -1]) @ [[2, 0], [2.5, 18.75**0.5]]

    def merit(iterate, c):
        normal = gradient(iterate.u) / np.linalg.norm(gradient(iterate.u))
        return np.square(iterate.u - normal @ iterate.u * normal).sum() + c * iterate.g**2

    result = cf.form(lecture(), algorithm="modified-hlrf", starts=1)
    assert result.beta == pytest.approx(1.1738, abs=1e-4)
    for before, after in zip(result.history, result.history[1:], strict=False):
        c = 1 / np.square(gradient(before.u)).sum()
        assert merit(after, c) < merit(before, c)


@pytest.mark.parametrize("algorithm", ["hlrf", "modified-hlrf"])
def test_all_searches_agree_where_they_converge(algorithm):
    for subject in REFERENCE["RP8"][0], lecture(), cf.example("daniels"):
        expected = cf.form(subject, starts=4 if isinstance(subject, cf.Model) else 16).beta
        assert cf.form(subject, algorithm=algorithm).beta == pytest.approx(expected, abs=1e-4)


def test_mvfosm_uses_the_means_and_depends_on_the_wording():
    assert cf.form(lecture(), algorithm="mvfosm").beta == pytest.approx(7.8679 / 5.0348, 1e-4)
    variables, tie = {"r": cf.Lognormal(10, 2), "s": cf.Gumbel(4, 1)}, {("r", "s"): 0.5}
    difference, ratio = (
        cf.form(cf.Problem(variables, g, tie), algorithm="mvfosm")
        for g in (lambda r, s: r - s, lambda r, s: r / s - 1)
    )
    assert difference.beta == pytest.approx(6 / math.sqrt(4 + 1 - 2))
    assert ratio.beta == pytest.approx(1.5 / math.sqrt(0.5**2 + 0.625**2 - 0.5 * 0.625))
    assert str(ratio).startswith("By the mean-value method")
    with pytest.warns(cf.ConvergenceWarning, match="no slope at the means"):
        assert math.isnan(cf.form(standard(lambda a, b: 3 - a * b), algorithm="mvfosm").beta)


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (lecture(), {"algorithm": "newton"}, "must be one of"),
        (lecture(), {"algorithm": "mvfosm", "starts": 3}, "makes no search"),
        (cf.example("daniels"), {"algorithm": "mvfosm"}, "needs a Problem"),
        (cf.Problem({"a": stats.cauchy()}, lambda a: 9 - a), {"algorithm": "mvfosm"}, "finite"),
    ],
)
def test_bad_algorithms(subject, options, message):
    with pytest.raises(cf.InputError, match=message):
        cf.form(subject, **options)


def test_the_design_point_behind_a_step():
    problem = HIDDEN["step"][0]
    for seed in range(5):
        assert cf.form(problem, seed=seed).design_points[0].u == pytest.approx([1, 4], abs=1e-4)
    with pytest.warns(cf.ConvergenceWarning, match="behind a jump"):
        assert cf.form(problem, algorithm="hlrf").beta == pytest.approx(17**0.5, abs=0.2)


def test_a_variable_without_scatter():
    variables = {"r": cf.Normal(4, 1), "k": stats.bernoulli(0.0)}
    result = cf.sorm(cf.Problem(variables, lambda r, k: r - k))
    assert result.beta == pytest.approx(4)
    assert math.isnan(result.beta_sensitivity.std["k"])
    with pytest.raises(cf.InputError, match="'k' has no scatter"):
        cf.Problem(variables, lambda r, k: r - k, {("r", "k"): 0.2})


def test_full_correlation_says_what_to_do():
    with pytest.raises(cf.InputError, match=r"'a', 'b' are fully correlated.*one variable fewer"):
        standard(lambda a, b: 6 - a - b, correlation={("a", "b"): 1})


class Strength(cf.Normal):
    def __init__(self, nominal):
        super().__init__(nominal, cov=0.1)


class Labelled(cf.Model):
    pass


def test_subclasses():
    result = cf.form(cf.Problem({"r": Strength(10)}, lambda r: r - 7))
    assert (result.beta, result.beta_sensitivity.mean["r"]) == pytest.approx((3, 1))
    model = Labelled.from_dict(cf.example("daniels").to_dict())
    model.label = "mine"
    copy = pickle.loads(pickle.dumps(model))
    assert (type(copy), copy.label, copy) == (Labelled, "mine", model)


def test_impossible_failure_says_why():
    problem = cf.Problem({"r": cf.Uniform(2, 3), "s": cf.Uniform(0, 1)}, lambda r, s: r - s)
    for method in (cf.form, cf.sorm):
        with pytest.warns(cf.ConvergenceWarning, match="Failure may be impossible"):
            result = method(problem)
        assert (result.converged, result.to_dict()["pf"], result.design_points) == (False, None, ())


def test_importances_and_idle_variables():
    variables = {"r": cf.Normal(10, 1), "idle": cf.Gumbel(1, 1), "s": cf.Normal(4, 2), "c": 1}
    result = cf.form(cf.Problem(variables, lambda r, s, c: r - s - c, {("r", "s"): 0.25}))
    assert result.beta == pytest.approx(2.5)
    assert result.gamma == pytest.approx(
        {"r": -(0.2**0.5), "idle": 0, "s": 0.8**0.5, "c": 0}, abs=1e-6
    )
    assert result.alpha == pytest.approx(
        {"r": -0.25, "idle": 0, "s": 15**0.5 / 4, "c": 0}, abs=1e-6
    )


def test_sensitivities_equal_finite_differences():
    kinds = {"r": cf.Lognormal, "s": cf.Gumbel, "t": cf.Weibull}
    moments = {"r": np.array([30.0, 9]), "s": np.array([6.0, 2]), "t": np.array([3.0, 1.5])}

    def solved(name="r", change=0):
        variables = {key: kinds[key](*moments[key] + change * (key == name)) for key in kinds}
        return cf.form(
            cf.Problem(variables, lambda r, s, t: r - s - t, {("r", "t"): 0.6}), starts=1
        )

    result = solved()
    for name in kinds:
        for by, step in zip(("mean", "std"), 1e-3 * np.eye(2), strict=True):
            high, low = solved(name, step), solved(name, -step)
            slope = getattr(result.beta_sensitivity, by)[name]
            assert slope == pytest.approx((high.beta - low.beta) / 2e-3, rel=2e-3)
            slope = getattr(result.pf_sensitivity, by)[name]
            assert slope == pytest.approx((high.pf - low.pf) / 2e-3, rel=2e-3)


@pytest.mark.parametrize("name", ["daniels", "frame20", "bridge97"])
def test_design_points_of_models(name):
    model = cf.example(name)
    for reference in answers(name)["design_points"]:
        result = cf.form(model, horizon=reference["horizon"])
        assert result.beta == pytest.approx(reference["beta_best_known"], abs=1e-3)
        point = result.design_point
        values = {key: [point[f"{key}[{i}]"] for i in model.members] for key in ("C", "m", "a0")}
        run = model.cascade(**values, scale=point["scale"])
        assert run.time[0] == pytest.approx(reference["horizon"], rel=1e-4)
        assert run.sequences[0] == result.design_points[0].members
        assert set(run.sequences[0]) == set(reference["members"])


def test_a_models_sensitivities_add_up_to_a_change_in_its_file():
    def solved(change=0):
        data = cf.example("daniels").to_dict()
        data["crack"]["a0"] |= {"mean": 0.11 + change, "between_members": 0.5}
        data["crack"]["m"]["with_C"] = -0.5
        return cf.form(cf.Model.from_dict(data))

    total = sum(value for name, value in solved().beta_sensitivity.mean.items() if "a0" in name)
    assert total == pytest.approx((solved(1e-3).beta - solved(-1e-3).beta) / 2e-3, rel=5e-3)


def test_form_copes_with_a_threshold():
    model = cf.example("highway")
    result = cf.form(model, starts=3)
    assert result.history[-1].g <= 0
    assert result.beta == pytest.approx(cf.monte_carlo(model, samples=30_000).beta, abs=0.3)


def test_sorm_on_a_paraboloid():
    result = cf.sorm(standard(lambda a, b, c: 3 - a + 0.2 * b**2 - 0.05 * c**2, "abc"))
    assert result.curvatures == pytest.approx([-0.1, 0.4], abs=1e-4)
    assert result.pf_breitung == pytest.approx(stats.norm.sf(3) / math.sqrt(0.7 * 2.2), rel=1e-4)
    hazard = stats.norm.pdf(3) / stats.norm.sf(3)
    assert result.pf == pytest.approx(
        stats.norm.sf(3) / math.sqrt((1 - 0.1 * hazard) * (1 + 0.4 * hazard)), rel=1e-4
    )
    flipped = cf.sorm(standard(lambda a, b, c: a - 3 - 0.2 * b**2 + 0.05 * c**2, "abc"))
    assert 1 - flipped.pf == pytest.approx(result.pf, rel=1e-4)


@pytest.mark.parametrize(
    "stored",
    [lambda x: np.round(x, 6), lambda x: np.round(x, 3), np.float32, lambda x: float(f"{x:.5g}")],
)
@pytest.mark.parametrize("starts", [1, 16])
def test_sorm_on_a_rounded_limit_state(stored, starts):
    problem = standard(lambda a, b, c: 3 + 0.6 * c - stored(0.8 * a + 0.1 * b * b), "abc")
    result = cf.sorm(problem, starts=starts)
    assert result.pf_form == pytest.approx(stats.norm.sf(3), rel=5e-3)
    assert result.curvatures == pytest.approx([-0.2, 0], abs=5e-3)


def test_sorm_improves_on_form():
    problem, pf = REFERENCE["RP8"]
    assert cf.sorm(problem).pf == pytest.approx(pf, rel=0.03)
    result = cf.sorm(cf.example("daniels"), horizon=300)
    assert result.pf == pytest.approx(3.15e-6, rel=0.05)
    assert result.pf_form != pytest.approx(3.15e-6, rel=0.1)


@pytest.mark.parametrize(
    ("limit_state", "why"),
    [
        (lambda a, b: 9 - a**2 - b**2, "1 \\+ βκ"),
        (lambda a, b: np.maximum(2 - a, 1 - b), "kink"),
        (lambda a, b: 3 - np.round(a + 0.1 * b * b, 2), "too few digits"),
    ],
)
def test_sorm_says_where_it_does_not_apply(limit_state, why):
    with pytest.warns(cf.ConvergenceWarning, match=why):
        result = cf.sorm(standard(limit_state))
    assert 0 < result.pf == result.pf_form
