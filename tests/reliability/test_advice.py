"""Every result that has not converged says what to do next, in the caller's own arguments."""

import inspect
import re

import numpy as np
import pytest
from plain import one_bar
from problems import HIDDEN, OTHERS, standard

import crackfall as cf
from crackfall.reliability import analyze as analysis
from crackfall.reliability.collapse.risk import Risk
from crackfall.reliability.design_points.age import given_survival
from crackfall.reliability.importance.adaptive import Options
from crackfall.runtime.progress import listening

DANIELS = cf.example("daniels")
SHORT = DANIELS.horizon / 5
PLANE = standard(lambda a, b: 3 - a)
FAR_PLANE = standard(lambda a, b: 6 - a)
NEVER = standard(lambda a, b: 1 + a**2)
STATIONARY = standard(lambda a, b: 9 - a**2 - b**2)
NEVER_SYSTEM = cf.System({"a": cf.Normal(0, 1)}, {"g": lambda a: 1 + a**2}, "series")
SLOW_GROWTH = {"distribution": "lognormal", "mean": 1e-40, "cov": 0.5}
CRACK = {"geometry": 1, "critical": 10, "m": 3, "a0": 0.1, "C": SLOW_GROWTH}
TOUGH = cf.Model.from_dict(one_bar(CRACK))
NON_PROPAGATING = cf.Model.from_dict(one_bar(CRACK | {"threshold": 1e5}))
OPPOSED = (20 * np.eye(20) - 1) / 19
ALIKE = np.full((3, 3), 0.5) + 0.5 * np.eye(3)

CASES = {
    "too few plain samples": (
        cf.monte_carlo,
        [PLANE, 30_000],
        {"cov": 0.01},
        "Give more `samples`, or ask for a larger `cov`.",
    ),
    "too few failures for any c.o.v.": (
        cf.monte_carlo,
        [PLANE, 3000],
        {"cov": 0.9},
        "Give more `samples`.",
    ),
    "too few weighted samples": (
        cf.importance_sampling,
        [PLANE, 0.001],
        {"samples": 3000},
        "Give more `samples`, or ask for a larger `cov`.",
    ),
    "too few runs": (cf.subset_simulation, [PLANE, 0.01], {"samples": 3000}, "Give more `samples`"),
    "too few conditional samples": (
        cf.analyze,
        [DANIELS],
        {"method": "conditional", "samples": 20},
        "Give more `samples`.",
    ),
    "a rare failure unseen": (cf.analyze, [FAR_PLANE], {"samples": 100}, "without `samples`"),
    "no failure": (cf.analyze, [NEVER, 0.1], {}, "the limit state is at most 0 at failure"),
    "no collapse": (cf.analyze, [TOUGH], {}, "try a longer `horizon`"),
    "no design point": (cf.form, [NEVER], {}, "Raise `starts`, or use `analyze`"),
    "a weaker algorithm": (
        cf.form,
        [NEVER],
        {"algorithm": "hlrf"},
        'try `algorithm="improved-hlrf"`',
    ),
    "no slope": (cf.form, [STATIONARY], {"algorithm": "mvfosm"}, 'Use `algorithm="improved-hlrf"`'),
    "no curvature": (cf.sorm, [OTHERS["parallel of 5"][0]], {}, "Use `analyze`"),
    "an unrefined front": (
        cf.mo_form,
        [standard(lambda a, b, c, d: 3 - a - b - c - d, "abcd"), 10, 30],
        {"refine": False, "samples": 0},
        "Use `refine=True`",
    ),
    "too few sequences": (
        cf.selective_search,
        [DANIELS],
        {"cov": 0.1, "max_sequences": 1},
        "Raise `max_sequences`",
    ),
    "no sequence": (cf.selective_search, [TOUGH], {}, "try a longer `horizon`"),
    "no cut set": (cf.selective_search, [NEVER_SYSTEM], {"cov": 0.1}, "Use that bound"),
    "too few analyses": (
        cf.branch_and_bound,
        [DANIELS],
        {"cov": 0.1, "max_analyses": 2},
        "Raise `max_analyses`, or ask for a larger `gap`.",
    ),
    "too little time": (
        cf.branch_and_bound,
        [DANIELS],
        {"cov": 0.1, "max_seconds": 1e-9},
        "Raise `max_seconds`",
    ),
    "an empty tree": (cf.branch_and_bound, [TOUGH], {}, "try a longer `horizon`"),
    "an empty tree of the form engine": (
        cf.branch_and_bound,
        [TOUGH],
        {"engine": "form"},
        'Use `engine="sampling"`',
    ),
    "a front of infinite lives": (
        cf.mo_form,
        [NON_PROPAGATING, 10, 3],
        {"samples": 0},
        "use `analyze`",
    ),
    "a check that is too rough": (
        cf.system_probability,
        [[0.1] * 20, OPPOSED, cf.k_of_n(17, *range(20))],
        {},
        'Use `method="qmc"`',
    ),
    "too few points": (
        cf.system_probability,
        [[2, 2, 2], ALIKE, "series", "qmc"],
        {"cov": 1e-7, "samples": 1024},
        "Raise `samples` or `cov`.",
    ),
    "a component without a design point": (cf.system_form, [NEVER_SYSTEM], {}, "Raise `starts`"),
}


