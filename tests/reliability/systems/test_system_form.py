import math
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from one_factor import correlation_of, exact_pf, exact_sensitivity, relative_norm
from scipy.stats import norm

import crackfall as cf

TREE = (1, [0, (2, [1, 2])])
MEANS, STDS = np.array([16.0, 13.0, 14.0]), np.array([1.0, 1.5, 2.0])
LOAD_MEAN, LOAD_STD = 10.0, 1.5
SPREADS = np.hypot(STDS, LOAD_STD)
BETA, LOADINGS = (MEANS - LOAD_MEAN) / SPREADS, LOAD_STD / SPREADS
STANDARD = {"x": cf.Normal(mean=0, std=1), "y": cf.Normal(mean=0, std=1)}


def tie(a, load):
    return 1e6 * (a - load)


def left(b, load):
    return b - load


def right(c, load):
    return 1e-6 * (c - load)


@pytest.fixture(scope="module")
def system():
    variables = {n: cf.Normal(mean=m, std=s) for n, m, s in zip("abc", MEANS, STDS, strict=True)}
    return cf.System(
        variables | {"load": cf.Normal(mean=LOAD_MEAN, std=LOAD_STD)},
        {"tie": tie, "left": left, "right": right},
        cf.series("tie", cf.parallel("left", 2)),
    )


@pytest.mark.parametrize("method", ["scm", "qmc"])
def test_linear_limit_states_give_the_exact_answer(system, method):
    result = cf.system_form(system, method, starts=1)
    sensitivity = exact_sensitivity(TREE, BETA, LOADINGS)
    assert result.component_beta == pytest.approx(BETA, rel=1e-5)
    assert result.components["right"].beta == pytest.approx(BETA[2], rel=1e-5)
    assert result.correlation == pytest.approx(correlation_of(LOADINGS), abs=1e-5)
    assert result.pf == pytest.approx(exact_pf(TREE, BETA, LOADINGS), rel=0.01)
    assert relative_norm(result.sensitivity, sensitivity) < 0.05
    assert result.pf_sensitivity.mean["load"] == pytest.approx(-sensitivity @ (1 / SPREADS), 0.05)
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize("sampler", [cf.monte_carlo, cf.subset_simulation])
def test_the_sampling_methods_take_the_same_system(system, sampler):
    result = sampler(pickle.loads(pickle.dumps(system)), cov=0.05)
    assert result.pf == pytest.approx(exact_pf(TREE, BETA, LOADINGS), rel=4 * result.cov)


def test_importance_sampling_finds_a_limit_state_in_far_larger_units():
    states = {"small": lambda x: 1e-6 * (5.5 - x), "large": lambda y: 1e6 * (5 - y)}
    result = cf.importance_sampling(cf.System(STANDARD, states, "series"), cov=0.05)
    assert result.pf == pytest.approx(norm.sf(5) + norm.sf(5.5), rel=4 * result.cov)


@pytest.mark.parametrize(("sign", "pf"), [(1, 2 * norm.sf(2)), (-1, 1 - 2 * norm.sf(2))])
def test_every_design_point_of_a_limit_state_counts(sign, pf):
    states = {"either way": lambda x: sign * (4 - x**2), "takes no arrays": lambda y: 1 - float(y)}
    result = cf.system_form(cf.System(STANDARD, states, "parallel"))
    assert result.pf == pytest.approx(pf * norm.sf(1), rel=1e-3)
    assert result.sensitivity[0] == pytest.approx(-2 * norm.pdf(2) * norm.sf(1), rel=1e-2)


def test_a_limit_state_without_a_design_point_is_named():
    states = {"fine": lambda x: 3 - x, "never": lambda y: 1 + y**2}
    with pytest.warns(cf.ConvergenceWarning, match="'never': FORM did not converge"):
        result = cf.system_form(cf.System(STANDARD, states, "series"), starts=2)
    assert math.isnan(result.pf)


def test_nan_in_one_limit_state_is_never_a_survivor():
    states = {"a": lambda x: 3 - x, "b": lambda x: 4 - x, "root": lambda y: 2 - np.sqrt(y)}
    with pytest.raises(cf.InputError, match="NaN"):
        cf.monte_carlo(cf.System(STANDARD, states, cf.k_of_n(2, 0, 1, 2)), samples=1000)


def test_bad_systems_are_refused_by_name():
    with pytest.raises(cf.InputError, match="Did you mean 'chord'"):
        cf.System(STANDARD, {"chord": lambda x: x}, cf.series("cord"))
    with pytest.raises(cf.InputError, match=r"limit_states\['chord'\] takes 'z'"):
        cf.System(STANDARD, {"chord": lambda z: z}, "series")
    with pytest.raises(cf.InputError, match=r"must be a crackfall\.System"):
        cf.system_form(cf.Problem(STANDARD, lambda x: x))


def test_the_shear_building_example():
    example = runpy.run_path(str(Path(__file__).parents[3] / "docs/examples/shear_building.py"))
    result, simulated, chain_rule, differences = example["study"](cov=0.005, motions=100_000)
    assert result.pf == pytest.approx(simulated, rel=0.05)
    assert relative_norm(chain_rule, differences) < 0.2


def test_a_limit_state_that_the_event_forgets_is_refused():
    states = {"a": lambda x: 3 - x, "b": lambda x: 3 + x, "spare": lambda x: 2 - x}
    with pytest.raises(cf.InputError, match=r"'spare'.*no part"):
        cf.System({"x": cf.Normal(0, 1)}, states, cf.series("a", "b"))
