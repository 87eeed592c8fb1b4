"""Sizing, against the reference optima and against bars in series, whose pf has a closed form."""

import itertools
import json
import math
import pickle
import sys
from concurrent.futures import Executor, Future
from functools import cache

import numpy as np
import pytest
from scipy import optimize
from scipy.special import ndtr

import crackfall as cf
from crackfall.cli import main
from crackfall.runtime.progress import listening

QUICK = {"threads": 1}
LENGTHS = np.array([3000.0, 5000.0])
FORCES = np.array([0.75, 1.25]) * 20_000


def bracket(groups=None, collapse=None, **design):
    """Two bars hold one node. Only C is random, and each bar has its own."""
    bounds = groups or [{"min": 20, "max": 2000}] * 2
    return cf.Model.from_dict(
        {
            "horizon": 10,
            "crack": {
                "geometry": 1.0,
                "critical": 25,
                "C": {"distribution": "lognormal", "mean": 2e-13, "cov": 0.5},
                "m": 3,
                "a0": 1,
            },
            "loading": {
                "cyclic": [{"name": "lift", "cycles": 1e5, "forces": [{"node": 0, "fy": -20_000}]}]
            },
            "collapse": collapse or {},
            "truss": {
                "E": 200_000,
                "nodes": [
                    {"id": 0, "x": 3000, "y": 0},
                    {"id": 1, "x": 0, "y": 0, "fix": "xy"},
                    {"id": 2, "x": 0, "y": 4000, "fix": "xy"},
                ],
                "members": [{"id": i, "from": 0, "to": i, "area": 500} for i in (1, 2)],
            },
            "design": {"objective": "volume", "max_pf": 1e-6}
            | {"groups": [{"members": [i + 1]} | group for i, group in enumerate(bounds)]}
            | design,
        }
    )


def breaks(areas, horizon=10):
    """The probability that each bar alone would break."""
    integral = 2 * (1 - 25**-0.5) / math.pi**1.5
    critical = integral / (1e5 * horizon * (FORCES / np.asarray(areas)) ** 3)
    spread = math.sqrt(math.log(1.25))
    return ndtr((np.log(2e-13 / critical) - spread**2 / 2) / spread)


def exact_pf(areas, horizon=10):
    first, second = breaks(areas, horizon)
    return first + second - first * second


def room(areas):
    """The share of a displacement of 2.2 that is left."""
    stretch = FORCES * LENGTHS / (200_000 * areas)
    return 1 - math.hypot(stretch[0], (stretch[1] + 0.6 * stretch[0]) / 0.8) / 2.2


def least_volume(*margins):
    """Of the areas at which no margin is negative."""
    rules = [
        {"type": "ineq", "fun": lambda x, margin=margin: margin(np.exp(x))} for margin in margins
    ]
    found = optimize.minimize(lambda x: np.log(np.exp(x) @ LENGTHS), [5.5, 6], constraints=rules)
    assert found.success
    return math.exp(found.fun)


def areas_of(result):
    return np.array(list(result.areas.values()))


@cache
def sized_bracket():
    return cf.optimize(bracket(), **QUICK)


@pytest.mark.parametrize(("more", "reference"), [({}, 313.9), ({"max_sequence_pf": 1e-3}, 316.2)])
def test_the_daniels_problems(more, reference):
    data = cf.example("daniels-design").to_dict()
    data["design"] |= more
    result = cf.optimize(cf.Model.from_dict(data), threads=1)
    assert result.objective == pytest.approx(reference, rel=0.005)
    assert result.objective == pytest.approx(sum(result.areas.values()))
    fresh = cf.monte_carlo(result.model, samples=1_000_000, seed=1, threads=1)
    assert fresh.pf == pytest.approx(result.pf, rel=4 * math.hypot(fresh.cov, result.cov))
    assert result.pf < 5e-3
    assert result.sequences[0].probability < more.get("max_sequence_pf", 1)


@pytest.mark.parametrize(("more", "reference"), [({}, 313.9), ({"max_sequence_pf": 1e-3}, 316.2)])
def test_the_genetic_algorithm_on_the_upper_bound_solves_them_too(more, reference):
    data = cf.example("daniels-design").to_dict()
    data["design"] |= more
    result = cf.optimize(cf.Model.from_dict(data), judge="bounds", threads=1)
    assert (result.method, result.converged) == ("genetic-algorithm", True)
    assert result.objective == pytest.approx(reference, rel=0.01)
    # The last generation's winner is there already, before any correction.
    assert result.history[20, 1] == pytest.approx(reference, rel=0.015)
    # A tree of this system needs about 30 nodes, and each design of a generation gets one.
    assert result.structural_analyses > 30 * 30 * 5


