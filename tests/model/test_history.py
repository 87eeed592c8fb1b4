"""Periods, growth and retrofits, against direct integration and closed forms."""

import itertools
import math
from functools import partial

import numpy as np
import pytest
from plain import answers, errors_apart, one_bar
from scipy.integrate import quad, solve_ivp
from scipy.special import ndtr

import crackfall as cf

A0, CRITICAL = np.array([0.2, 0.9, 0.5]), 12
BUDGETS = np.array([2.4, 0.7, 1.3])
PARIS = {"geometry": 1, "critical": CRITICAL, "C": 3e-13, "m": 3, "a0": 0.2}
KNEE = 71 * 0.4 ** (1 / 3)
CUTOFF = KNEE * 0.05**0.2
KSI = 6.894757293168361


def ec3_71(stress):
    """The damage of one cycle."""
    return (stress >= CUTOFF) * (stress / KNEE) ** np.where(stress > KNEE, 3, 5) / 5e6


def paris(threshold=0, stage_a=None):
    """A crack's state is the share of the way that 1/√a has gone."""
    span = A0**-0.5 - CRITICAL**-0.5

    def speed(state, stresses, cycles):
        size = (A0**-0.5 - np.clip(state, 0, 1) * span) ** -2
        K = stresses * np.sqrt(np.pi * size)
        growth = np.minimum(3e-13 * K**3, stage_a["C"] * K ** stage_a["m"] if stage_a else np.inf)
        return cycles @ (growth * (threshold <= K)) * size**-1.5 / 2 / span

    return speed


def aashto_D(_, stresses, cycles):
    is_awake = (stresses * (cycles > 0)[:, None]).max(axis=0) > 7 * KSI
    return is_awake * (cycles @ (stresses / KSI) ** 3) / 22e8 / BUDGETS


STAGES = {"threshold": 40, "stage_a": {"C": 4.8e-18, "m": 5.1}}
LAWS = {
    "paris": (PARIS, paris()),
    "threshold": (PARIS | {"threshold": 50}, paris(50)),
    "stages": (PARIS | STAGES, paris(**STAGES)),
    "ec3": ({"sn": "ec3-71"}, lambda _, stresses, cycles: cycles @ ec3_71(stresses) / BUDGETS),
    "aashto": ({"sn": "aashto-D"}, aashto_D),
}


def load_at(load, time):
    """Its cycles before growth, and its factor."""
    begun = [period for period in load.get("periods", []) if period["start"] <= time]
    now = {"factor": 1} | load | (begun[-1] if begun else {})
    return now["cycles"], now["factor"]


def changes(loads, retrofits):
    starts = {period["start"] for load in loads for period in load.get("periods", [])}
    return sorted(starts | {0} | {retrofit["time"] for retrofit in retrofits})


def relief(retrofits, member, time):
    done = (r for r in retrofits if r["time"] <= time and member in r["members"])
    return math.prod(retrofit["stress_factor"] for retrofit in done)


def integrate(speed, loads, retrofits, scale):
    """The three bars' breaks, as pairs of a time and a name."""
    state, alive, breaks = np.zeros(3), np.ones(3, dtype=bool), []
    growths = np.array([1 + load.get("growth", 0) for load in loads])
    for time, end in itertools.pairwise([*changes(loads, retrofits), 3000]):
        cycles, factors = np.transpose([load_at(load, time) for load in loads])
        nominal = 180 * scale * np.outer(factors, [relief(retrofits, bar, time) for bar in "abc"])

        def slopes(t, state, nominal=nominal, cycles=cycles):
            return alive * speed(state, nominal / alive.sum(), cycles * growths**t)

        def breaking(_, state):
            return state[alive].max() - 1

        breaking.terminal = True
        while alive.any():
            run = solve_ivp(slopes, (time, end), state, events=breaking, rtol=1e-9, atol=1e-10)
            time, state = run.t[-1], run.y[:, -1]
            if run.status != 1:
                break
            bar = np.argmax(alive * state)
            alive[bar] = False
            breaks.append((time, "abc"[bar]))
    return breaks


def three_bars(crack, loads, retrofits=(), **more):
    """One layer at 60 MPa, so that the stress rises by a half and then doubles."""
    bars = [{"id": name, "layer": 1, "area": 100} for name in "abc"]
    loading = {"cyclic": [{"force": 1.8e4} | load for load in loads]}
    data = one_bar(crack, loading=loading, daniels={"members": bars}, **more)
    return data | ({"retrofits": list(retrofits)} if retrofits else {})


