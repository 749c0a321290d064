"""What every derivative-free solver shares: one form, one budget, and restarts."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from beamcompare import PenaltyForm, Problem, Solution, penalty_form, solver
from beamcompare.options import Array, Count, Population, Seconds

_PER_UNKNOWN = 2000
_AT_MOST = 400_000
_WITH_CALLABLES = 30_000
_PATIENCE = 150  # evaluations per unknown without a gain, after which a run has stalled

REACH = 1e4  # for libraries that insist on bounds: so far out that they never bind

Cost = Callable[[Array], Any]
Search = Callable[[Cost, int, int | None, np.random.Generator], Any]


def budgeted_form(
    problem: Problem,
    evaluations: int | None,
    seconds: float | None,
    target: float | None,
    precondition: bool,
    fast: bool,
) -> PenaltyForm:
    """The penalty form; without a limit, for 2,000 evaluations per unknown, up to 400,000."""
    form = penalty_form(problem, precondition=precondition, fast=fast)
    if evaluations is None and seconds is None:
        evaluations = max(
            min(_PER_UNKNOWN * form.size, _AT_MOST), _WITH_CALLABLES * problem.has_callables
        )
    form.limit(evaluations or 10**12, seconds, target)
    return form


class _Stalled(Exception):
    pass


def rival(name: str) -> Callable[[Search], Search]:
    """Register `search(cost, size, population, rng)`, restarted when it returns or stalls."""

    def register(search: Search) -> Search:
        def run(
            problem: Problem,
            rng: np.random.Generator,
            population: Population | None = None,
            evaluations: Count | None = None,
            seconds: Seconds = None,
            target: float | None = None,
            precondition: bool = True,
            fast: bool = True,
        ) -> Solution:
            form = budgeted_form(problem, evaluations, seconds, target, precondition, fast)
            while form.remaining:
                with suppress(_Stalled):
                    search(_watched(form), form.size, population, rng)
                form.refit()
            return form.solution()

        run.__doc__ = search.__doc__
        solver(name)(run)
        return search

    return register


def _watched(form: PenaltyForm) -> Cost:
    """`form.cost`, which ends the run once it has long gained less than a millionth."""
    lowest, gained = math.inf, form.evaluations

    def cost(z: Array) -> Any:
        nonlocal lowest, gained
        value = form.cost(z)
        if (least := value if np.ndim(z) == 1 else value.min()) < lowest - 1e-6:
            lowest, gained = least, form.evaluations
        elif form.evaluations - gained > _PATIENCE * max(form.size, 10):
            raise _Stalled
        return value

    return cost
