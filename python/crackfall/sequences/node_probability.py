"""The probability of one node of B³, by FORM, SORM and a multinormal integral.

A node says that its last hot spot breaks in time, and that no other breaks before its turn. Lee and
Song (2011) take FORM for each inequality on the order, and SORM for that on time. Two things are
added here, without either of which the probability comes out too low:

- The curvature of the surface of time also narrows the spread of the lives that meet it. So it
  shapes the normal distribution under which the order is weighed, and is not just a factor.
- ln(life) has a short tail towards early breaks, so a tangent plane makes a rival look nearer than
  it is. Each plane is moved to where its rival does come first.
"""

import math
from collections.abc import Callable

import numpy as np

from crackfall.probability.distributions import normal_hazard
from crackfall.probability.index import pf_of
from crackfall.reliability.design_points.candidate import Candidate
from crackfall.reliability.design_points.sequence_points import (
    Programme,
    forced_limit_state,
    joint_point,
)
from crackfall.reliability.design_points.sorm import principal_curvatures
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.reliability.problems.reliability_problem import Breaks
from crackfall.reliability.systems.components import essential
from crackfall.reliability.systems.events import resolve
from crackfall.reliability.systems.scm import scm_beta
from crackfall.runtime.arrays import Floats

_MOST_RIVALS = 16  # To leave out the others errs on the safe side.
_FARTHEST_LEAD = 3.0  # A hot spot that has used less than exp(-3) of its life is no rival.
_FARTHEST_PLANE = 4.0  # In standard deviations from the design point.
_LEAST_SLOPE = 1e-6  # An inequality with less does not depend on the variables.
_LEAST_STIFFNESS = 0.5  # Where the surface bends inwards, the other inequalities hold the point.
_SCAN = np.linspace(-2, 5, 15)  # In standard deviations towards a rival.


def node_probability(
    problem: CollapseProblem, sequence: Breaks, start: Floats
) -> tuple[float, Floats] | None:
    """The probability of a node, and the joint design point of its inequalities.

    None if that was not found.
    """
    u, involved, converged, _ = joint_point(problem, sequence, start)
    if not converged:
        return None
    leads = forced_limit_state(problem, u[None], sequence)[1][0]
    rivals = [int(i) for i in np.argsort(leads)[:_MOST_RIVALS] if leads[i] < _FARTHEST_LEAD]
    programme = Programme(problem, sequence, list(dict.fromkeys(involved + rivals)))
    basis = programme.basis
    y = basis @ u
    slacks, gradients = programme.linearised(y)
    lengths = np.linalg.norm(gradients, axis=1)
    is_near = slacks < _FARTHEST_PLANE * lengths
    rows = np.flatnonzero((lengths > _LEAST_SLOPE) & np.append(True, is_near[1:]))
    if not len(rows):
        return 1.0, u

    # y = centre + shape @ z, for standard normal z. `likely` is a typical y that breaks in time.
    factor, centre, shape, likely = 1.0, np.zeros(len(y)), np.eye(len(y)), y
    alpha = gradients[0] / max(lengths[0], _LEAST_SLOPE)
    beta = float(alpha @ y - slacks[0] / max(lengths[0], _LEAST_SLOPE))
    if rows[0] == 0 and beta > 0:
        stiffness, axes = _bending(problem, sequence, Candidate(u, beta, alpha @ basis))
        axes = axes @ basis.T
        pulls = (1 - 1 / stiffness) * (axes @ y)
        factor = math.exp(-(pulls @ (axes @ y) + np.log(stiffness).sum()) / 2)
        centre, shape = pulls @ axes, shape + axes.T * (stiffness**-0.5 - 1) @ axes
        likely = y + alpha * max(float(normal_hazard(beta)) - alpha @ y, 0)
    else:
        alpha = np.zeros(len(y))

    normals = gradients[rows] @ shape
    spreads = np.linalg.norm(normals, axis=1)
    normals /= spreads[:, None]
    betas = -(slacks[rows] + gradients[rows] @ (centre - y)) / spreads
    hot_spots = np.array(programme.hot_spots)[rows - 1]

    def leads_at(z: Floats) -> Floats:
        return forced_limit_state(problem, (centre + z @ shape) @ basis, sequence)[1]

    typical = np.asarray(np.linalg.solve(shape, likely - centre), float)
    for i in np.flatnonzero(rows > 0):
        across = normals[i] - (normals[i] @ alpha) * alpha
        if (boundary := _boundary(leads_at, hot_spots[i], typical, -across)) is not None:
            betas[i] = normals[i] @ boundary
    return min(factor * _intersection(betas, normals), 1.0), u


def _bending(problem: CollapseProblem, sequence: Breaks, point: Candidate) -> tuple[Floats, Floats]:
    """The terms 1 + κ·φ(β)/Φ(-β) of Hohenbichler and Rackwitz (1988), and their axes as rows."""
    found = principal_curvatures(
        lambda u: forced_limit_state(problem, u, sequence)[0], problem.subspace(sequence), point
    )
    curvatures, axes = found or (np.empty(0), np.empty((0, problem.dimension)))
    return np.maximum(1 + normal_hazard(point.beta) * curvatures, _LEAST_STIFFNESS), axes


def _boundary(
    leads_at: Callable[[Floats], Floats], hot_spot: int, start: Floats, direction: Floats
) -> Floats | None:
    """Where on this line the hot spot first loses its lead, or the far end if it never does."""
    if (length := np.linalg.norm(direction)) < _LEAST_SLOPE:
        return None
    points = start + _SCAN[:, None] * direction / length
    leads = leads_at(points)[:, hot_spot]
    for i in np.flatnonzero((leads[:-1] > 0) & (leads[1:] <= 0)):
        share = leads[i] / (leads[i] - leads[i + 1])
        return np.asarray(points[i] + share * (points[i + 1] - points[i]))
    return points[-1] if leads[-1] > 0 else None


def _intersection(betas: Floats, normals: Floats) -> float:
    correlation = np.clip(normals @ normals.T, -1, 1)
    system, _ = essential(resolve("parallel", len(betas)), betas, correlation)
    if not len(system.beta):
        return float(betas.max() < 0)
    return pf_of(scm_beta(system, 1))