HEAVY, LIGHT = {"cycles": 6e5, "factor": 1.1}, {"cycles": 4e6, "factor": 0.45}
PERIODS = [
    {"start": 1, "cycles": 1.5e6, "factor": 0.7},
    {"start": 2.5, "cycles": 0},
    {"start": 3.5, "factor": 1.3},
    {"start": 5, "cycles": 3e5},
    {"start": 9},
]
RETROFITS = [
    {"time": 4, "members": ["b", "c"], "stress_factor": 0.8},
    {"time": 1.5, "members": ["b"], "stress_factor": 0.7},
    {"time": 6, "members": ["a"], "stress_factor": 1.25},
]
GROWING = [HEAVY | {"periods": PERIODS, "growth": 0.08}, LIGHT | {"growth": 0.08}]
HISTORIES = {
    "periods": (
        [HEAVY | {"periods": PERIODS}, LIGHT | {"periods": [PERIODS[0] | {"start": 3}]}],
        [],
    ),
    "one load": ([HEAVY | {"periods": PERIODS, "growth": 0.04}], []),
    "equal growth": ([HEAVY | {"growth": 0.1}, LIGHT | {"growth": 0.1}], []),
    "unequal growth": ([HEAVY | {"growth": -0.05}, LIGHT | {"growth": 0.15}, HEAVY], []),
    "retrofits": ([HEAVY, LIGHT], RETROFITS),
    "all": ([HEAVY | {"periods": PERIODS, "growth": 0.03}, LIGHT | {"growth": 0.12}], RETROFITS),
}


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("law", LAWS)
def test_a_cascade_against_direct_integration(law, history):
    (crack, speed), (loads, retrofits) = LAWS[law], HISTORIES[history]
    model, scales = cf.Model.from_dict(three_bars(crack, loads, retrofits)), [0.78, 1.35]
    values = {"sn_factor": BUDGETS, "miner": 1} if "sn" in crack else {"a0": A0}
    run = model.cascade(scale=scales, **values)
    for i, scale in enumerate(scales):
        times, sequence = zip(*integrate(speed, loads, retrofits, scale), strict=True)
        assert run.sequences[i] == sequence
        assert len(sequence) == 3
        assert [run.first_break_time[i], run.time[i]] == pytest.approx(times[::2], rel=1e-5)


def spent(damage, loads, retrofits, bar, time):
    """The integral of cycles times `damage` of the range, in an intact bar at 60 MPa."""
    edges, total = [t for t in changes(loads, retrofits) if t < time], 0
    for (start, end), load in itertools.product(itertools.pairwise([*edges, time]), loads):
        cycles, factor = load_at(load, start)
        count = cycles * quad(partial(pow, 1 + load.get("growth", 0)), start, end)[0]
        total = total + count * damage(60 * factor * relief(retrofits, bar, start))
    return total


@pytest.mark.parametrize("history", HISTORIES)
def test_miner_sums_over_time(history):
    model = cf.Model.from_dict(three_bars({"sn": "ec3-71"}, *HISTORIES[history]))
    # Loads that grow at unequal rates are followed in steps, to the accuracy that the manual gives.
    is_stepped = len({load.get("growth", 0) for load in HISTORIES[history][0]}) > 1
    for time in (0.5, 3, 3.5, 4.2, None, 25):
        expected = [spent(ec3_71, *HISTORIES[history], bar, time or 10) for bar in "abc"]
        assert model.miner_sums(time) == pytest.approx(expected, rel=1e-5 if is_stepped else 1e-7)


@pytest.mark.parametrize("law", ["paris", "threshold", "ec3"])
@pytest.mark.parametrize("end", [{"periods": [{"start": 1, "cycles": 0}]}, {"growth": -0.7}])
def test_a_load_that_ends_or_fades_may_never_break_anything(law, end):
    model = cf.Model.from_dict(three_bars(LAWS[law][0], [HEAVY | end]))
    run = model.cascade(**({"sn_factor": 1, "miner": 1} if law == "ec3" else {"a0": A0}))
    assert (run.time[0], run.sequences[0]) == (math.inf, ())


def lognormal(median, sigma):
    mean, cov = median * math.exp(sigma**2 / 2), math.sqrt(math.expm1(sigma**2))
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def random_crack(law):
    key, median = ("sn_factor", 2) if "sn" in LAWS[law][0] else ("C", 3e-13)
    return LAWS[law][0] | {key: lognormal(median, 0.5)} | ({"miner": 1} if median == 2 else {})


