"""The summary of a life curve."""

import math

import numpy as np

from crackfall.decisions.life.method import LifeResult
from crackfall.report.describe import common
from crackfall.report.summary import Column, Summary, Table, duration


def _time(result: LifeResult, time: float) -> str:
    if math.isnan(time):
        return "not known"
    if time == math.inf:
        return "beyond the curve"
    rounded = float(f"{time:.3g}")
    return f"about {duration(rounded, result.time_unit)}" if time else "before the curve"


def _at_target(result: LifeResult) -> str:
    time, target = result.time_at_target, result.target_pf
    if time is None or not len(result.times):
        return ""
    if math.isnan(time):
        return f"No interval can be given for a pf of {target:g}. "
    if time == 0:
        return f"No interval keeps pf within {target:g}. "
    if time == math.inf:
        return f"pf stays within {target:g} as far as the curve reaches. "
    error = "not confirmed"
    if result.time_at_target_interval is not None:
        error = "95% interval {:.4g} to {:.4g}".format(*result.time_at_target_interval)
    longest = duration(time, result.time_unit, ".4g")
    return f"The longest interval that keeps pf within {target:g} is {longest} ({error}). "


def describe(result: LifeResult) -> Summary:
    facts = common.facts(result)
    facts[2:2] = [
        ("Median time to collapse", _time(result, result.median_life)),
        ("Median time to a first break", _time(result, result.median_first_break)),
    ]
    columns = {
        Column(f"Time ({result.time_unit})", ".4g"): result.times,
        Column("pf", ".2e", common.NONE_SEEN): result.pfs,
        Column("95% from", ".2e", "0"): result.lower_pfs,
        Column("95% to", ".2e", "-"): result.upper_pfs,
        Column("Any break", ".2e", common.NONE_SEEN): result.first_break_pfs,
        Column(f"Hazard per {result.time_unit}", ".1e", "-"): result.hazards,
        Column("pf to first order", ".2e", "-"): result.first_order_pfs,
    }
    curve = Table(
        "curve",
        "Probability of collapse against time, without inspections",
        list(columns),
        np.column_stack(list(columns.values())).tolist(),
        shown=13,
        is_curve=True,
    )
    tables = [curve]
    if result.importances:
        shares = np.column_stack([result.times, *result.importances.values()])
        tables.append(
            Table(
                "importance",
                "Importance γ² of each kind of variable, to first order",
                [curve.columns[0], *(Column(kind, ".1%") for kind in result.importances)],
                shares[np.isfinite(shares).all(axis=1)].tolist(),
                shown=5,
                is_curve=True,
            )
        )
    headline = _at_target(result) + common.headline(result)
    return Summary(headline, facts, tables + common.risk_tables(result), common.notes(result))
