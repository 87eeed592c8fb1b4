"""A result that has not converged says what to do, and doing that helps."""

import inspect
import re

import numpy as np
import pytest
from inspected import BAR, frame
from plain import one_bar
from plain_storms import CHANCES, StormyPair

import crackfall as cf


def unconverged(method, *arguments, says, **options):
    """The result. Its message names no argument that this method lacks."""
    with pytest.warns(cf.ConvergenceWarning, match=says):
        result = method(*arguments, **options)
    named = set(re.findall(r"`(\w+)", result.message))
    of_other_methods = {"cov", "samples", "method", "max_visits", "target_pf"}
    assert named & of_other_methods <= set(inspect.signature(method).parameters)
    return result


def test_a_plan_that_needs_more_visits():
    says = r"pf of 0\.0\d+ within 8 years against a target of 0\.005\. Try a larger `max_visits`"
    unconverged(cf.plan_inspections, frame(), 5e-3, max_visits=1, cov=0.2, says=says)
    assert cf.plan_inspections(frame(), 5e-3, max_visits=3, cov=0.2).feasible


def test_more_visits_are_not_advised_when_every_year_has_one():
    says = r"annual pf of up to 0\.0\d+ against a target of 0\.004\. Try a more sensitive method"
    unconverged(cf.plan_inspections, frame(members=[1]), None, 4e-3, cov=0.2, says=says)


@pytest.mark.parametrize("is_annual", [False, True])
@pytest.mark.parametrize("age", [0, 4])
def test_no_plan_is_sought_below_the_storm_risk_of_the_intact_structure(age, is_annual):
    pair = StormyPair(20, force=1.3e4)
    model = pair.model(age=age, inspection={"pod": "dnv-good"})
    end = age + 1 if is_annual else pair.horizon
    at_age, at_end = (CHANCES @ np.exp(-pair.rates() * time) for time in (age, end))
    exact, key = 1 - at_end / at_age, "target_annual_pf" if is_annual else "target_pf"
    says = "No inspection can meet the target"
    plan = unconverged(cf.plan_inspections, model, **{key: 0.95 * exact}, cov=0.2, says=says)
    assert (plan.feasible, plan.visits) == (False, ())
    stated = re.search(r"loads give an? \D+(\S+)", plan.message)[1]
    assert float(stated) == pytest.approx(exact, rel=5e-3)
    assert cf.plan_inspections(model, **{key: 2 * exact}, cov=0.2).feasible


def test_an_assessment_that_sees_no_collapse():
    crack = BAR | {"a0": {"distribution": "uniform", "lower": 0.1, "upper": 0.3}}
    model = cf.Model.from_dict(one_bar(crack, 3))
    unconverged(cf.assess, model, cov=0.2, says="within 3 years: .* longer `horizon`")
    assert cf.assess(model, cov=0.2, horizon=7).converged


def life(model, target_pf, says):
    return unconverged(cf.life_curve, model, target_pf, cov=0.3, first_order=False, says=says)


def test_a_life_curve_of_cracks_that_never_grow():
    crack = {"sn": "ec3-71", "scf": 0.2}
    life(model := cf.Model.from_dict(one_bar(crack)), None, "no curve. Run `check`")
    assert cf.check(model).members[0].life_at_medians == np.inf


def test_a_target_above_the_whole_life_curve():
    """Only one load in six is above the cut-off."""
    scale = {"distribution": "lognormal", "mean": 1, "cov": 0.1}
    model = cf.Model.from_dict(one_bar({"sn": "ec3-71", "scf": 0.26}, 300, scale))
    life(model, 0.4, "smaller `target_pf`")
    assert cf.life_curve(model, 0.05, cov=0.3, first_order=False).converged


def test_a_target_below_the_risk_of_collapse_at_once():
    model = cf.Model.from_dict(one_bar(BAR | {"critical": 2}))
    life(model, 1e-4, "`check` warns of, or ask for a larger `target_pf`")
    assert any("beyond the critical size" in text for text in cf.check(model).warnings)
    assert cf.life_curve(model, 0.05, cov=0.3, first_order=False).converged


def test_a_design_whose_bounds_are_too_tight():
    def model(most):
        design = {"objective": "area", "max_pf": 0.01}
        design["groups"] = [{"members": ["bar"], "min": 50, "max": most}]
        return cf.Model.from_dict(one_bar(BAR, 4, design=design))

    says = r"within 4 years, against max_pf = 0\.01\. In \[design\], raise the groups' `max`"
    unconverged(cf.optimize, model(100), says=says)
    assert cf.optimize(model(200)).converged
