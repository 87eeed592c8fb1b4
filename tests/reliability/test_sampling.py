import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from plain import answers, errors_apart
from problems import HIDDEN, OTHERS, REFERENCE, Φ, many, standard
from scipy import interpolate, stats

import crackfall as cf
from crackfall.reliability.importance.adaptive import Options
from crackfall.reliability.problems.rare_event_problem import RareEventProblem

ALL = REFERENCE | OTHERS


@pytest.mark.parametrize("name", ALL)
def test_analyze_needs_no_tuning(name):
    problem, pf = ALL[name]
    result = cf.analyze(problem, cov=0.03)
    assert result.cov <= 0.03
    assert errors_apart(result, pf) < 4
    assert result.method.replace("-", " ") in result.message.lower()


@pytest.mark.parametrize("method", [cf.importance_sampling, cf.subset_simulation])
@pytest.mark.parametrize("name", ["RP8", "RP55", "RP63", "RP107", "RP111", "four-branch"])
def test_each_method(method, name):
    problem, pf = ALL[name]
    assert errors_apart(method(problem, cov=0.05), pf) < 4


@pytest.mark.parametrize("name", ["daniels", "frame20", "bridge97"])
def test_short_horizons(name):
    reference = answers(name)["short_horizon"]
    result = cf.analyze(cf.example(name), cov=0.03, horizon=reference["horizon"])
    assert errors_apart(result, reference["pf"], reference["pf_se"]) < 4
    assert result.sequences[0].members == tuple(answers(name)["design_points"][0]["members"])
    assert sum(s.probability for s in result.sequences) == pytest.approx(result.pf)


def test_a_search_that_is_cut_short_is_not_believed(monkeypatch):
    monkeypatch.setattr(
        Options, "for_cov", lambda cov: Options(most_rounds=2, search_evaluations=0)
    )
    problem, pf = many(lambda x: 5 - x.max(axis=0), 30), 1 - Φ(5) ** 30
    with pytest.warns(cf.ConvergenceWarning, match="still finding failure regions"):
        cf.importance_sampling(problem, cov=0.1, samples=5000)
    result = cf.analyze(problem, cov=0.1)
    assert result.method == "subset"
    assert errors_apart(result, pf) < 4


@pytest.mark.parametrize("name", HIDDEN)
def test_a_region_that_no_slope_leads_to_is_found_on_every_seed(name):
    problem, pf = HIDDEN[name]
    for seed in range(5):
        result = cf.analyze(problem, cov=0.08, seed=seed)
        assert errors_apart(result, pf) < 4
        assert "points in all directions" in result.message


def test_subset_simulation_that_misses_a_step_is_not_believed():
    problem = standard(lambda a, b: np.where(b < 5.5, 7, -5) - a)
    with pytest.warns(cf.ConvergenceWarning, match=r"Do not rely.* gives [12]\.\d+e-08"):
        cf.subset_simulation(problem, cov=0.2)


def test_a_rare_value_keeps_its_correlation():
    chances = np.array([0.7, 1e-7, 0.3 - 1e-7])
    variables = {"k": stats.rv_discrete(values=([0, 1, 2], chances)), "r": cf.Normal(0, 1)}
    problem = cf.Problem(variables, lambda k, r: np.where(k == 1, 2, 7) - r, {("k", "r"): 0.6})
    # The rare value stands at one z, given which r is normal.
    rho, z = problem.jacobian([0, 0])[1, 0], stats.norm.ppf(0.7)
    pf = 1e-7 * Φ((rho * z - 2) / math.sqrt(1 - rho**2)) + Φ(-7)
    result = cf.analyze(problem, cov=0.05)
    assert errors_apart(result, pf) < 4
    assert "at the values of 'k'" in result.message


def test_the_sorted_values_of_a_discrete_variable_keep_their_probabilities():
    chances = np.array([0.1, 0.02, 0.2, 0.3, 0.01, 0.25, 0.12])
    variable = stats.rv_discrete(values=(range(7), chances))
    problem = cf.Problem({"k": variable}, lambda k: k)
    evenly = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)[:, None]
    values = RareEventProblem(problem, 0, 1).limit_state(evenly).astype(int)
    assert np.bincount(values) == pytest.approx(1000 * chances)
    assert list(dict.fromkeys(values)) == [1, 0, 2, 3, 5, 6, 4]


def test_subset_simulation_of_a_model_gives_sequences():
    reference = answers("daniels")["short_horizon"]
    result = cf.subset_simulation(cf.example("daniels"), cov=0.1, horizon=300)
    assert errors_apart(result, reference["pf"], reference["pf_se"]) < 4
    assert result.sequences[0].members == ("1",)


def test_samplers_cope_with_structures_that_never_collapse():
    model = cf.example("highway")
    plain = cf.monte_carlo(model, cov=0.07)
    for method in (cf.importance_sampling, cf.subset_simulation):
        assert errors_apart(method(model, cov=0.1), plain.pf, plain.pf * plain.cov) < 4


METHODS = [cf.analyze, cf.importance_sampling, cf.subset_simulation]


