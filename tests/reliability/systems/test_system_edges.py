"""Degenerate systems, bad input, and the habits that every method has."""

import json
import pickle
import signal
from functools import reduce

import numpy as np
import pytest
from one_factor import correlation_of
from scipy.stats import norm

import crackfall as cf

both_methods = pytest.mark.parametrize("method", ["scm", "qmc"])
SAME, OPPOSITE = np.ones((3, 3)), [[1, -1], [-1, 1]]
sf, pdf, inf = norm.sf, norm.pdf, np.inf

KNOWN = {
    "one component": ([9], [[1]], "series", 1.128588e-19, [-pdf(9)]),
    "same, series": ([3, 2, 4], SAME, "series", sf(2), [0, -pdf(2), 0]),
    "same, parallel": ([3, 2, 4], SAME, "parallel", sf(4), [0, 0, -pdf(4)]),
    "same, 2 of 3": ([3, 2, 4], SAME, cf.k_of_n(2, 0, 1, 2), sf(3), [-pdf(3), 0, 0]),
    "twins": ([2, 2, 2], SAME, "series", sf(2), [-pdf(2) / 3] * 3),
    "opposite, series": ([2, 3], OPPOSITE, "series", sf(2) + sf(3), [-pdf(2), -pdf(3)]),
    "opposite, parallel": ([2, 3], OPPOSITE, "parallel", 0, [0, 0]),
    "opposite, overlapping": ([1, -2], OPPOSITE, "parallel", sf(1) - sf(2), [-pdf(1), -pdf(2)]),
    "zero": ([0, 0], [[1, -12 / 13], [-12 / 13, 1]], "parallel", 0.062833, [-pdf(0) / 2] * 2),
    "negative": ([-1, -1], np.eye(2), "parallel", sf(-1) ** 2, [-pdf(1) * sf(-1)] * 2),
    "never fails": ([inf, 2], np.eye(2), "series", sf(2), [0, -pdf(2)]),
    "always fails": ([-inf, 2], np.eye(2), "parallel", sf(2), [0, -pdf(2)]),
    "certain": ([-inf, 2], np.eye(2), "series", 1, [0, 0]),
    "impossible": ([inf, 2], np.eye(2), "parallel", 0, [0, 0]),
    "unused": ([1, 2], np.eye(2), cf.series(1, 1), sf(2), [0, -pdf(2)]),
    "absorbed": ([1, 2], np.eye(2), cf.series(0, cf.parallel(0, 1)), sf(1), [-pdf(1), 0]),
    "far tail": ([20, 20], np.eye(2), "parallel", sf(20) ** 2, [-pdf(20) * sf(20)] * 2),
}


@both_methods
@pytest.mark.parametrize("case", KNOWN.values(), ids=KNOWN)
def test_closed_forms(case, method):
    *arguments, pf, sensitivity = case
    result = cf.system_probability(*arguments, method)
    exact = method == "scm"
    assert result.pf == pytest.approx(pf, rel=1e-5 if exact else 0.01, abs=0)
    assert result.sensitivity == pytest.approx(
        sensitivity, rel=0, abs=(1e-5 if exact else 0.1) * np.abs(sensitivity).max()
    )


@both_methods
@pytest.mark.parametrize(("system", "pf"), [("series", 1 / 2 + 1 / 6), ("parallel", 1 / 2 - 1 / 6)])
def test_planes_through_the_origin_of_two_dimensions(system, pf, method):
    angles = np.radians([0, 20, 45, 60])
    result = cf.system_probability(np.zeros(4), np.cos(angles - angles[:, None]), system, method)
    assert result.pf == pytest.approx(pf, rel=0.01)


def test_ways_to_write_one_event_agree():
    arguments = [1, 1.5, 2], correlation_of([0.5, 0.6, 0.7])
    pairs = [[0, 1], [0, 2], [1, 2]]
    ways = [pairs, cf.cut_sets(pairs), cf.link_sets(pairs), cf.k_of_n(2, *np.arange(3))]
    assert len({cf.system_probability(*arguments, way, "qmc").pf for way in ways}) == 1
    assert reduce(cf.series, range(300)) == cf.series(*range(300))


def test_chain_rule():
    result = cf.system_probability([2, 3], np.eye(2), "parallel")
    slopes = -pdf(2) * sf(3), -pdf(3) * sf(2)
    assert result.sensitivity_to([1, 2]) == pytest.approx(slopes[0] + 2 * slopes[1])
    assert result.sensitivity_to([[0, 1], [3, 0]]) == pytest.approx([3 * slopes[1], slopes[0]])
    assert result.sensitivity_to({"area": [0, 1]}) == {"area": pytest.approx(slopes[1])}
    with pytest.raises(cf.InputError, match=r"beta_slopes\['area'\] has shape \(3,\)"):
        result.sensitivity_to({"area": [0, 1, 2]})


@pytest.mark.parametrize(
    ("sides", "threshold", "holds"),
    [
        ("both", 4, (1 - sf(3) - sf(5)) * (1 - sf(1.5) - sf(2.5))),
        ("upper", 4, (1 - sf(3)) * (1 - sf(1.5))),
        ("lower", [-1, -1, -inf], 1 - sf(2)),
        ("upper", [0.5, 9, 9], 0),
    ],
)
def test_first_passage_from_rest_with_a_mean(sides, threshold, holds):
    result = cf.first_passage(np.diag([0, 1, 4]), threshold, mean=1, sides=sides)
    assert result.pf == pytest.approx(1 - holds, rel=0.01)


