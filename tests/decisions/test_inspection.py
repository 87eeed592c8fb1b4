import math

import numpy as np
import pytest
from inspected import BAR, clean, frame
from plain import DATA, errors_apart, one_bar
from scipy import stats

import crackfall as cf

DIAGONALS = list(range(13, 21))


@pytest.mark.parametrize(
    ("inspection", "pf", "error"),
    [
        ({}, 0.11020, 0.00022),
        ({"times": [2, 4, 6]}, 4.02e-4, 1.4e-5),
        ({"times": [4], "members": DIAGONALS}, 0.02859, 0.00012),
        ({"records": [clean(4)]}, 2.57e-4, 4.3e-6),
        ({"records": [clean(2), clean(4)], "members": DIAGONALS}, 4.40e-4, 8.5e-6),
    ],
)
def test_the_reference_rows(inspection, pf, error):
    result = cf.inspect(frame(**inspection), cov=0.06)
    assert errors_apart(result, pf, error) < 4
    assert result.pf_without == pytest.approx(0.1102, rel=0.24)
    assert result.curve_pfs[-1] == pytest.approx(result.pf)
    if "records" in inspection:
        assert result.curve_pfs[result.curve_times <= 4].max() == 0
        assert result.member_updates[0].member == "13"
        assert all(update.after < update.before for update in result.member_updates[:8])


# One bar whose a0 alone is random. It lasts t if a0^(-1/2) > 10^(-1/2) + SPEED t.
SPEED = 1e6 * 1e-13 * (100 * math.sqrt(math.pi)) ** 3 / 2
EDGES = np.linspace(0, 10, 400_001)
A0, MASS = (EDGES[1:] + EDGES[:-1]) / 2, np.diff(stats.expon(scale=0.3).cdf(EDGES))
PODS = [
    ({"model": "log-logistic", "x0": 0.8, "b": 1.5}, lambda a: 1 - 1 / (1 + (a / 0.8) ** 1.5)),
    ({"model": "exponential", "mean": 1.5}, lambda a: -np.expm1(-a / 1.5)),
    (
        {"model": "lognormal", "a50": 1, "a90": 3},
        lambda a: stats.norm.cdf(1.28155 * np.log(a) / np.log(3)),
    ),
    (
        {"model": "table", "a": [0.5, 2], "probability": [0, 0.9]},
        lambda a: np.interp(a, [0.5, 2], [0, 0.9]),
    ),
]
LAWS = [
    {},
    {"geometry": {"model": "table", "a": [0, 10], "Y": [1, 1]}},
    {"threshold": 1e-3},
    {"stage_a": {"C": 1e-3, "m": 4}},
]


def size(time):
    """Infinite once broken."""
    left = A0**-0.5 - SPEED * time
    return np.where(left > 10**-0.5, np.maximum(left, 1e-9) ** -2, np.inf)


def fails(time):
    return MASS[np.isinf(size(time))].sum()


def bar(horizon, law=None, **inspection):
    return cf.Model.from_dict(one_bar(BAR | (law or {}), horizon, inspection=inspection))


@pytest.mark.parametrize(("pod", "law"), list(zip(PODS, LAWS, strict=True)))
def test_a_single_bar_agrees_with_quadrature(pod, law):
    table, curve = pod
    stands = np.isfinite(size(2))
    found = MASS * stands * curve(np.minimum(size(2), 10))
    missed = MASS * stands - found
    result = cf.inspect(bar(4, law, pod=table, times=[2]), cov=0.02)
    assert (
        errors_apart(result, fails(2) + found.sum() * fails(2) + missed[np.isinf(size(4))].sum())
        < 4
    )
    assert result.expected_repairs == pytest.approx(found.sum(), abs=0.015)

    result = cf.inspect(bar(4, law, pod=table, records=[clean(2)]), cov=0.03)
    assert errors_apart(result, missed[np.isinf(size(4))].sum() / missed.sum()) < 4
    assert result.log_evidence == pytest.approx(math.log(missed.sum()), abs=0.05)


@pytest.mark.parametrize(
    ("record", "horizon"),
    [({}, 3), ({"size": 6, "error": 0.5}, 1.33), ({"size": 1, "error": 0.01}, 3.47)],
)
def test_a_crack_that_was_found_or_measured(record, horizon):
    table, curve = PODS[0]
    seen = np.minimum(size(1), 10)
    weights = MASS * np.isfinite(size(1)) * curve(seen)
    if record:
        weights *= stats.norm(record["size"], record["error"]).pdf(seen)
    finding = {"time": 1, "result": "crack", "members": ["bar"], **record}
    result = cf.inspect(bar(horizon, pod=table, records=[finding]), cov=0.03)
    exact = weights[np.isinf(size(horizon))].sum() / weights.sum()
    assert 0.01 < exact < 0.9
    assert errors_apart(result, exact) < 4
    assert result.effective_samples > 200