@pytest.mark.parametrize("method", [*METHODS, lambda x: cf.monte_carlo(x, samples=1000)])
def test_impossible_and_certain_failure(method):
    impossible = cf.Problem({"r": cf.Uniform(2, 3), "s": cf.Uniform(0, 1)}, lambda r, s: r - s)
    with pytest.warns(cf.ConvergenceWarning, match="No failure was seen"):
        result = method(impossible)
    assert (result.pf, result.converged, result.interval[0]) == (0, False, 0)
    assert 0 < result.interval[1] < 0.004
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["beta"] is None
    assert method(standard(lambda a: a - 5000)).pf == 1


@pytest.mark.parametrize("method", [*METHODS, cf.form])
def test_nan_is_an_error_that_shows_the_point(method):
    with pytest.raises(cf.InputError, match=r"NaN at a=-\d"):
        method(standard(lambda a: 2 - np.sqrt(a), "a"))
    with pytest.raises(cf.InputError, match=r"NaN at a=\d"):
        method(standard(lambda a: np.where(a > 3.9, np.nan, 4.5 - a), "a"))


def test_a_limit_state_may_be_undefined_where_nothing_is_likely():
    problem = cf.Problem({"x": cf.Normal(10, 1)}, lambda x: math.sqrt(x) - math.sqrt(6))
    assert errors_apart(cf.analyze(problem, cov=0.05), 3.167124e-5) < 4


@pytest.mark.parametrize("method", METHODS)
def test_samples_may_stray_where_it_is_undefined(method):
    variables = {"r": cf.Normal(300, 45), "s": cf.Normal(150, 15)}
    result = method(cf.Problem(variables, lambda r, s: np.log(r / s)), cov=0.05)
    assert errors_apart(result, Φ(-150 / math.hypot(45, 15))) < 4


def test_a_table_may_refuse_points_that_do_not_matter():
    def problem(end):
        table = interpolate.interp1d([-end, end], [2.2 + end, 2.2 - end])
        return standard(lambda a: table(a), "a")

    assert errors_apart(cf.analyze(problem(4.8)), Φ(-2.2)) < 4
    with pytest.raises(ValueError, match="interpolation range"):
        cf.importance_sampling(problem(3.5))


def test_a_problem_continues_from_a_checkpoint_and_on_workers(tmp_path):
    problem, path = HIDDEN["rare load"][0], tmp_path / "run.json"
    with ThreadPoolExecutor(2) as pool:
        first = cf.analyze(problem, 0.05, checkpoint=path, executor=pool)
    assert first == cf.analyze(problem, 0.05, checkpoint=path) == cf.analyze(problem, 0.05)


def test_wrong_shapes_and_exceptions():
    with pytest.raises(cf.InputError, match=r"shape \(2, \d+\) .* a="):
        cf.analyze(standard(lambda a, b: np.array([a, b])))
    with pytest.raises(cf.InputError, match="returned bool"):
        cf.analyze(standard(lambda a, b: a > b))

    def broken(a, b):
        return {}["lost"]

    with pytest.raises(KeyError, match="lost") as raised:
        cf.analyze(standard(broken))
    assert raised.traceback[-1].name == "broken"


def test_a_reduction_written_for_scalars_does_not_mix_the_points():
    problem = standard(lambda a, b, c: 2 - c - np.mean([a, b]), "abc")
    assert cf.form(problem).beta == pytest.approx(2 / 1.5**0.5)


def test_a_scalar_limit_state_gives_the_same_bits():
    results = [
        cf.monte_carlo(standard(function), samples=3000)
        for function in (lambda a, b: 1 - np.maximum(a, b), lambda a, b: 1 - max(a, b))
    ]
    assert results[0] == results[1]


@pytest.mark.parametrize("options", [{}, {"horizon": 1.5}, {"method": "subset", "horizon": 3}])
def test_one_seed_gives_the_same_bits_on_any_threads(options):
    model = cf.example("frame20")
    one, *others = (cf.analyze(model, 0.15, threads=n, seed=5, **options) for n in (1, 2, 3))
    assert others == [one, one]
    assert cf.analyze(model, 0.15, seed=6, **options).pf != one.pf
    assert pickle.loads(pickle.dumps(one)) == one


def test_more_samples_leave_the_first_unchanged():
    seen = []

    def recording(a, b):
        seen.append(a.copy())
        return 1 - a

    runs = []
    for samples in (1500, 5000):
        seen.clear()
        cf.monte_carlo(standard(recording, vectorized=True), samples=samples)
        runs.append(np.concatenate(seen))
    np.testing.assert_array_equal(runs[1][:1500], runs[0])


def test_a_spent_budget_is_not_hidden():
    with pytest.warns(cf.ConvergenceWarning, match="stopped after 5,000"):
        result = cf.analyze(cf.example("daniels"), cov=0.001, samples=5000)
    assert not result.converged
    with pytest.raises(AttributeError):
        result.pf = 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 3}, "only a Model has one"),
        ({"method": "subset", "samples": 100}, "no fixed number"),
        ({"method": "form"}, "must be one of"),
        ({"cov": 0}, "cov = 0"),
        ({"samples": 10.5}, "whole number"),
        ({"seed": -1}, "seed = -1"),
        ({"threads": 0}, "threads = 0"),
        ({"executor": "tcp"}, "executor = 'tcp'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(cf.InputError, match=message):
        cf.analyze(standard(lambda a: 1 - a), **options)