def call(**changes):
    arguments = {"beta": [1, 2, 3], "correlation": np.eye(3), "system": "series"} | changes
    return lambda: cf.system_probability(**arguments)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (call(beta=[1, np.nan, 3]), r"beta\[1\] = nan"),
        (call(beta=[]), "beta has shape"),
        (call(beta=["a", 1, 2]), "beta = .*must be numbers"),
        (call(correlation=np.eye(2)), r"correlation has shape \(2, 2\)"),
        (call(correlation=2 * np.eye(3)), r"correlation\[0, 0\] = 2.0: must be 1"),
        (call(correlation=np.tri(3)), r"correlation\[0, 1\] = 0.0: must equal correlation\[1, 0\]"),
        (call(correlation=2 - np.eye(3)), r"correlation\[0, 1\] = 2.0: must be from -1 to 1"),
        (call(correlation=1.9 * np.eye(3) - 0.9), "correlation has the eigenvalue -0.8"),
        (call(system=cf.series(0, cf.parallel(1, 3))), "index 3 is out of range"),
        (call(system=cf.series("a")), "no component is named 'a'"),
        (call(system="serial"), "system = 'serial'"),
        (call(system=[0, 1]), r"system\[0\] = 0: must be a list"),
        (call(system=[[0], []]), r"system\[1\] = \[\]"),
        (call(method="mc"), "method = 'mc'"),
        (call(cov=0.01), "cov = 0.01: method 'scm' does not use it"),
        (call(method="qmc", check=False), "check = False: method 'qmc' does not use it"),
        (call(method="qmc", samples=10), "samples = 10"),
        (call(threads=0), "threads = 0"),
        (lambda: cf.series(-1), "part -1"),
        (lambda: cf.series([0, 1]), "Unpack"),
        (lambda: cf.parallel(), "has no parts"),
        (lambda: cf.k_of_n(3, 0, 1), "k = 3"),
        (lambda: cf.first_passage([[-1]], 1), r"covariance\[0, 0\] = -1"),
        (lambda: cf.first_passage([[0, 1], [1, 1]], 1), r"covariance\[0, 1\] = 1.0: must not"),
        (lambda: cf.first_passage(np.eye(2), [1, 2, 3]), "threshold has shape"),
        (lambda: cf.first_passage(np.eye(2), -1), "threshold = -1"),
    ],
)
def test_bad_input_is_refused_by_name(action, message):
    with pytest.raises(cf.InputError, match=message):
        action()


def test_too_few_samples_do_not_pass_for_converged():
    with pytest.warns(cf.ConvergenceWarning, match="not the 1e-06 asked for"):
        result = call(method="qmc", cov=1e-6, samples=5000)()
    assert not result.converged
    assert result.evaluations == 4096


@pytest.mark.parametrize(
    ("system", "options"),
    [
        ("series", {"check": False}),
        ("series", {"method": "qmc", "cov": 0.05}),
        ([[0, 1], [1, 2, 3]], {"method": "qmc", "cov": 0.05}),
    ],
)
def test_threads_change_no_bit(system, options):
    arguments = np.linspace(2, 3, 80), correlation_of(np.linspace(-0.5, 0.9, 80)), system
    one, three = (cf.system_probability(*arguments, threads=n, **options) for n in (1, 3))
    assert one == three


@both_methods
def test_results_round_trip(method):
    event = cf.series(0, cf.k_of_n(2, 0, 1, 2))
    result = call(beta=[1, 2, inf], system=event, method=method)()
    assert pickle.loads(pickle.dumps((event, result))) == (event, result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["component_beta"][2] is None


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_ctrl_c_stops_an_endless_run():
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    endless = call(method="qmc", cov=1e-12, samples=2**32, threads=2)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        with pytest.raises(KeyboardInterrupt):
            endless()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


@pytest.mark.parametrize(
    ("beta", "correlation"),
    [([0, 0], [[1, -1], [-1, 1]]), ([1, -1], [[1, -1], [-1, 1]]), ([0] * 3, 1.5 * np.eye(3) - 0.5)],
)
def test_events_that_share_only_a_boundary_exclude_each_other(beta, correlation):
    result = cf.system_probability(beta, correlation, "parallel", "qmc")
    assert (result.pf, result.converged, result.evaluations) == (0, True, 0)


def test_a_thin_overlap_is_not_taken_for_none():
    result = cf.system_probability([0, -1e-6], [[1, -1], [-1, 1]], "parallel", "qmc")
    assert result.pf == pytest.approx(1e-6 / np.sqrt(2 * np.pi), rel=1e-3)


@pytest.mark.parametrize("stored", [np.float32, lambda x: x.round(6), lambda x: x.round(4)])
@pytest.mark.parametrize("from_rest", [0, 3])
def test_a_rounded_covariance_is_accepted_with_a_note(stored, from_rest):
    times = np.linspace(0, 2, 21)
    std = (times / 2) ** from_rest
    exact = np.exp(-((times - times[:, None]) ** 2)) * np.outer(std, std)
    result = cf.first_passage(stored(exact), 3)
    assert result.pf == pytest.approx(cf.first_passage(exact, 3).pf, rel=0.015)
    assert "Rounding left the matrix" in result.message


def test_coarser_rounding_is_refused_with_a_hint():
    times = np.linspace(0, 2, 21)
    with pytest.raises(cf.InputError, match="If it was rounded, give more digits"):
        cf.first_passage(np.exp(-((times - times[:, None]) ** 2)).round(2), 3)
