"""Multi-start quasi-Newton descent."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from beamcompare import PenaltyForm, Problem, Solution, penalty_form, solver
from beamcompare.options import Count, Point

from ._descent.candidates import best_point, without_callables
from ._descent.compiled import has_compiled_descent
from ._descent.quasi_newton import DENSE, QuasiNewton
from ._descent.settings import End, best_of, search_settings
from ._starting.points import continued, starting_points

_ROUGH, _FINE = 1e-5, 1e-9  # relative accuracy of every start, and of the best one
_SETTINGS = 1500  # discrete settings tried, at most


@solver("local", accepts=without_callables)
def local(
    problem: Problem,
    rng: np.random.Generator,
    start: Point | list[Point] | None = None,
    starts: Count = 10,
    iterations: Count = 1000,
    fast: bool = True,
) -> Solution:
    """Quasi-Newton descent on an augmented Lagrangian, with gradients from the declaration.

    After another solver (`fa+local`) it polishes that point instead, and never returns a worse one.
    """
    given = [start] if isinstance(start, Mapping) else start or []
    if fast and has_compiled_descent(problem):
        from ._descent.tables import TooLarge, descend_tables

        with suppress(TooLarge):
            return descend_tables(problem, rng, given, starts, iterations)
    form = penalty_form(problem, fast=False)
    descent = _Descent(form, iterations)
    seeds = [continued(form, point, rng) for point in given] or starting_points(form, rng, starts)
    best, frozen = best_of(descent.run(seeds, _ROUGH)), tuple(form.discrete.names)
    if frozen:
        best = search_settings(
            form.discrete,
            best.point,
            lambda points: descent.run(points, 1e-4, frozen),
            32,
            _SETTINGS if len(frozen) == len(problem.variables) else _SETTINGS // 4,
        )
    point, objective = best_point(
        problem, *given[:1], best.point, descent.run([best.point], _FINE, frozen)[0].point
    )
    return Solution(point, claimed=objective, iterations=descent.steps, compile_s=form.compile_s)


class _Descent:
    """The method of multipliers."""

    def __init__(self, form: PenaltyForm, iterations: int) -> None:
        self.form, self.iterations, self.steps = form, iterations, 0

    def run(self, starts: list[Point], accuracy: float, frozen: tuple[str, ...] = ()) -> list[End]:
        """The best point met on the way from each start."""
        merit = self.form.merit(starts, frozen)
        if merit.z.shape[1] > DENSE and len(starts) > 1:
            return [self.run([start], accuracy, frozen)[0] for start in starts]
        best = [End(*end) for end in merit.ends(merit.z)]
        search, costs = QuasiNewton(merit, merit.z), np.full(len(starts), np.inf)
        for _ in range(0 if not merit.z.size else 30 if accuracy < _ROUGH else 10):
            z = search.minimise(
                self.iterations if accuracy < _ROUGH else self.iterations // 4 + 1, accuracy / 10
            )
            change, ends = merit.advance(z), [End(*end) for end in merit.ends(z)]
            best = [best_of(list(pair)) for pair in zip(best, ends, strict=True)]
            before, costs = costs, np.array([end.cost for end in ends])
            with np.errstate(invalid="ignore"):
                settled = (change <= 10 * accuracy) & ~(
                    np.abs(costs - before) > 10 * accuracy * np.abs(costs)
                )
            if settled.all() and not min(end.violation for end in ends):
                break
        self.steps += search.steps
        if accuracy < _ROUGH:
            return best
        # A rough end may still miss a constraint by a little, which says nothing against it.
        return [
            End(0.0, e.cost + 3 * e.violation * abs(e.cost), e.point) if e.violation < 1e-3 else b
            for e, b in zip(ends if merit.z.size else best, best, strict=True)
        ]
