"""Counting a solver's evaluations where they happen, and holding it to a budget."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Protocol

from .result import Solution
from .timing import clock

# Where nothing else limits a user's search: the most that a built-in one spends by default.
DEFAULT_EVALUATIONS = 400_000
ENDED_BY_DEFAULT = "the default budget ended the search"


class BudgetSpent(Exception):
    """Ends a search from inside its cost function, the one way that all libraries share.

    A solver need not catch it: its answer is then the best point that its form has seen.
    """


def ends_the_budget(error: BaseException | None) -> bool:
    """Whether `error` is `BudgetSpent`, or what a library has wrapped it in."""
    while error is not None and not isinstance(error, BudgetSpent):
        error = error.__cause__
    return error is not None


class CountingForm(Protocol):
    """What a meter reads of a penalty form: its count, and the best point that it has scored."""

    @property
    def evaluations(self) -> int: ...

    def solution(self) -> Solution: ...


@dataclass
class Meter:
    """The penalty `forms` that one solver has made, and what they may spend together.

    `default` is the number of evaluations for its forms that have no limit of any kind. It only
    keeps a search from running for ever, so it is no part of `remaining`, by which solvers plan.
    """

    evaluations: float = math.inf
    seconds: float = math.inf
    default: float = math.inf
    started: float = field(default_factory=clock)
    forms: list[CountingForm] = field(default_factory=list)
    asked_of_default: int = 0

    @property
    def counted(self) -> int:
        return sum(form.evaluations for form in self.forms)

    @property
    def remaining(self) -> float:
        return 0 if clock() - self.started >= self.seconds else self.evaluations - self.counted

    def grant_by_default(self, wanted: int) -> float:
        """How many of `wanted` evaluations a form with no limit may make now."""
        left = max(self.default - self.asked_of_default, 0)
        self.asked_of_default += wanted
        return min(wanted, left)

    def solution(self) -> Solution:
        """The best point of the form that was searched last."""
        return next((form.solution() for form in self.forms[::-1] if form.evaluations), Solution())

    def counted_in(self, solution: Solution) -> Solution:
        """`solution` with the forms' own count of evaluations, and their trace if it has none."""
        if not self.counted:
            return solution
        alone = solution.trace is None and sum(bool(form.evaluations) for form in self.forms) == 1
        return replace(
            solution,
            evaluations=self.counted,
            trace=self.solution().trace if alone else solution.trace,
            message="; ".join(filter(None, [self._ending(), str(solution.message)])),
        )

    def _ending(self) -> str:
        if self.asked_of_default <= self.default:
            return ""
        return (
            f"{ENDED_BY_DEFAULT} after {self.default:,.0f} evaluations; for more or fewer, give "
            "evaluations=N to solve() or --option, or a budget to compare() or the study"
        )


_NO_ALLOWANCE = (math.inf, math.inf)
_allowance: ContextVar[tuple[float, float]] = ContextVar("allowance", default=_NO_ALLOWANCE)
_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def allowance(evaluations: float | None = None, seconds: float | None = None) -> Iterator[None]:
    """The budget of each user's solver that runs within."""
    token = _allowance.set((evaluations or math.inf, seconds or math.inf))
    try:
        yield
    finally:
        _allowance.reset(token)


@contextmanager
def metered(limited: bool, default: float = math.inf) -> Iterator[Meter]:
    """Collect the forms made within, for this solver and for any that called it.

    A `limited` solver is held to the `allowance` or, without one, to `default` evaluations.
    """
    outer, meter = _meter.get(), Meter()
    if limited:
        allowed = _allowance.get()
        meter = Meter(default=default) if allowed == _NO_ALLOWANCE else Meter(*allowed)
    token = _meter.set(meter)
    try:
        yield meter
    finally:
        _meter.reset(token)
        if outer:
            outer.forms += meter.forms


def current_meter() -> Meter:
    return _meter.get() or Meter()
