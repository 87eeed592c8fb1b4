"""The probability of fatigue-induced progressive collapse of steel trusses and frames.

The names here are the whole public interface; the modules beneath them are not part of it. Each is
imported on first use, which keeps `import crackfall` instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from crackfall import presentation

if TYPE_CHECKING:
    from crackfall.decisions.assessment.method import assess as assess
    from crackfall.decisions.calibration import calibrate as calibrate
    from crackfall.decisions.check import check as check
    from crackfall.decisions.design.method import optimize as optimize
    from crackfall.decisions.inspection.planning import plan_inspections as plan_inspections
    from crackfall.decisions.inspection.risk import inspect as inspect
    from crackfall.decisions.life.method import life_curve as life_curve
    from crackfall.errors import ConvergenceWarning as ConvergenceWarning
    from crackfall.errors import InputError as InputError
    from crackfall.model.loader import example as example
    from crackfall.model.loader import load as load
    from crackfall.model.model import Model as Model
    from crackfall.model.solver import Response as Response
    from crackfall.model.tubular.scfs import tubular_scfs as tubular_scfs
    from crackfall.probability.distributions import Exponential as Exponential
    from crackfall.probability.distributions import Gumbel as Gumbel
    from crackfall.probability.distributions import Lognormal as Lognormal
    from crackfall.probability.distributions import Normal as Normal
    from crackfall.probability.distributions import Uniform as Uniform
    from crackfall.probability.distributions import Weibull as Weibull
    from crackfall.probability.problem import Problem as Problem
    from crackfall.reliability.analyze import analyze as analyze
    from crackfall.reliability.analyze import importance_sampling as importance_sampling
    from crackfall.reliability.analyze import monte_carlo as monte_carlo
    from crackfall.reliability.analyze import subset_simulation as subset_simulation
    from crackfall.reliability.design_points.form import form as form
    from crackfall.reliability.design_points.sorm import sorm as sorm
    from crackfall.reliability.mo_form.method import mo_form as mo_form
    from crackfall.reliability.systems.events import cut_sets as cut_sets
    from crackfall.reliability.systems.events import k_of_n as k_of_n
    from crackfall.reliability.systems.events import link_sets as link_sets
    from crackfall.reliability.systems.events import parallel as parallel
    from crackfall.reliability.systems.events import series as series
    from crackfall.reliability.systems.first_passage import first_passage as first_passage
    from crackfall.reliability.systems.probability import system_probability as system_probability
    from crackfall.reliability.systems.system import System as System
    from crackfall.reliability.systems.system_form import system_form as system_form
    from crackfall.report.saved import load_result as load_result
    from crackfall.result import Interrupted as Interrupted
    from crackfall.result import Result as Result
    from crackfall.sequences.branch_and_bound import branch_and_bound as branch_and_bound
    from crackfall.sequences.selective_search import selective_search as selective_search

    __version__: str

_MODULES = {
    "errors": ["ConvergenceWarning", "InputError"],
    "model.loader": ["example", "load"],
    "model.model": ["Model"],
    "model.solver": ["Response"],
    "model.tubular.scfs": ["tubular_scfs"],
    "probability.distributions": [
        "Exponential",
        "Gumbel",
        "Lognormal",
        "Normal",
        "Uniform",
        "Weibull",
    ],
    "probability.problem": ["Problem"],
    "reliability.analyze": [
        "analyze",
        "importance_sampling",
        "monte_carlo",
        "subset_simulation",
    ],
    "reliability.design_points.form": ["form"],
    "reliability.mo_form.method": ["mo_form"],
    "reliability.design_points.sorm": ["sorm"],
    "reliability.systems.events": ["cut_sets", "k_of_n", "link_sets", "parallel", "series"],
    "reliability.systems.first_passage": ["first_passage"],
    "reliability.systems.probability": ["system_probability"],
    "reliability.systems.system": ["System"],
    "reliability.systems.system_form": ["system_form"],
    "decisions.design.method": ["optimize"],
    "decisions.assessment.method": ["assess"],
    "decisions.calibration": ["calibrate"],
    "decisions.check": ["check"],
    "report.saved": ["load_result"],
    "sequences.selective_search": ["selective_search"],
    "sequences.branch_and_bound": ["branch_and_bound"],
    "decisions.inspection.risk": ["inspect"],
    "decisions.inspection.planning": ["plan_inspections"],
    "decisions.life.method": ["life_curve"],
    "result": ["Interrupted", "Result"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}


def _presenter() -> presentation.Presenter:
    from crackfall.report import presenter

    return presenter


presentation.plug_in(_presenter)

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("crackfall")
        if name not in _HOMES:
            raise AttributeError(f"module 'crackfall' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"crackfall.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
