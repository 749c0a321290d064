"""The strongest methods for a problem's structure."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beamcompare import BudgetSpent, Problem, Solution, Unsupported, solver
from beamcompare.catalogue.registry import get_solver
from beamcompare.errors import described
from beamcompare.structure.tables.recognition import normal_form
from beamcompare.verifier.best import Best
from beamcompare.verifier.checks import certify

from ._alternation.surface import alternate_with_surface
from ._descent.compiled import has_compiled_descent
from ._precoding.minorants import closed_form_ascent
from ._restating import on_restated
from ._starting.points import switched

_REASONS = {
    "duality": "exact under SINR targets alone",
    "sdr": "the relaxation is convex and gives a bound",
    "local": "the problem is differentiable, and no relaxation applies",
    "fa": "callables have no derivatives",
}
_ROUNDS = 5  # of switching beams on and off
_NODES = 1000  # of branch and bound, which searches discrete values better than single changes do
_GAIN = 1e-5
_LARGE = 2000  # unknowns, beyond which a start takes seconds


@solver("auto")
@on_restated
def auto(problem: Problem, rng: np.random.Generator) -> Solution:
    """An exact method if one applies; else the best of the relaxation, closed forms and descents.

    It stops as soon as a point meets a certified bound.
    """
    portfolio, tables = _Portfolio(problem, rng, Best(problem)), has_compiled_descent(problem)
    unknowns = sum(v.size * (1 if v.is_real else 2) for v in problem.variables)
    small = unknowns <= _LARGE
    options = {"local": {} if small or tables else {"starts": 2}}
    name, solution = next(
        (name, found)
        for name in _REASONS
        if (found := portfolio.run(name, **options.get(name, {})))
    )
    reason, best, bound = _REASONS[name], portfolio.best, certify(problem, solution.certificate)
    best.hold_to(bound)
    if name in ("sdr", "local") and not (best.within(bound, 1e-5) or np.isinf(bound or 0)):
        if name == "sdr":
            name = "sdr+local"
            portfolio.run("local", start=solution.point)
            portfolio.run("local", starts=30 if tables and small else 10)
        if not best.within(bound, 1e-5):
            portfolio.search_on(small)
        solution = replace(solution, point=best.point, claimed=best.objective)
    helped = f"{', '.join(portfolio.helped)} did better" if portfolio.helped else ""
    notes = [f"auto chose {name}: {reason}", solution.message, helped]
    notes += [f"{member} failed: {cause}" for member, cause in portfolio.failed.items()]
    return replace(solution, message="; ".join(filter(None, notes)))


@dataclass
class _Portfolio:
    problem: Problem
    rng: np.random.Generator
    best: Best
    helped: dict[str, None] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)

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
        return self._offer(name, solution)

    def _offer(self, name: str, solution: Solution) -> Solution:
        before, had = (self.best.violation, self.best.cost), self.best.point is not None
        self.best.offer(solution.point)
        if had and self._gained(before) and name != "local":
            self.helped[name] = None
        return solution

    def _gained(self, before: tuple[float, float]) -> bool:
        violation, cost = before
        return self.best.violation < violation / 2 or self.best.cost < cost - _GAIN * abs(cost)

    def search_on(self, small: bool) -> None:
        """Methods that fail in other places than a descent from random points does."""
        problem, best, tables = self.problem, self.best, has_compiled_descent(self.problem)
        first = (best.violation, best.cost)
        for name in ("zf", "rzf", "mrt", "wmmse"):
            self.run(name)
        if tables and normal_form(problem).cascades:
            with suppress(Unsupported):
                self._offer("ao", alternate_with_surface(problem, self.rng, 8, 200, False))
        elif tables:
            with suppress(Unsupported):
                self._offer("sca", closed_form_ascent(problem, self.rng, 8, 500))
        if any(v.binary for v in problem.variables) or any(
            c.bits for c in problem.constraints.values()
        ):
            self.run("global", nodes=_NODES, seconds=None)
        if self._gained(first):
            self.run("local", start=best.point)
        if not small:
            return
        adds_rates = problem.unit.startswith("bit/") and problem.sense == "max"
        for _ in range(_ROUNDS if adds_rates else 0):
            before = (best.violation, best.cost)
            if best.point and (starts := switched(problem, best.point, self.rng)):
                self.run("local", start=starts, iterations=1000 if tables else 100)
            if not self._gained(before):
                break
        if best.violation or not tables:
            # Convex steps do not mind the narrow valleys of high SNR. If they gain, start afresh.
            before = (best.violation, best.cost)
            self.run("sca", start=best.point, iterations=40)
            if best.violation or best.cost < before[1] - 1e-3 * abs(before[1]):
                self.run("sca", backend="clarabel")
        if best.violation:
            self.run("fa+local")
