"""The strongest methods for a problem's structure."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from beamcompare import BudgetSpent, Problem, Solution, Unsupported, solver
from beamcompare.bounds.relaxations import takes_minutes
from beamcompare.catalogue.registry import get_solver
from beamcompare.errors import described
from beamcompare.structure.downlink import downlink_of
from beamcompare.structure.once import objection
from beamcompare.structure.tables.recognition import normal_form
from beamcompare.verifier.best import Best
from beamcompare.verifier.checks import certify

from ._alternation.surface import alternate_with_surface
from ._descent.compiled import has_compiled_descent
from ._precoding.minorants import closed_form_ascent
from ._restating import on_restated
from ._starting.points import switched

# The first of these that applies goes first. `_FURTHER_STEPS`, below, may follow.
_REASONS = {
    "duality": "exact under SINR targets alone",
    "sdr": "the relaxation is convex and gives a bound",
    "local": "the problem is differentiable, and no relaxation applies",
    "fa": "callables have no derivatives",
}
_ROUNDS = 5  # of switching beams on and off
_NODES = 1000  # of branch and bound, which searches discrete values better than single changes do
_AT_BOUND = 1e-5  # a point within this share of the bound ends the search
_GAIN = 1e-5  # the least share of the cost that counts as a gain
_CLEAR_GAIN = 1e-3  # one that is worth a run of convex steps from fresh starts
_LARGE = 2000  # unknowns, beyond which a start takes seconds


@solver("auto")
@on_restated
def auto(problem: Problem, rng: np.random.Generator) -> Solution:
    """An exact method if one applies; else the best of the relaxation, closed forms and descents.

    It stops as soon as a point meets a certified bound.
    """
    portfolio = _Portfolio(problem, rng, Best(problem))
    name, reason, solution = _first_solution(portfolio)
    best, bound = portfolio.best, certify(problem, solution.certificate)
    best.hold_to(bound)
    if name in ("sdr", "local") and not (best.within(bound, _AT_BOUND) or np.isinf(bound or 0)):
        if name == "sdr":
            name = "sdr+local"
            portfolio.run("local", start=solution.point)
            portfolio.run("local", starts=30 if portfolio.in_tables and portfolio.small else 10)
        if not best.within(bound, _AT_BOUND):
            portfolio.after_descents = portfolio.standing
            for step in _FURTHER_STEPS:
                if step.when(portfolio):
                    step.run(portfolio)
        solution = replace(solution, point=best.point, claimed=best.objective)
    helped = f"{', '.join(portfolio.helped)} did better" if portfolio.helped else ""
    notes = [f"auto chose {name}: {reason}", solution.message, helped]
    notes += [f"{member} failed: {cause}" for member, cause in portfolio.failed.items()]
    return replace(solution, message="; ".join(filter(None, notes)))


class _Standing(NamedTuple):
    """How good the best point was at some time. Lower is better."""

    violation: float
    cost: float


@dataclass
class _Portfolio:
    """The best point so far, which methods improved on it, and which crashed."""

    problem: Problem
    rng: np.random.Generator
    best: Best
    helped: dict[str, None] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)
    after_descents: _Standing = field(init=False)

    @property
    def small(self) -> bool:
        return sum(v.size * (1 if v.is_real else 2) for v in self.problem.variables) <= _LARGE

    @property
    def in_tables(self) -> bool:
        """Whether `local` has its fast path."""
        return has_compiled_descent(self.problem)

    @property
    def standing(self) -> _Standing:
        return _Standing(self.best.violation, self.best.cost)

    def run(self, name: str, **options: Any) -> Solution | None:
        """Offer a solver's point; None if it declines, or fails once there is a point to keep."""
        try:
            solution = get_solver(name).run(self.problem, self.rng, options)
        except Unsupported:
            return None
        except Exception as error:
            if self.best.point is None or isinstance(error, BudgetSpent):
                raise
            self.failed[name] = described(error)
            return None
        return self.offer(name, solution)

    def offer(self, name: str, solution: Solution) -> Solution:
        before, had = self.standing, self.best.point is not None
        self.best.offer(solution.point)
        if had and self.gained(before) and name != "local":
            self.helped[name] = None
        return solution

    def gained(self, before: _Standing) -> bool:
        violation, cost = before
        return self.best.violation < violation / 2 or self.best.cost < cost - _GAIN * abs(cost)


