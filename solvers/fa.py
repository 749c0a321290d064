"""Our firefly algorithm."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Annotated, NamedTuple

import numpy as np

from beamcompare import BudgetSpent, PenaltyForm, Problem, Solution, solver
from beamcompare.options import Array, Count, NonNegative, Population, Positive, Range, Seconds

from ._swarms.fireflies import new_swarm, shaped_generations
from ._swarms.search import budgeted_form

_NARROW = 10  # a flight from one spot starts with steps this many times shorter
_ROUGH, _FINE = 3e-3, 1e-6  # the relative gain that counts as progress, early and late
_EARLY = 1500  # evaluations per unknown, or three quarters of a smaller budget
_PACE = 0.3  # behind the record, progress is this share of the way to it


@solver("fa")
def fa(
    problem: Problem,
    rng: np.random.Generator,
    population: Population = 20,
    evaluations: Count | None = None,
    seconds: Seconds = None,
    target: float | None = None,
    beta: Annotated[float, Range(0, 1)] = 0.3,
    gamma: NonNegative = 0.1,
    alpha: Positive = 0.3,
    final_alpha: Positive = 1e-5,
    precondition: bool = True,
    fast: bool = True,
) -> Solution:
    """Firefly search on the repaired penalty form: derivative-free, with no convex solver.

    Each firefly takes one random step and one evaluation per generation, and is then drawn
    toward every brighter one. Steps start at `alpha`, and take their size and shape from those
    that made fireflies bright. A flight ends when it stalls, or its steps fall to `final_alpha`.
    The next starts near the best point if that is new, and otherwise afresh.
    """
    form = budgeted_form(problem, evaluations, seconds, target, precondition, fast)
    count, late = (
        int(min(population, form.remaining)),
        min(_EARLY * form.size, form.remaining * 0.75),
    )
    flights = _Flights(form, rng, count, beta, gamma, final_alpha, late)
    scattered, promising = cycle((True, False)), False
    with suppress(BudgetSpent):
        while form.remaining >= count:
            X, began = _guesses(rng, count, form.size), form.evaluations
            if promising and (best := form.best()):
                # Beyond a limit, projection hides any gain from using less, so look inside first.
                share = 0.5 if form.feasible and began < late else 1.0
                form.refit()
                X[:] = share * form.encode(best)
                promising = flights.fly(X, share * alpha / _NARROW)
            elif next(scattered):
                promising = flights.fly(X, alpha)
            else:
                # A scattered swarm sees only the broadest basin; one from a spot finds the nearest.
                X[:] = X[0]
                promising = flights.fly(X, alpha / _NARROW)
            promising |= began < late <= form.evaluations
        if rest := int(form.remaining):
            form.scores(_guesses(rng, rest, form.size))
    return replace(form.solution(), iterations=form.evaluations // count)


def _guesses(rng: np.random.Generator, count: int, size: int) -> Array:
    return rng.standard_normal((count, size)) * math.sqrt(0.5)


class _Standing(NamedTuple):
    """Lower is better."""

    violation: float = math.inf
    cost: float = math.inf


@dataclass
class _Flights:
    """What all flights share. After `late` evaluations, even small gains keep one going."""

    form: PenaltyForm
    rng: np.random.Generator
    count: int
    beta: float
    gamma: float
    final_alpha: float
    late: float
    record: _Standing = field(default_factory=_Standing)

    def fly(self, X: Array, alpha: float) -> bool:
        """One flight from the positions X. Returns whether it clearly beat the record."""
        form, began = self.form, self.form.evaluations
        # No step lands on an equality, so a flight closes in on it through a shrinking leeway,
        # quickly enough to get there within the budget.
        swarm = new_swarm(X, alpha, math.inf if form.has_equalities else 0.0, self.rng)
        tightening = math.exp(-max(0.7 / form.size, 40 * self.count / (form.remaining or 1)))
        longest = max(1, 2**22 // X.size // self.count)  # between two looks at the clock
        best = mark = _Standing()
        age = progressed = 0
        while room := form.remaining // self.count:
            stride = int(min(room, longest, 10 + age // 8))
            violation, cost, step = form.run(
                shaped_generations, swarm, stride, self.beta, self.gamma, tightening
            )
            now, age = _Standing(violation, cost), age + stride
            best = min(best, now)
            if self._ahead(now, mark) or (swarm.leeway[0] and self._cheaper(now, mark)):
                mark, progressed = _Standing(best.violation, cost), age
            stalled = age - progressed > max(20 + form.size, age / 3)
            if stalled or not (1e-13 if best.violation else self.final_alpha) < step < 1e6:
                break
            if began < self.late <= form.evaluations and self._ahead(self.record, best):
                break  # the rest of the budget goes first to the best point
        improved, self.record = self._ahead(best, self.record), min(self.record, best)
        return improved

    def _ahead(self, new: _Standing, old: _Standing) -> bool:
        if old.violation:
            return new.violation < old.violation - 1e-3 * min(new.violation, 1)
        return not new.violation and self._cheaper(new, old)

    def _cheaper(self, new: _Standing, old: _Standing) -> bool:
        gain = _ROUGH if self.form.evaluations < self.late else _FINE
        behind = 0 if self.record.violation else new.cost - self.record.cost
        return new.cost < old.cost - max(gain * abs(new.cost), _PACE * behind)
