"""Counting a solver's evaluations where they happen, and holding it to a budget."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from .result import Solution
from .timing import clock

if TYPE_CHECKING:
    from .compilers.penalty.form import PenaltyForm


class BudgetSpent(Exception):
    """Ends a search from inside its cost function, the one way that all libraries share.

    A solver need not catch it: its answer is then the best point that its form has seen.
    """


def ends_the_budget(error: BaseException | None) -> bool:
    """Whether `error` is `BudgetSpent`, or what a library has wrapped it in."""
    while error is not None and not isinstance(error, BudgetSpent):
        error = error.__cause__
    return error is not None


@dataclass
class Meter:
    """The penalty `forms` that one solver has made, and what they may spend together."""

    evaluations: float = math.inf
    seconds: float = math.inf
    started: float = field(default_factory=clock)
    forms: list[PenaltyForm] = field(default_factory=list)

    @property
    def counted(self) -> int:
        return sum(form.evaluations for form in self.forms)

    @property
    def remaining(self) -> float:
        return 0 if clock() - self.started >= self.seconds else self.evaluations - self.counted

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
        )


_allowance: ContextVar[tuple[float, float]] = ContextVar("allowance", default=(math.inf, math.inf))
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
def metered(limited: bool) -> Iterator[Meter]:
    """Collect the forms made within, for this solver and for any that called it."""
    outer, meter = _meter.get(), Meter(*_allowance.get()) if limited else Meter()
    token = _meter.set(meter)
    try:
        yield meter
    finally:
        _meter.reset(token)
        if outer:
            outer.forms += meter.forms


def current_meter() -> Meter:
    return _meter.get() or Meter()