def test_the_bounds_judge_takes_lists_and_passes_over_designs_that_cannot_stand():
    choices = [100, 150, 180, 220, 260, 300, 340, 400, 480, 600]
    model = bracket([{"choices": choices}] * 2, {"displacement": 2.2})
    result = cf.optimize(model, judge="bounds", population=12, **QUICK)
    feasible = [p for p in itertools.product(choices, choices) if room(np.array(p)) > 0]
    feasible = [pair for pair in feasible if exact_pf(pair) < 1e-6]
    assert tuple(areas_of(result)) == min(feasible, key=lambda pair: pair @ LENGTHS)


def test_options_of_the_genetic_algorithm_are_not_dropped_in_silence():
    assert "were not used" in cf.optimize(bracket(), population=6, **QUICK).message
    assert "were not used" not in sized_bracket().message


def test_the_sensitivities_are_those_of_the_closed_form():
    result = sized_bracket()
    areas = areas_of(result)
    slopes = [(exact_pf(areas + step) - exact_pf(areas - step)) / 0.02 for step in 0.01 * np.eye(2)]
    assert [own.members for own in result.sensitivities] == [("1",), ("2",)]
    assert [own.derivative for own in result.sensitivities] == pytest.approx(slopes, rel=0.04)
    elasticities = slopes * areas / exact_pf(areas)
    assert [own.elasticity for own in result.sensitivities] == pytest.approx(elasticities, rel=0.04)
    assert "∂pf/∂area" in str(result)


def test_a_rare_limit_on_a_truss():
    result = sized_bracket()
    assert exact_pf(areas_of(result)) < 1e-6
    assert result.pf == pytest.approx(exact_pf(areas_of(result)), rel=4 * result.cov)
    best = least_volume(lambda areas: np.log(1e-6 / exact_pf(areas)))
    assert result.objective == pytest.approx(areas_of(result) @ LENGTHS)
    assert result.objective == pytest.approx(best, rel=0.005)


def test_a_limit_on_each_member():
    result = cf.optimize(bracket(max_pf=0.01, max_member_pf=1e-4), **QUICK)
    assert breaks(areas_of(result)) == pytest.approx([0.92e-4] * 2, rel=0.085)
    assert [entry.name for entry in result.constraints] == ["max_pf", "max_member_pf"]


def test_choices_give_the_best_of_all_pairs_at_another_horizon():
    choices = [100, 150, 180, 220, 260, 300, 340, 400, 480, 600]
    result = cf.optimize(bracket([{"choices": choices}] * 2), horizon=20, **QUICK)
    feasible = [pair for pair in itertools.product(choices, choices) if exact_pf(pair, 20) < 1e-6]
    assert tuple(areas_of(result)) == min(feasible, key=lambda pair: pair @ LENGTHS)
    assert result.model.horizon == 20


def test_designs_that_cannot_stand_are_passed_over():
    result = cf.optimize(bracket(collapse={"displacement": 2.2}), threads=1)
    assert room(areas_of(result)) >= 0
    assert result.objective == pytest.approx(least_volume(room), rel=0.01)


def test_a_threshold_that_no_stress_reaches():
    data = bracket([{"min": 400, "max": 500}] * 2, max_pf=1e-4).to_dict()
    data["crack"]["threshold"] = 120  # ΔK is 111 in the thinnest design.
    result = cf.optimize(cf.Model.from_dict(data), **QUICK)
    assert (result.pf, *areas_of(result)) == (0, 400, 400)
    assert result.interval[1] < 1e-4


def test_the_trade_off_follows_the_exact_front():
    front = cf.optimize(bracket(max_pf=1e-3), trade_off=True, **QUICK).trade_off
    assert front[0].pf > 0.1
    assert front[-1].pf < 1e-5
    assert all(a.objective < b.objective and a.pf > b.pf for a, b in itertools.pairwise(front))
    for point in front:
        pf = exact_pf(list(point.areas.values()))
        assert point.pf == pytest.approx(pf, rel=4 * point.cov)
        assert point.objective < 1.02 * least_volume(lambda a, pf=pf: np.log(pf / exact_pf(a)))


class Shipping(Executor):
    """Runs each task from a pickle, as a cluster would."""

    tasks = 0

    def submit(self, task, /):
        self.tasks += 1
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(task))())
        return future


def test_an_interrupted_run_continues_to_the_same_bits_elsewhere(tmp_path):
    def press_ctrl_c(stage, _):
        if stage.startswith("Checking"):
            raise KeyboardInterrupt

    path, first, second = tmp_path / "run.json", Shipping(), Shipping()
    with pytest.raises(cf.Interrupted) as stop, listening(press_ctrl_c):
        cf.optimize(bracket(), checkpoint=path, executor=first, **QUICK)
    partial = stop.value.result
    assert not partial.converged
    assert "NOT been checked" in str(partial)
    assert partial.objective == pytest.approx(sized_bracket().objective, rel=0.05)

    options = QUICK | {"threads": 2, "checkpoint": path}
    assert cf.optimize(bracket(), executor=second, **options) == sized_bracket()
    assert 0 < second.tasks < first.tasks
    with pytest.raises(cf.InputError, match="seed"):
        cf.optimize(bracket(), seed=1, **options)


