"""The crack-growth detail whose reliability follows that of an S-N detail (DNV-RP-C210)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq, least_squares
from scipy.special import ndtri

from crackfall import _core
from crackfall.decisions.assessment.hot_spot_checks import own_pfs
from crackfall.errors import InputError, suggestion
from crackfall.model.build import build
from crackfall.model.details import Detail
from crackfall.model.model import Model
from crackfall.model.schema.base import id_text
from crackfall.model.schema.fatigue import Crack
from crackfall.model.schema.structure import HotSpot
from crackfall.reliability.problems.collapse_problem import CollapseProblem
from crackfall.result import Printable
from crackfall.runtime.arrays import Floats

_TIMES = 20  # At even steps to the horizon: plenty for two parameters.
_STRATA = 2048  # Of the load's scale, for each β. The same ones serve every step of the fit.
_FITTED_BETAS = (-2, 5.5)  # Beyond these, β bears on no decision.
_LEAST_FITTED_TIMES = 3  # One more than the parameters.
_MOST_BETA = 9  # Keeps a residual finite where a pf rounds to 0 or 1.
_LOG_MEDIANS = (-150, 30)  # Of C: they bracket it in any units.
_LOG_MEDIAN_TOLERANCE = 0.02  # For the start of the fit.
_FIRST_SIGMA = 0.4  # Of ln C, as is usual for steel.
_SIGMAS = (0.01, 2.0)  # From next to no scatter to far more than any steel's.
_DIFFERENCE_STEP = 0.03  # Long, since each β is a sum over a fixed set of points, and not smooth.
_FIT_TOLERANCE, _MOST_FIT_STEPS = 1e-3, 12  # Further steps would only follow that roughness.
# The keys of the S-N detail that the fitted one keeps.
_KEPT = ("geometry", "width", "critical", "critical_ratio", "scf", "needs_tension")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CalibrationResult(Printable):
    """A crack-growth detail that is fitted to an S-N detail, with the β of both.

    Each β is that of the hot spot's own break by that time: from new, intact and uninspected.
    """

    hot_spot: str
    time_unit: str
    times: Floats
    sn_betas: Floats
    paris_betas: Floats
    detail: Mapping[str, Any]
    """The keys of the fitted detail, for `[crack]` or `[details.NAME]`."""


def calibrate(
    model: Model,
    hot_spot: str | int | None = None,
    *,
    threads: int | None = None,
    horizon: float | None = None,
) -> CalibrationResult:
    """The crack-growth detail that is as reliable as an S-N detail, after DNV-RP-C210.

    It fits the mean and the scatter of ln C by least squares, so that β against time is that of the
    S-N detail. An S-N detail can be inspected without it: this is the customary route, for
    comparison.

    Args:
        model: A structure with an S-N detail that has the keys of a crack size.
        hot_spot: The id of the one to fit at. By default, that with the largest Miner sum.
        threads: How many to use. By default, all cores.
        horizon: The last time of the fit. By default the model's.
    """
    problem = CollapseProblem(model, 0, threads, horizon)
    number = _chosen_hot_spot(problem, hot_spot)
    times = problem.horizon * np.arange(1, _TIMES + 1) / _TIMES
    trial = _TrialModel(problem, number, times)
    wanted = trial.betas_of(problem.simulator)
    is_fitted = (wanted > _FITTED_BETAS[0]) & (wanted < _FITTED_BETAS[1])
    if is_fitted.sum() < _LEAST_FITTED_TIMES:
        raise InputError(
            f"horizon = {problem.horizon:g}: the β of hot spot {trial.name!r} goes from "
            f"{wanted[0]:.2f} by time {times[0]:g} to {wanted[-1]:.2f} by the horizon, and a fit "
            f"needs more of it between {_FITTED_BETAS[0]} and {_FITTED_BETAS[1]}: choose another "
            "horizon or hot spot"
        )

    def residuals(log_median: float, sigma: float) -> Floats:
        betas = trial.betas(log_median, sigma).clip(-_MOST_BETA, _MOST_BETA)
        return np.asarray((betas - wanted)[is_fitted])

    def residuals_at(x: Floats) -> Floats:
        """Both parameters are shifted to about 1, since SciPy's steps are relative."""
        return residuals(start + x[0] - 1, x[1] - 1)

    start = brentq(
        lambda mean: residuals(mean, _FIRST_SIGMA).mean(), *_LOG_MEDIANS, xtol=_LOG_MEDIAN_TOLERANCE
    )
    fit = least_squares(
        residuals_at,
        [1, 1 + _FIRST_SIGMA],
        bounds=([-np.inf, 1 + _SIGMAS[0]], [np.inf, 1 + _SIGMAS[1]]),
        diff_step=[_DIFFERENCE_STEP] * 2,
        xtol=_FIT_TOLERANCE,
        max_nfev=_MOST_FIT_STEPS,
    )
    best = start + fit.x[0] - 1, fit.x[1] - 1
    return CalibrationResult(
        hot_spot=trial.name,
        time_unit=model.units["time"],
        times=times,
        sn_betas=wanted,
        paris_betas=trial.betas(*best),
        detail=trial.detail(*best).model_dump(exclude_unset=True),
    )