@pytest.mark.parametrize("run", [cf.monte_carlo, cf.analyze, cf.importance_sampling])
@pytest.mark.parametrize("law", ["paris", "ec3"])
def test_the_pf_of_bars_in_series(law, run):
    """The loads are at their worst late, and the retrofits leave each bar at its own stress."""
    loads, retrofits = (GROWING, RETROFITS) if run is cf.importance_sampling else HISTORIES["all"]
    median = 0.7 if run is cf.monte_carlo else 0.36
    data = three_bars(random_crack(law), loads, retrofits)
    data["daniels"]["members"] = [{"id": bar, "layer": bar, "area": 300} for bar in "abc"]
    data["loading"]["scale"] = lognormal(median, 0.08)
    u = np.linspace(-8, 8, 16_001)
    scales, weights = median * np.exp(0.08 * u), np.exp(-(u**2) / 2)

    def damage(stress):
        if law == "ec3":
            return ec3_71(stress * scales) / 2
        return 3e-13 * (stress * scales * math.sqrt(math.pi)) ** 3 / 2 / (0.2**-0.5 - 12**-0.5)

    sums = np.array([spent(damage, loads, retrofits, bar, 10) for bar in "abc"])
    exact = np.average(1 - ndtr(-np.log(sums + 1e-300) / 0.5).prod(axis=0), weights=weights)
    assert exact > 1e-2 if run is cf.monte_carlo else exact < 1e-4
    assert errors_apart(run(cf.Model.from_dict(data), cov=0.06), exact) < 4


@pytest.mark.parametrize("law", ["paris", "threshold", "ec3", "aashto"])
def test_sampled_collapses_are_those_of_the_cascades(law):
    """The methods dismiss cracks by bounds, which must hold for the whole history."""
    data = three_bars(random_crack(law), GROWING, RETROFITS, horizon=7)
    data["loading"]["scale"] = lognormal(0.85, 0.2)
    model, rng, count = cf.Model.from_dict(data), np.random.default_rng(0), 10_000
    key, median = ("sn_factor", 2) if "sn" in data["crack"] else ("C", 3e-13)
    values = {key: median * rng.lognormal(0, 0.5, (count, 3))}
    pf = np.mean(model.cascade(scale=0.85 * rng.lognormal(0, 0.2, count), **values).time < 7)
    for result in (cf.monte_carlo(model, count), cf.analyze(model, 0.1, method="conditional")):
        assert errors_apart(result, pf, math.sqrt(pf * (1 - pf) / count)) < 4


@pytest.mark.parametrize("law", LAWS)
def test_a_period_that_changes_nothing_changes_no_result(law):
    idle = {"periods": [{"start": 2}, {"start": 4.5} | HEAVY], "growth": 0}
    retrofit = {"time": 3, "members": ["a"], "stress_factor": 1}

    def model(*history):
        data = three_bars(random_crack(law), *history, horizon=7)
        data["loading"]["scale"] = lognormal(0.9, 0.25)
        return cf.Model.from_dict(data)

    plain, changed = model([HEAVY, LIGHT]), model([HEAVY | idle, LIGHT], [retrofit])
    for run in (
        partial(cf.monte_carlo, samples=2000),
        partial(cf.analyze, cov=0.1, method="conditional"),
    ):
        before, after = run(plain), run(changed)
        assert before.pf < 0.7
        assert after.pf == pytest.approx(before.pf, rel=1e-9)
        assert [s.members for s in after.sequences] == [s.members for s in before.sequences]


def test_a_weight_limit_and_added_plates_from_today_leave_the_past():
    model = cf.example("pratt60-sn")
    data = model.to_dict()
    for load in data["loading"]["moving"]:
        load["periods"].append(
            {"start": 60, "cycles": load["periods"][-1]["cycles"], "factor": 0.1}
        )
    limited = cf.Model.from_dict(data)
    assert limited.miner_sums(60) == pytest.approx(model.miner_sums(60), rel=1e-12)
    assert limited.miner_sums(80) == pytest.approx(model.miner_sums(60), rel=1e-12)
    assert model.miner_sums(80).max() > 1.5 * model.miner_sums(60).max()

    retrofit = {"time": 60, "members": ["U1L2"], "stress_factor": 0.3}
    plated = cf.Model.from_dict(model.to_dict() | {"retrofits": [retrofit]})
    is_plated = np.char.startswith(model.hot_spots, "U1L2")
    expected = np.where(is_plated, model.miner_sums(60), model.miner_sums(80))
    assert plated.miner_sums() == pytest.approx(expected, rel=1e-12)


