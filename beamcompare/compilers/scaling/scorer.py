"""Ranking many raw points at once."""

from collections.abc import Collection

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.graph import Tape, Values
from ...spec.problem import Problem
from .rows import Rows
from .sizes import typical_terms

SLACK, EQUALITY_SLACK = 1e-9, 2e-7  # a row within this of its limit is met


class Scorer:
    """Scores points on `problem`, leaving out the constraints that are `met` by construction."""

    def __init__(self, problem: Problem, met: Collection[str] = ()) -> None:
        self.problem = problem
        self.rows = rows = Rows(c for name, c in problem.constraints.items() if name not in met)
        self.tape = Tape(problem.objective, rows.lesser, rows.greater)
        self.units = rows.units(np.ones(len(rows)))
        self._slack = np.where(rows.equal, EQUALITY_SLACK, SLACK) * np.where(
            rows.limits > 0, 1, 0.1 * rows.equal
        )

    def calibrate(self, values: Values) -> None:
        """Measure each row that has no number in it by the size of its terms in these `values`."""
        if not self.rows.limits.all():
            sizes = typical_terms(self.tape, values)
            terms = np.maximum(sizes[self.rows.lesser], sizes[self.rows.greater])
            self.units = self.rows.units(np.median(np.nan_to_num(terms, posinf=0), axis=0))

    def excess(self, values: Values) -> Array:
        """Each row's signed violation: the logarithm of a ratio where there is one."""
        low, high = values[self.rows.lesser], values[self.rows.greater]
        with np.errstate(all="ignore"):
            ratio = np.log((low + 1e-100 * high) / (high + 1e-100 * low))
            return np.where(self.rows.positive, ratio, (low - high) / self.units)

    def standing(self, raw: Point) -> tuple[Array, Array]:
        """Each point's objective, signed to be minimised, and its summed violation."""
        return self.standing_at(self.tape.run(raw))

    def standing_at(self, values: Values) -> tuple[Array, Array]:
        """The same, from the `values` of the tape."""
        cost = self.problem.sign * values[self.problem.objective].ravel()
        violation = np.zeros(len(cost))
        if len(self.rows):
            excess = self.excess(values)
            excess = np.where(self.rows.equal, np.abs(excess), excess) - self._slack
            violation = violation + np.maximum(excess, 0).sum(axis=1)
            cost = cost + np.zeros(len(violation))
        if not np.isfinite(cost.sum() + violation.sum()):
            broken = ~np.isfinite(cost + violation)
            cost, violation = np.where(broken, np.inf, cost), np.where(broken, np.inf, violation)
        return cost, violation