def _chosen_hot_spot(problem: CollapseProblem, given: str | int | None) -> int:
    model, details = problem.model, problem.model._built.details
    numbers = {model.hot_spots[i]: i for i, own in enumerate(details) if own and own.is_sn}
    if not numbers:
        raise InputError("this model has no S-N detail to fit a crack-growth detail to")
    if given is None:
        sums = model.miner_sums(problem.horizon)
        return max(numbers.values(), key=sums.__getitem__)
    if (name := id_text(given)) not in numbers:
        hint = suggestion(str(given), numbers)
        raise InputError(f"hot_spot = {given!r}: must be a hot spot with an S-N detail. {hint}")
    return numbers[name]


class _TrialModel:
    """The model, with a crack-growth detail at one hot spot."""

    def __init__(self, problem: CollapseProblem, number: int, times: Floats) -> None:
        self._problem, self._number, self._times = problem, number, times
        self.name = problem.hot_spots[number].id
        detail = problem.model._built.details[number]
        assert detail is not None
        if missing := detail.missing_for_size():
            place = ".".join(map(str, detail.place))
            raise InputError(
                f"{place}: lacks {', '.join(missing)}: a crack-growth detail needs them"
            )
        self._sn: Detail = detail
        spec = problem.model._with_fitted_factors()
        listed = {row.id: row for row in spec.structure.hot_spots}
        rows = [
            listed.get(own.id)
            or own.row
            or HotSpot(id=own.id, member=problem.ids[own.member], at=own.at)
            for own in problem.hot_spots
        ]
        self._label = "fitted " + max(spec.details, key=len, default="")  # Longer than any other.
        rows[number] = rows[number].model_copy(update={"detail": self._label})
        # The rows now hold the hot spots of the joints too.
        without_joints: dict[str, list[HotSpot]] = {"joints": []} if spec.frame else {}
        structure = spec.structure.model_copy(update={"hot_spots": rows} | without_joints)
        self._spec = spec.model_copy(update={spec.kind: structure, "inspection": None})

    def detail(self, log_median: float, sigma: float) -> Crack:
        keys = {key: self._sn.values[key] for key in _KEPT if key in self._sn.values}
        keys |= {k: v for k in ("m", "a0", "model_factor") if (v := self._sn.quantity(k))}
        mean, cov = math.exp(log_median + sigma**2 / 2), math.sqrt(math.expm1(sigma**2))
        C = {"distribution": "lognormal", "mean": mean, "cov": cov}
        return Crack.model_validate(keys | {"C": C, "threshold": 0, "stage_a": "none"})

    def betas(self, log_median: float, sigma: float) -> Floats:
        details = self._spec.details | {self._label: self.detail(log_median, sigma)}
        built = build(self._spec.model_copy(update={"details": details}), "the fitted detail")
        solver = self._problem.model._solver
        return self.betas_of(
            _core.Simulator(built.core, solver.states) if solver else built.simulator
        )

    def betas_of(self, simulator: _core.Simulator) -> Floats:
        pfs = own_pfs(simulator, [self._number], self._times, _STRATA, self._problem.threads)
        return np.asarray(-ndtri(pfs[0]))
