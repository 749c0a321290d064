"""Declare a beamforming problem once, solve it many ways, and verify every answer.

The names in ``__all__`` are the public API. They load on first use, so that the command line
starts without NumPy, CVXPY, Numba or pandas.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

__version__ = "1.0.0"

# In a source checkout, problems/, solvers/ and reports/ sit beside this package.
_root = Path(__file__).resolve().parent.parent
if not (Path(__file__).parent / "solvers").is_dir():
    __path__.append(str(_root))

_EXPORTS = {
    "catalogue.registry": ("load_problem", "problem", "solver"),
    "compilers.convex.form": ("convex_form",),
    "compilers.penalty.form": ("PenaltyForm", "penalty_form"),
    "metering": ("BudgetSpent",),
    "errors": ("InputError", "Unsupported"),
    "explaining.asking": ("explain",),
    "harness.api": ("compare", "run"),
    "harness.store.results": ("load_results",),
    "reporting": ("plot", "verdict", "write_report"),
    "result": ("Result", "Solution"),
    "solving": ("solve", "verify"),
    "spec.channels": ("cascade", "covariances", "uncertain"),
    "spec.constraints": ("phases", "unitary"),
    "spec.functions": (
        "diag",
        "exp",
        "function",
        "hstack",
        "inv",
        "log",
        "log2",
        "logdet",
        "maximum",
        "minimum",
        "norm",
        "sqrt",
        "stack",
        "trace",
        "vstack",
    ),
    "spec.models": ("angular_covariance", "rayleigh", "rician", "steering"),
    "spec.problem": ("Problem", "maximize", "minimize"),
    "spec.radio": (
        "antenna_power",
        "gram",
        "mimo_rate",
        "power",
        "rate",
        "received",
        "sinr",
        "sum_rate",
    ),
    "spec.units": ("from_db", "from_dbm"),
    "spec.variables": ("Covariance", "Variable"),
    "timing": ("clock",),
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

if TYPE_CHECKING:
    from .catalogue.registry import load_problem as load_problem
    from .catalogue.registry import problem as problem
    from .catalogue.registry import solver as solver
    from .compilers.convex.form import convex_form as convex_form
    from .compilers.penalty.form import PenaltyForm as PenaltyForm
    from .compilers.penalty.form import penalty_form as penalty_form
    from .errors import InputError as InputError
    from .errors import Unsupported as Unsupported
    from .explaining.asking import explain as explain
    from .harness.api import compare as compare
    from .harness.api import run as run
    from .harness.store.results import load_results as load_results
    from .metering import BudgetSpent as BudgetSpent
    from .reporting import plot as plot
    from .reporting import verdict as verdict
    from .reporting import write_report as write_report
    from .result import Result as Result
    from .result import Solution as Solution
    from .solving import solve as solve
    from .solving import verify as verify
    from .spec.channels import cascade as cascade
    from .spec.channels import covariances as covariances
    from .spec.channels import uncertain as uncertain
    from .spec.constraints import phases as phases
    from .spec.constraints import unitary as unitary
    from .spec.functions import diag as diag
    from .spec.functions import exp as exp
    from .spec.functions import function as function
    from .spec.functions import hstack as hstack
    from .spec.functions import inv as inv
    from .spec.functions import log as log
    from .spec.functions import log2 as log2
    from .spec.functions import logdet as logdet
    from .spec.functions import maximum as maximum
    from .spec.functions import minimum as minimum
    from .spec.functions import norm as norm
    from .spec.functions import sqrt as sqrt
    from .spec.functions import stack as stack
    from .spec.functions import trace as trace
    from .spec.functions import vstack as vstack
    from .spec.models import angular_covariance as angular_covariance
    from .spec.models import rayleigh as rayleigh
    from .spec.models import rician as rician
    from .spec.models import steering as steering
    from .spec.problem import Problem as Problem
    from .spec.problem import maximize as maximize
    from .spec.problem import minimize as minimize
    from .spec.radio import antenna_power as antenna_power
    from .spec.radio import gram as gram
    from .spec.radio import mimo_rate as mimo_rate
    from .spec.radio import power as power
    from .spec.radio import rate as rate
    from .spec.radio import received as received
    from .spec.radio import sinr as sinr
    from .spec.radio import sum_rate as sum_rate
    from .spec.units import from_db as from_db
    from .spec.units import from_dbm as from_dbm
    from .spec.variables import Covariance as Covariance
    from .spec.variables import Variable as Variable
    from .timing import clock as clock
else:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'beamcompare' has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return __all__