def unconverged(function, *arguments, **options):
    """The message, once each name in it is known to be an argument or a function."""
    with pytest.warns(cf.ConvergenceWarning):
        result = function(*arguments, **options)
    assert not result.converged
    known = {*inspect.signature(function).parameters, *cf.__all__}
    if "samples" not in inspect.signature(function).parameters:
        known -= {"samples", "method"}
    assert set(re.findall(r"`(\w+)(?:=[^`]*)?`", result.message)) <= known
    return result.message


@pytest.mark.parametrize("case", CASES)
def test_each_kind_of_shortfall_has_its_advice(case):
    function, arguments, options, advice = CASES[case]
    assert advice in unconverged(function, *arguments, **options)


def test_the_advice_to_give_samples_names_the_method_that_was_picked(monkeypatch):
    monkeypatch.setattr("crackfall.reliability.sampling.loop._MOST_WORK", 100_000)
    monkeypatch.setattr("crackfall.reliability.estimator._FIRST_LOOK", 3000)
    message = unconverged(cf.analyze, FAR_PLANE, 0.01)
    method = re.search(r'Give more `samples` with `method="([\w-]+)"`', message)[1]
    monkeypatch.undo()
    assert cf.analyze(FAR_PLANE, 0.05, method=method, samples=10**6).converged


def test_a_function_without_samples_is_not_told_to_give_them(monkeypatch):
    monkeypatch.setattr("crackfall._core.Guide.most_samples", lambda guide, cov: 1500)
    for function in cf.selective_search, cf.branch_and_bound:
        assert "Ask for a larger `cov`." in unconverged(function, DANIELS, cov=0.002, horizon=SHORT)


def test_an_unfinished_search_for_failure_regions(monkeypatch):
    cut_short = Options(most_rounds=2, search_evaluations=0)
    monkeypatch.setattr(Options, "for_cov", lambda cov: cut_short)
    message = unconverged(cf.importance_sampling, HIDDEN["step"][0], 0.1)
    assert "Take it as a lower bound" in message


def test_a_check_that_does_not_converge(monkeypatch):
    class CutShort(Risk):
        def run(self, method="auto"):
            self._samples = 3000
            return super().run("monte-carlo")

    monkeypatch.setattr(analysis, "Risk", CutShort)
    assert "confirm it if you can with `monte_carlo`" in unconverged(
        cf.subset_simulation, DANIELS, 0.2
    )


def test_a_first_order_pf_that_does_not_grow_after_the_age():
    from_new = cf.form(PLANE)
    result = given_survival(from_new, from_new.pf)
    assert not result.converged
    assert result.message.endswith("Use `analyze`, whose sampling needs no design point.")


@pytest.mark.parametrize("has_checkpoint", [False, True])
def test_an_interrupted_run_says_how_to_finish(has_checkpoint, tmp_path):
    def stop(stage, fraction):
        raise KeyboardInterrupt

    checkpoint = tmp_path / "run.json" if has_checkpoint else None
    with listening(stop), pytest.raises(cf.Interrupted) as stopped:
        cf.monte_carlo(PLANE, cov=0.01, checkpoint=checkpoint)
    message = stopped.value.result.message
    assert ("continues from the checkpoint" if has_checkpoint else "Run it again") in message
    assert "`samples`" not in message