@pytest.mark.parametrize(("measured", "error"), [(5, 0.5), (5, 1.3), (2.5, 0.02)])
def test_a_crack_far_larger_than_expected(measured, error):
    """It may have started large or grown fast. Roughly measured, it is probably not there at all,
    and yet the chance that it is holds nearly all the risk. Sharply measured, it leaves only
    a thin ridge of explanations."""
    spreads = np.sqrt(np.log1p(np.square([0.7, 0.66])))
    C = stats.lognorm(spreads[0], scale=1e-14 * math.exp(-(spreads[0] ** 2) / 2))
    a0 = stats.lognorm(spreads[1], scale=0.15 * math.exp(-(spreads[1] ** 2) / 2))
    # Quadrature over C and the true size at the record, from which a0 follows.
    z, a = np.linspace(-7, 9, 1601)[:, None], np.geomspace(1e-3, 10, 2001)
    speed = SPEED / 1e-13 * C.median() * np.exp(spreads[0] * z)
    start = (a**-0.5 + 2.5 * speed) ** -2
    weights = stats.norm.pdf(z) * a0.pdf(start) * start * (start / a) ** 0.5
    weights *= PODS[0][1](a) * stats.norm(measured, error).pdf(a) * 0.01 * math.log(a[1] / a[0])
    exact = weights[a**-0.5 - speed <= 10**-0.5].sum() / weights.sum()

    crack = BAR | {
        "C": {"distribution": "lognormal", "mean": 1e-14, "cov": 0.7},
        "a0": {"distribution": "lognormal", "mean": 0.15, "cov": 0.66},
    }
    record = {"time": 2.5, "result": "crack", "members": ["bar"], "size": measured, "error": error}
    data = one_bar(crack, 3.5, inspection={"pod": PODS[0][0], "records": [record]})
    result = cf.inspect(cf.Model.from_dict(data), cov=0.15)
    assert errors_apart(result, exact) < 4
    assert result.log_evidence == pytest.approx(math.log(weights.sum()), abs=0.7)


def test_a_repair_starts_the_life_again():
    repaired = {"time": 1.5, "result": "repaired", "members": ["bar"]}
    assert errors_apart(cf.inspect(bar(4.5, pod="dnv-good", records=[repaired])), fails(3)) < 4


def test_a_member_found_broken_agrees_with_quadrature():
    data = one_bar(BAR, 1.6, inspection={"pod": "dnv-good"})
    data["daniels"]["members"] = [{"id": name, "layer": 1, "area": 50} for name in "ab"]
    lives = (A0**-0.5 - 10**-0.5) / SPEED
    first = lives < 1.2

    def stands_until(time):
        """Bar a has broken by the record, and bar b then spends its life eight times as fast."""
        needed = lives[first] + 8 * (time - lives[first])
        return MASS[first] @ stats.expon(scale=0.3).cdf((10**-0.5 + SPEED * needed) ** -2)

    pf = 1 - stands_until(1.6) / stands_until(1.2)
    data["inspection"]["records"] = [{"time": 1.2, "result": "broken", "members": ["a"]}]
    result = cf.inspect(cf.Model.from_dict(data))
    assert errors_apart(result, pf) < 4
    assert result.log_evidence == pytest.approx(math.log(stands_until(1.2)), abs=0.1)
    (other,) = (update for update in result.member_updates if update.member == "b")
    assert abs(other.after - pf) < 4 * other.after_error < 0.05


def test_a_pod_of_zero_changes_nothing():
    blind = {"model": "table", "a": [1], "probability": [0]}
    result = cf.inspect(bar(4, pod=blind, times=[1, 2, 3]))
    assert (result.pf, result.expected_repairs) == (result.pf_without, 0)
    np.testing.assert_array_equal(result.curve_pfs, result.curve_pfs_without)


def test_rare_collapses_in_every_interval_are_reached():
    certain = {"model": "table", "a": [1], "probability": [1]}
    result = cf.inspect(bar(3, pod=certain, times=[0.6, 1.2, 1.8, 2.4]), cov=0.1)
    assert errors_apart(result, 5 * stats.expon(scale=0.3).sf((10**-0.5 + SPEED * 0.6) ** -2)) < 4
    assert result.curve_pfs[144] == pytest.approx(0.6 * result.pf, rel=0.4)