def scaled_bar(keys, periods, **more):
    """With one slope, a sum is proportional to cycles times the cube of the factor."""
    data = one_bar({"sn": "dnv2016-D-free"}, 50, **more)
    data["loading"]["cyclic"][0]["periods"] = periods
    data["daniels"]["hot_spots"] = [{"id": "spot", "member": "bar"} | keys]
    return cf.Model.from_dict(data)


PAST_AND_FUTURE = [{"start": 10, "cycles": 3e6}, {"start": 20, "factor": 0.5}]


def plates(time):
    return [{"time": time, "members": ["bar"], "stress_factor": 0.5}]


def test_a_design_life_ignores_changes_from_today():
    def sums(**more):
        model = scaled_bar({"design_life": 40}, PAST_AND_FUTURE, **more)
        return [model.miner_sums(time)[0] for time in (10, 20, 40)]

    assert sums() == pytest.approx(np.array([10, 40, 42.5]) / 42.5)
    assert sums(age=21) == pytest.approx(np.array([10, 40, 42.5]) / 42.5)
    assert sums(age=20) == pytest.approx(np.array([10, 40, 42.5]) / 100)
    assert sums(age=20, retrofits=plates(20)) == pytest.approx(np.array([10, 40, 40.3125]) / 100)
    earlier = np.array([10, 26.875, 27.1875]) / 34.375
    assert sums(age=20, retrofits=plates(15)) == pytest.approx(earlier)


def test_a_record_is_of_the_loads_just_before_the_age():
    measured = {"ranges": [50], "counts": [2e4], "unit": "MPa", "duration": 0.5}
    rate = 4e4 * 50**3 / 10**11.687

    def first_years(**more):
        return scaled_bar({"measured": measured}, PAST_AND_FUTURE, **more).miner_sums(10)[0]

    assert first_years() == pytest.approx(10 * rate)
    assert first_years(age=10) == pytest.approx(10 * rate)
    assert first_years(age=20) == pytest.approx(10 * rate / 3)
    assert first_years(age=20, retrofits=plates(20)) == pytest.approx(10 * rate / 3)
    assert first_years(age=20, retrofits=plates(15)) == pytest.approx(10 * rate / 3 * 8)
    assert first_years(age=21) == pytest.approx(10 * rate * 8)

    data = scaled_bar({"measured": measured}, PAST_AND_FUTURE, age=20).to_dict()
    data["loading"]["cyclic"][0]["growth"] = 0.05
    expected = rate / 3 / 1.05**20 * (1.05**10 - 1) / math.log(1.05)
    assert cf.Model.from_dict(data).miner_sums(10)[0] == pytest.approx(expected)


def test_overload_goes_by_the_largest_factor_and_the_ranges_by_the_loads_own():
    def model(strength):
        periods = [{"start": 1000, "factor": 2}, {"start": 1001, "factor": 0.5}]
        data = three_bars(PARIS, [HEAVY | {"periods": periods}])
        data["daniels"]["tension_strength"] = strength
        return cf.Model.from_dict(data)

    weak, strong = (model(strength).cascade(a0=A0) for strength in (179, 181))
    assert weak.time[0] == weak.first_break_time[0] == strong.first_break_time[0] < strong.time[0]
    assert model(181).stress_ranges() == pytest.approx(66)
    with pytest.raises(cf.InputError, match=r"intact structure is at 1\.2 times"):
        model(100)


def test_the_displacement_limit_goes_by_the_largest_factor():
    """Two bars of 2,000 N/mm each carry 1,000 N, and for a while three times that."""

    def sequence(limit):
        nodes = [{"id": 0, "x": 0, "y": 0, "fix": "y"}]
        nodes += [{"id": x, "x": x, "y": 0, "fix": "xy"} for x in (-1000, 1000)]
        members = [{"id": x, "from": 0, "to": x, "area": 10} for x in (-1000, 1000)]
        periods = [{"start": 1000, "factor": 3}, {"start": 1001}]
        load = {"cycles": 1e6, "forces": [{"node": 0, "fx": 1000}], "periods": periods}
        data = {"horizon": 10, "crack": PARIS, "collapse": {"displacement": limit}}
        data |= {"loading": {"cyclic": [load]}, "truss": {"E": 2e5, "nodes": nodes}}
        data["truss"]["members"] = members
        return cf.Model.from_dict(data).cascade(a0=[0.2, 0.5]).sequences[0]

    assert sequence(1.49) == ("1000",)
    assert sequence(1.51) == ("1000", "-1000")


MIXES = {"long": (20, 5, 50, 15, 10), "medium": (40, 10, 30, 15, 5), "local": (80, 5, 5, 5, 5)}


