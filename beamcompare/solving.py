"""One solver on one problem: run it, verify its point, and certify its gap."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .bounds.search import EFFORTS
from .catalogue.method import BUDGET_KEYS, Method
from .catalogue.registry import get_solver
from .errors import InputError, Unsupported, described, unknown
from .judging import judged, with_bound, with_obstacle
from .metering import allowance
from .result import Result, Solution, blank_result
from .spec.problem import Problem
from .timing import clock, loading_left_out
from .verifier.obstacles import evident_obstacle
from .verifier.points import TOLERANCE, checked_point


def solve(
    problem: Problem,
    solver: str | Callable[..., Any] = "auto",
    *,
    seed: int = 0,
    tolerance: float = TOLERANCE,
    bound: str = "standard",
    **options: Any,
) -> Result:
    """Run `solver` (a name or a function) with `options`, and verify what it returns.

    `tolerance` is the relative violation that still counts as feasible. `bound` is the effort
    spent on a certified bound, outside `wall_s`: "standard", "tight", "reference" or "none".
    A solver that fails or declines gives a result with the status "error" or "skipped".

    `evaluations=N` or `seconds=T` is the budget of your own search on `penalty_form`, or else the
    solver's option of that name. With no budget, the form ends it after 400,000 evaluations.
    """
    _check(problem, tolerance, bound)
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"the seed must be a whole number from 0, not {seed!r}.")
    method = _method(solver)
    options, budget = options_and_budget(method, options)
    blank = blank_result(problem, method.name, seed=int(seed))
    if obstacle := evident_obstacle(problem):
        return replace(blank, status="infeasible", message=obstacle)
    started = clock()
    try:
        with loading_left_out(), allowance(**budget) if budget else nullcontext():
            solution = method.run(problem, np.random.default_rng(seed), options)
        wall_s = clock() - started
        result = judged(problem, solution, _timed(blank, solution, wall_s), tolerance)
    except Unsupported as reason:
        return replace(blank, status="skipped", message=str(reason))
    except Exception as error:
        wall_s = clock() - started
        return replace(blank, wall_s=wall_s, message=described(error))
    return with_bound(problem, result, solution.certificate, tolerance, bound)


def verify(
    problem: Problem,
    point: Mapping[str, ArrayLike] | ArrayLike,
    *,
    tolerance: float = TOLERANCE,
    bound: str = "standard",
) -> Result:
    """Score a point computed elsewhere: feasibility per constraint, objective and certified gap."""
    _check(problem, tolerance, bound)
    solution = Solution(checked_point(problem, point))
    result = judged(problem, solution, blank_result(problem, "external"), tolerance)
    if obstacle := evident_obstacle(problem):
        return with_obstacle(result, obstacle)
    return with_bound(problem, result, None, tolerance, bound)


def solver_seed(seed: int, trial: int) -> int:
    """The solvers' seed in one trial, independent of the stream that draws its channels."""
    return int(np.random.SeedSequence([seed, trial, 1]).generate_state(1)[0])


def options_and_budget(
    method: Method, given: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Check what `solve` is given: the solver's options, and the limits that it has none for."""
    if "budget" in given and not method.takes("budget"):
        raise InputError(
            f"{method.name} has no option budget. To limit one solve of a heuristic, give "
            "evaluations=N or seconds=T."
        )
    budget = {
        name: BUDGET_KEYS[name].accept(name, value)
        for name, value in given.items()
        if method.is_stopped_at(name) and not method.takes(name)
    }
    return method.check({name: given[name] for name in given if name not in budget}), budget


def _check(problem: object, tolerance: float, bound: str) -> None:
    if not isinstance(problem, Problem):
        raise InputError("expected a Problem; for a registered one, call load_problem(name).")
    if not 0 < tolerance < 1:
        raise InputError(f"the tolerance is relative and must lie between 0 and 1: {tolerance}.")
    if bound not in EFFORTS:
        raise unknown("bound", bound, EFFORTS)


def _method(solver: str | Callable[..., Any]) -> Method:
    if callable(solver):
        return Method(getattr(solver, "__name__", "solver"), solver)
    if not isinstance(solver, str):
        raise InputError(
            "solve() takes one solver, by name or as a function; for several, use compare()."
        )
    return get_solver(solver)


def _timed(blank: Result, solution: Solution, wall_s: float) -> Result:
    """What the solver says of its own work, in plain types whatever it used."""

    def whole(count: int | None) -> int | None:
        return None if count is None else int(count)

    wall_s = wall_s if solution.wall_s is None else float(solution.wall_s)
    return replace(
        blank,
        wall_s=wall_s,
        compile_s=float(solution.compile_s),
        solve_s=max(0.0, wall_s - float(solution.compile_s + solution.round_s)),
        round_s=float(solution.round_s),
        rank=whole(solution.rank),
        iterations=whole(solution.iterations),
        evaluations=whole(solution.evaluations),
        claimed=None if solution.claimed is None else float(solution.claimed),
        trace=None if solution.trace is None else np.array(solution.trace, float).reshape(-1, 4),
        backend=solution.backend and str(solution.backend),
        message=str(solution.message),
    )