def test_it_saves_and_pickles(tmp_path):
    result = sized_bracket()
    result.save(tmp_path / "design.json")
    assert cf.load_result(tmp_path / "design.json") == pickle.loads(pickle.dumps(result)) == result


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    def run(model, *options):
        model.save(tmp_path / "in.toml")
        quick = [f"--{name}={value}" for name, value in QUICK.items()]
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["crackfall", "optimize", "in.toml", *quick, *options])
        with pytest.raises(SystemExit) as stop:
            main()
        assert cf.load("in.toml") == model
        return stop.value.code, *capsys.readouterr()

    return run


def test_the_command_writes_the_sized_model_but_never_over_the_input(command, tmp_path):
    status, out, _ = command(bracket(), "--json", "--output", "out.toml")
    assert (status, json.loads(out)) == (0, sized_bracket().to_dict())
    assert cf.load("out.toml") == sized_bracket().model
    status, _, error = command(bracket(), "--output", "./in.toml")
    assert status == 2
    assert "never overwritten" in error
    (tmp_path / "members.csv").write_text("id")
    assert command(bracket(), "--output", "members.csv")[0] == 2


@pytest.mark.parametrize("largest", [30, 250])
def test_with_no_feasible_design_the_command_shows_the_nearest(command, tmp_path, largest):
    model = bracket([{"min": 20, "max": largest}] * 2)
    status, out, error = command(model, "--json", "--output", "out.toml")
    assert status == 3
    assert "No feasible design" in error
    assert json.loads(out)["areas"]["2"] == largest
    assert json.loads(out)["pf"] == pytest.approx(exact_pf([largest] * 2), rel=0.1)
    assert not (tmp_path / "out.toml").exists()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cf.optimize(cf.example("daniels")), "design: is missing"),
        (lambda: cf.optimize("bridge"), "not a crackfall.Model"),
        (lambda: cf.optimize(bracket(), judge="form"), "judge = 'form'"),
        (lambda: cf.optimize(bracket(), population=2), "population = 2"),
        (lambda: cf.optimize(bracket(), trade_off=1), "trade_off = 1"),
        (lambda: cf.optimize(bracket(), executor=4), "executor = 4"),
        (
            lambda: cf.optimize(bracket([{"min": 20, "max": 30}] * 2, {"displacement": 3})),
            "largest",
        ),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(cf.InputError, match=words):
        call()


def test_a_shorter_horizon_says_which_inspections_it_drops():
    data = cf.example("daniels-design").to_dict()
    end = data["horizon"]
    data["inspection"] = {"pod": "dnv-good", "times": [end / 4, end], "planned": [{"time": end}]}
    result = cf.optimize(cf.Model.from_dict(data), horizon=end / 2)
    assert result.model.to_dict()["inspection"]["times"] == [end / 4]
    assert f"planned after its horizon, at {end:g}." in result.message


def test_a_frame_is_sized_from_lists_of_sections():
    """Against all designs, each by plain sampling. Two of the sections have one area."""
    data = cf.example("pratt60").to_dict()
    sizes = {"a": (300, 12), "b": (300, 16), "c": (300, 20), "d": (300, 24)}
    for name, (depth, flange) in sizes.items():
        data["sections"][name] = data["sections"]["diagonal"] | {"depth": depth, "flange": flange}
    data["sections"]["flat"] = data["sections"]["b"] | {"depth": 260 + 2 * 16, "width": 262.25}
    rows = data["frame"]["members"]
    groups = [[m["id"] for m in rows if m["section"] == kind] for kind in ("diagonal", "vertical")]
    choices = [[*sizes, "flat"], ["vertical", "b", "c"]]
    data["design"] = {
        "objective": "volume",
        "max_pf": 0.015,
        "groups": [{"members": g, "choices": c} for g, c in zip(groups, choices, strict=True)],
    }
    result = cf.optimize(cf.Model.from_dict(data))
    feasible = []
    for names in itertools.product(*choices):
        for members, name in zip(groups, names, strict=True):
            for row in rows:
                row["section"] = name if row["id"] in members else row["section"]
        if cf.monte_carlo(cf.Model.from_dict(data), 100_000).pf < 0.015:
            feasible.append(names)
    chosen = tuple(result.sections[members[0]] for members in groups)
    assert result.converged
    assert chosen in feasible
    assert chosen in (feasible[0], ("flat", feasible[0][1]))
    assert result.model.to_dict()["frame"]["members"][-1]["section"] == chosen[0]
    assert chosen[0] in str(result).split("Section")[1]