def pratt(*loads):
    data = cf.example("pratt60-sn").to_dict()
    path = data["loading"]["moving"][0]["path"]
    data["loading"]["moving"] = [{"path": path} | load for load in loads]
    return data


def test_the_long_distance_mix_is_the_traffic_of_pratt60_sn():
    periods = [{"start": 20, "cycles": 2.5e5}, {"start": 40, "cycles": 5e5, "factor": 0.7}]
    load = {"mix": "eurocode-flm4-long", "cycles": 1e5, "factor": 0.55, "periods": periods}
    sums = cf.Model.from_dict(pratt(load)).miner_sums()
    np.testing.assert_allclose(sums, answers("pratt60-sn")["miner_sums"], rtol=1e-5)


def lorries(*mixes):
    """The five lorries as loads of their own, with a new mix every 20 years."""
    for i, lorry in enumerate(cf.example("pratt60-sn").to_dict()["loading"]["moving"]):
        first, *later = (1e3 * MIXES[mix][i] for mix in mixes)
        periods = [{"start": 20 * k, "cycles": cycles} for k, cycles in enumerate(later, 1)]
        yield {"axles": lorry["axles"], "cycles": first} | ({"periods": periods} if later else {})


@pytest.mark.parametrize("mix", MIXES)
def test_the_mixes_of_fatigue_load_model_4(mix):
    expected = cf.Model.from_dict(pratt(*lorries(mix))).miner_sums()
    data = pratt({"mix": f"eurocode-flm4-{mix}", "cycles": 1e5})
    assert cf.Model.from_dict(data).miner_sums() == pytest.approx(expected, rel=1e-9)

    data["units"] |= {"length": "ft", "force": "kip"}
    del data["loading"]["permanent"], data["collapse"]
    for node in data["frame"]["nodes"]:
        node["x"], node["y"] = node["x"] / 0.3048, node["y"] / 0.3048
    assert cf.Model.from_dict(data).miner_sums() == pytest.approx(expected, rel=1e-7)


def test_a_period_changes_the_shares_of_a_mix():
    periods = [{"start": 20, "shares": [share / 100 for share in MIXES["long"]]}, {"start": 40}]
    load = {"mix": "eurocode-flm4-local", "cycles": 1e5, "periods": periods}
    ours, spelt = (
        cf.Model.from_dict(pratt(*loads)) for loads in ([load], lorries("local", "long", "local"))
    )
    assert ours.miner_sums() == pytest.approx(spelt.miner_sums(), rel=1e-9)
    values = {
        "sn_factor": np.random.default_rng(0).lognormal(0, 1, (5, 58)),
        "miner": 1,
        "scale": 1,
    }
    times = spelt.cascade(**values).time
    assert np.isfinite(times).all()
    assert ours.cascade(**values).time == pytest.approx(times, rel=1e-9)


@pytest.mark.parametrize(
    ("load", "retrofit", "words"),
    [
        ({"periods": [{"start": 5}, {"start": 2}]}, {}, r"periods.*(order|after|later|increas)"),
        ({"periods": [{"start": 5}, {"start": 5}]}, {}, r"periods.*(order|after|later|increas)"),
        ({"periods": [{"start": -1}]}, {}, r"periods.*start"),
        ({"periods": [{"start": 1, "cycles": -1}]}, {}, r"periods.*cycles"),
        ({"periods": [{"start": 1, "shares": [1]}]}, {}, r"periods.*shares"),
        ({"growth": -1}, {}, "growth"),
        ({}, {"members": ["d"]}, r"retrofits.*'d'"),
        ({}, {"stress_factor": -1}, r"retrofits.*stress_factor"),
        ({}, {"time": -1}, r"retrofits.*time"),
    ],
)
def test_mistakes(load, retrofit, words):
    with pytest.raises(cf.InputError, match=words):
        cf.Model.from_dict(three_bars(PARIS, [HEAVY | load], [RETROFITS[0] | retrofit]))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"periods": [{"start": 1, "shares": [0.5, 0.5]}]}, r"shares.*\b5\b"),
        ({"periods": [{"start": 1, "shares": [0.3] * 5}]}, r"shares.*add up to 1"),
        ({"mix": "eurocode-flm4"}, "eurocode-flm4-lo"),
    ],
)
def test_mistakes_in_a_mix(keys, words):
    with pytest.raises(cf.InputError, match=words):
        cf.Model.from_dict(pratt({"mix": "eurocode-flm4-long", "cycles": 1e5} | keys))