def test_each_inspection_may_have_its_own_method_and_members():
    planned = [{"time": 2, "members": [13], "pod": "dnv-poor"}, {"time": 5, "members": [16, 14]}]
    result = cf.inspect(frame(planned=planned), cov=0.1)
    assert (result.times, result.members) == ((2, 5), ("13", "14", "16"))
    assert [visit.members for visit in result.visits] == [("13",), ("16", "14")]


def test_refusals_and_the_note_in_analyze():
    model = cf.example("frame20-inspected")
    assert "NOT taken into account" in cf.analyze(model, cov=0.2).message
    with pytest.raises(cf.InputError, match=r"= 6\.0: is after the horizon, 5"):
        cf.inspect(model, horizon=5)
    with pytest.raises(cf.InputError, match=r"no \[inspection\] table"):
        cf.inspect(cf.example("frame20"))
    with pytest.raises(cf.InputError, match="contradict"):
        cf.inspect(
            bar(4, pod="dnv-good", records=[{"time": 1, "result": "broken", "members": ["bar"]}])
        )


def test_the_headline_and_the_members_compare_like_with_like():
    result = cf.inspect(cf.load(DATA / "inspection" / "bridge-visual.toml"), cov=0.08)
    assert errors_apart(result, 1.75e-4, 5e-6) < 4
    assert result.pf_given_survival == pytest.approx(7.3e-4, rel=0.32)
    assert result.pf_without == pytest.approx(4.84e-3, rel=0.32)
    headline = str(result).partition("\n\n")[0]
    assert f"{result.pf_given_survival:.2e}" in headline
    assert f"{result.pf_without:.2e}" not in headline
    updates = {update.member: update for update in result.member_updates}
    for risk in result.member_risks:
        assert updates[risk.member].after == pytest.approx(risk.breaks)
        assert updates[risk.member].after >= risk.takes_part
    # Every loss is fatal here, so the members' probabilities add up to that of collapse.
    stood = sum(update.given_survival for update in updates.values())
    assert stood == pytest.approx(7.3e-4, rel=0.3)


def test_a_record_at_the_horizon_leaves_no_risk():
    with pytest.warns(cf.ConvergenceWarning, match="No failure was seen"):
        result = cf.inspect(bar(2, pod="dnv-good", records=[clean(2)]), cov=0.2)
    assert (result.pf, result.pf_given_survival) == (0, 0)
    assert result.pf_without > 0


def spotted(*records):
    """One bar with the hot spots a, b and c."""
    data = one_bar(BAR, 4, inspection={"pod": "dnv-normal", "records": list(records)})
    data["daniels"]["hot_spots"] = [{"id": name, "member": "bar"} for name in "abc"]
    return cf.Model.from_dict(data)


def cracked(*members, **more):
    return {"time": 2, "result": "crack", "members": list(members), **more}


def updated_pf(*records):
    return cf.inspect(spotted(*records), cov=0.2).pf


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("crack", [cracked("a"), cracked("a", size=1, error=0.3)])
def test_no_crack_on_a_member_means_its_other_hot_spots(crack, order):
    typed_out = updated_pf(*[crack, clean(2, members=["b", "c"])][::order])
    assert updated_pf(*[crack, clean(2, members=["bar"])][::order]) == typed_out > 0
    assert updated_pf(*[crack, clean(2)][::order]) == typed_out


@pytest.mark.parametrize(
    "earlier",
    [
        [cracked("a", repaired=True)],
        [cracked("a", pod="dnv-good")],
        [cracked("a", time=1.5)],
        [cracked("a"), {"time": 2, "result": "repaired", "members": ["a"]}],
    ],
    ids=["repaired", "another pod", "another time", "repaired by a record"],
)
def test_no_crack_on_a_member_means_all_its_hot_spots_where_that_can_be_true(earlier):
    pf = updated_pf(*earlier, clean(2, members=["bar"]))
    assert pf == updated_pf(*earlier, clean(2, members=["a", "b", "c"]))
    assert pf != updated_pf(*earlier, clean(2, members=["b", "c"]))


def test_a_crack_and_no_crack_at_one_hot_spot_contradict_each_other():
    for cracks, whole in ("a", ["a"]), ("a", ["bar", "a"]), ("abc", ["bar"]):
        with pytest.raises(cf.InputError, match="one inspection has one result"):
            spotted(cracked(*cracks), clean(2, members=whole))
    with pytest.raises(cf.InputError, match="one inspection has one result"):
        frame(records=[cracked(13), clean(2, members=[13])])
