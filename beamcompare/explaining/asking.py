"""Ask the readers, the solvers and the bounds about a problem, and run none of them."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from ..bounds.relaxations import takes_minutes
from ..bounds.search import stages
from ..catalogue.method import Method
from ..catalogue.registry import get_solver, solver_names
from ..errors import InputError, described, without_advice
from ..spec.problem import Problem
from ..structure.once import objection
from ..structure.restating.steps import restated
from .explanation import Explanation
from .readings import readings

AUTO_ORDER = ("duality", "sdr", "local", "fa")  # "auto" starts with the first that applies
_CALLABLES = "a callable may hide anything, so nothing is proved of it"


def explain(problem: Problem) -> Explanation:
    """What is recognised in `problem`, and why each solver and bound takes it or declines.

    Nothing is solved or searched for, and no callable is run. A solver that applies may still fail,
    and a bound that applies may find no certificate.
    """
    from ..bounds.catalogue import SEARCHES  # loads SciPy's optimisers

    if not isinstance(problem, Problem):
        raise InputError("expected a Problem; for a registered one, call load_problem(name).")
    methods = {name: get_solver(name) for name in solver_names()}
    needs = {name: _need(method) for name, method in methods.items() if method.external}
    needs |= {search.name: 'bound="tight"' for search in SEARCHES if search.only_if_tight}
    with np.errstate(all="ignore"):
        standard = restated(problem)
        solvers = {name: _reason(partial(m.declines, problem)) for name, m in methods.items()}
        bounds = _bounds(standard.problem)
        relaxations, relaxed_bounds = _first_bounded(problem, needs)
        return Explanation(
            problem=repr(problem),
            changes=[change.description for change in standard.changes],
            structure=readings(standard.problem),
            solvers=solvers,
            auto=_first_of_auto(standard.problem, solvers),
            bounds=bounds,
            needs=needs,
            relaxations=relaxations,
            relaxed_bounds=relaxed_bounds,
        )


def _first_of_auto(problem: Problem, solvers: Mapping[str, str | None]) -> str | None:
    applying = (name for name in AUTO_ORDER if solvers[name] is None)
    return next((name for name in applying if name != "sdr" or not takes_minutes(problem)), None)


def _need(method: Method) -> str:
    """What a solver whose work lies outside Python must be given."""
    looks_up = method.external and method.external.per_point
    return "a file of points" if looks_up else "your own .m file and that program"


def _reason(declines: Callable[[], str | None]) -> str | None:
    """A check that crashes, as a user's own may, must not hide the answers of the others."""
    try:
        reason = declines()
    except Exception as error:
        return f"its check failed with {described(error)}"
    return "it gives no reason" if reason == "" else reason


def _bounds(problem: Problem) -> dict[str, str | None]:
    from ..bounds.catalogue import SEARCHES

    if problem.has_callables:
        return {search.name: _CALLABLES for search in SEARCHES}
    reasons = {each.name: _reason(partial(objection, each.accepts, problem)) for each in SEARCHES}
    return {name: reason and without_advice(reason) for name, reason in reasons.items()}


def _first_bounded(problem: Problem, needs: Mapping[str, str]) -> tuple[list[str], list[str]]:
    """The relaxations after which bounds first apply at the standard effort, and those bounds."""
    for stage in () if problem.has_callables else stages(problem):
        reasons = _bounds(stage.problem)
        if names := [n for n, reason in reasons.items() if reason is None and n not in needs]:
            return list(stage.steps), names if stage.steps else []
    return [], []
