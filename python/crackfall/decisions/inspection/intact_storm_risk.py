"""The risk that extreme loads bring to the intact structure, which no inspection lowers."""

import math
from typing import NamedTuple

import numpy as np

from crackfall.decisions.annual.risks import year_edges
from crackfall.model.schema.decisions import Inspection
from crackfall.reliability.problems.collapse_problem import CollapseProblem

# The capacity factor's standard normal value: down to a pf of 1e-15, in steps that resolve even an
# annual maximum with little scatter.
_NODES = np.linspace(-8, 8, 801)


class IntactStormRisk(NamedTuple):
    """Given that the structure stood at the start. Both are 0 without an extreme load."""

    pf: float = 0.0
    """From the start to the horizon."""
    annual_pf: float = 0.0
    """Of the worst year."""


def intact_storm_risk(problem: CollapseProblem, table: Inspection, start: float) -> IntactStormRisk:
    """By quadrature over the capacity factor. It is the least risk that any plan could leave."""
    is_random = "capacity_factor" in problem.common_variables
    # To have stood with a broken member proves more of that factor than this allows for.
    is_proof_loaded = is_random and any(record.result == "broken" for record in table.records)
    if not problem.storms or start >= problem.horizon or is_proof_loaded:
        return IntactStormRisk()
    nodes = _NODES if is_random else np.zeros(1)
    u = np.zeros((len(nodes), problem.dimension))
    if is_random:
        u[:, problem.names.index("capacity_factor")] = nodes
    # With a storm's own variable at 0, the time until it brings collapse is the median one.
    median_times = problem.fresh().lives(u, (), 1)[0][:, 0, len(problem.hot_spots) :]
    edges = np.unique(year_edges(problem).clip(min=start))
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = (math.log(2) / median_times).sum(axis=1, keepdims=True)
        standing = np.exp(-(nodes[:, None] ** 2) / 2 - rates * edges[:-1])
        collapses = (standing * -np.expm1(-rates * np.diff(edges))).sum(axis=0)
        at_starts = standing.sum(axis=0)
        pf, annual_pfs = collapses.sum() / at_starts[0], collapses / at_starts
    return IntactStormRisk(float(np.nan_to_num(pf)), float(np.nan_to_num(annual_pfs).max()))