def _first_solution(portfolio: _Portfolio) -> tuple[str, str, Solution]:
    """The first solver that applies, the reason for it, and what it finds."""
    options = {"local": {} if portfolio.small or portfolio.in_tables else {"starts": 2}}
    reasons = dict(_REASONS)
    for name in reasons:
        if name == "sdr" and takes_minutes(portfolio.problem):
            reasons["local"] = "the problem is differentiable, and its relaxation takes minutes"
        elif found := portfolio.run(name, **options.get(name, {})):
            return name, reasons[name], found
    raise Unsupported("no solver takes this problem")


def _closed_forms(portfolio: _Portfolio) -> None:
    for name in ("zf", "rzf", "mrt", "wmmse"):
        portfolio.run(name)


def _alternation(portfolio: _Portfolio) -> None:
    """The fast path of `ao`, and never its general one."""
    with suppress(Unsupported):
        found = alternate_with_surface(
            portfolio.problem, portfolio.rng, starts=8, iterations=200, reference=False
        )
        portfolio.offer("ao", found)


def _closed_form_ascent(portfolio: _Portfolio) -> None:
    """The fast path of `sca`, and never its general one."""
    with suppress(Unsupported):
        found = closed_form_ascent(portfolio.problem, portfolio.rng, starts=8, iterations=500)
        portfolio.offer("sca", found)


def _branching(portfolio: _Portfolio) -> None:
    portfolio.run("global", nodes=_NODES, seconds=None)


def _polish(portfolio: _Portfolio) -> None:
    portfolio.run("local", start=portfolio.best.point)


def _switching(portfolio: _Portfolio) -> None:
    """Descend with single beams switched off, on or exchanged, for as long as that gains."""
    for _ in range(_ROUNDS):
        before, point = portfolio.standing, portfolio.best.point
        if point and (starts := switched(portfolio.problem, point, portfolio.rng)):
            portfolio.run("local", start=starts, iterations=1000 if portfolio.in_tables else 100)
        if not portfolio.gained(before):
            break


def _convex_steps(portfolio: _Portfolio) -> None:
    """They do not mind the narrow valleys of high SNR. If they gain, start afresh."""
    best, cost = portfolio.best, portfolio.best.cost
    portfolio.run("sca", start=best.point, iterations=40)
    if best.violation or best.cost < cost - _CLEAR_GAIN * abs(cost):
        portfolio.run("sca", backend="clarabel")


def _fireflies(portfolio: _Portfolio) -> None:
    portfolio.run("fa+local")


def _has_surface(problem: Problem) -> bool:
    return bool(normal_form(problem).cascades)


def _is_discrete(problem: Problem) -> bool:
    return any(v.binary for v in problem.variables) or any(
        c.bits for c in problem.constraints.values()
    )


def _maximises_rates(problem: Problem) -> bool:
    """By its unit, or in any unit by its structure."""
    return problem.sense == "max" and (
        problem.unit.startswith("bit/")
        or (not objection(downlink_of, problem) and bool(downlink_of(problem).rates))
    )


class _Step(NamedTuple):
    """`run` is called if `when` holds once the steps before it are done."""

    run: Callable[[_Portfolio], None]
    when: Callable[[_Portfolio], bool]


# Methods that fail in other places than a descent from random points does, in their order.
_FURTHER_STEPS = (
    _Step(_closed_forms, when=lambda p: True),
    _Step(_alternation, when=lambda p: p.in_tables and _has_surface(p.problem)),
    _Step(_closed_form_ascent, when=lambda p: p.in_tables and not _has_surface(p.problem)),
    _Step(_branching, when=lambda p: _is_discrete(p.problem)),
    _Step(_polish, when=lambda p: p.gained(p.after_descents)),
    _Step(_switching, when=lambda p: p.small and _maximises_rates(p.problem)),
    _Step(_convex_steps, when=lambda p: p.small and (p.best.violation > 0 or not p.in_tables)),
    _Step(_fireflies, when=lambda p: p.small and p.best.violation > 0),
)
