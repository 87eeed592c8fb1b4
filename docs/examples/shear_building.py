"""A linear shear building under random ground motion: will a storey drift too far, and which
storey should be stiffened? Units are kg, m and s."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

import crackfall as cf

Array = NDArray[np.float64]

MASS = 2e5  # Of each floor.
STIFFNESS = np.array([4.0e7, 3.3e7, 2.0e7])  # Of each storey, from the ground up.
DASHPOT = 5e5  # In each storey.
SOIL_FREQUENCY, SOIL_DAMPING = 5 * np.pi, 0.6  # A Kanai-Tajimi filter.
STEP, STEPS = 0.1, 60
DRIFT_LIMIT = 0.05

STOREYS = len(STIFFNESS)
TO_DRIFTS = np.eye(STOREYS) - np.eye(STOREYS, k=-1)
TIMES = STEP * np.arange(1, STEPS + 1)
BEDROCK_STD = 0.8 * (TIMES / 2) * np.exp(1 - TIMES / 2)  # Its acceleration in each step.


def one_step(stiffness: Array) -> tuple[Array, Array]:
    """A and b of: next state = A state + b acceleration, with that held over the step.

    The state is the displacements of the floors and the soil, then their velocities.
    """
    n = STOREYS + 1
    springs, dashpots = np.zeros((2, n, n))
    springs[:-1, :-1] = TO_DRIFTS.T @ np.diag(stiffness) @ TO_DRIFTS / MASS
    dashpots[:-1, :-1] = TO_DRIFTS.T @ TO_DRIFTS * DASHPOT / MASS
    # The soil's own forces accelerate the ground, which the floors feel in reverse.
    felt = np.append(-np.ones(STOREYS), 1)
    springs[:, -1] = felt * SOIL_FREQUENCY**2
    dashpots[:, -1] = felt * 2 * SOIL_DAMPING * SOIL_FREQUENCY
    rates = np.zeros((2 * n + 1, 2 * n + 1))
    rates[:n, n:-1] = np.eye(n)
    rates[n:-1, :-1] = -np.hstack([springs, dashpots])
    rates[-2, -1] = -1
    exact = expm(rates * STEP)
    return exact[:-1, :-1], exact[:-1, -1]


def drift_history(stiffness: Array, noise: Array) -> Iterator[Array]:
    """The drifts after each step, for standard normal `noise` with a column for each motion."""
    A, b = one_step(stiffness)
    state = np.zeros((len(b), noise.shape[1]))
    for std, row in zip(BEDROCK_STD, noise, strict=True):
        state = A @ state + np.outer(b, std * row)
        yield TO_DRIFTS @ state[:STOREYS]


def drift_covariance(stiffness: Array) -> Array:
    """Between every storey at every time. The drifts are linear in the noise."""
    unit_responses = np.vstack(list(drift_history(stiffness, np.eye(STEPS))))
    return unit_responses @ unit_responses.T


def log_slopes(function: Callable[[Array], Array | float], step: float) -> Array:
    """The derivative of ln(function) by the logarithm of each stiffness, a column each."""
    factors = np.exp(step * np.eye(STOREYS))
    ratios = [function(STIFFNESS * factor) / function(STIFFNESS / factor) for factor in factors]
    return np.asarray(np.log(np.array(ratios)).T / (2 * step))


def simulated_pf(motions: int) -> float:
    noise = np.random.default_rng(0).standard_normal((STEPS, motions))
    peaks = np.zeros(motions)
    for drifts in drift_history(STIFFNESS, noise):
        peaks = np.maximum(peaks, np.abs(drifts).max(axis=0))
    return float(np.mean(peaks > DRIFT_LIMIT))


def study(cov: float = 0.001, motions: int = 1_000_000) -> tuple[cf.Result, float, Array, Array]:
    """The result, and ∂ln(pf)/∂ln(stiffness) by the chain rule and by finite differences."""

    def passage(stiffness: Array) -> Any:
        return cf.first_passage(drift_covariance(stiffness), DRIFT_LIMIT, cov=cov)

    def beta(stiffness: Array) -> Array:
        # Each drift is two components: too far one way, and too far the other.
        return np.tile(DRIFT_LIMIT / np.sqrt(drift_covariance(stiffness).diagonal()), 2)

    result = passage(STIFFNESS)
    beta_slopes = result.component_beta[:, None] * log_slopes(beta, 1e-4)
    chain_rule = result.sensitivity_to(beta_slopes) / result.pf
    differences = log_slopes(lambda stiffness: passage(stiffness).pf, 0.02)
    return result, simulated_pf(motions), chain_rule, differences


if __name__ == "__main__":
    result, simulated, chain_rule, differences = study()
    compounded = cf.first_passage(drift_covariance(STIFFNESS), DRIFT_LIMIT, method="scm")
    print(f"pf: QMC {result.pf:.5f}, SCM {compounded.pf:.5f}, simulation {simulated:.5f}")
    print("∂ln(pf)/∂ln(stiffness), from the ground up")
    print("  chain rule over β: ", chain_rule.round(2))
    print("  finite differences:", differences.round(2))
