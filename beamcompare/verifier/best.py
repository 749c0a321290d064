"""Keeping the best of several candidate points."""

import math
from dataclasses import dataclass

import numpy as np

from ..spec.arrays import Point
from ..spec.problem import Problem
from .points import TOLERANCE, score, vanishes


def standing(problem: Problem, point: Point) -> tuple[float, float]:
    """A point's violation (0 if feasible) and its objective signed to be minimised."""
    found = score(problem, point)
    violation = found.worst[0]
    if not math.isfinite(found.objective):
        return math.inf, math.inf
    # A point pays for its use of the tolerance, so that an exactly feasible one is preferred.
    cost = problem.sign * found.objective + 10 * min(violation, TOLERANCE) * abs(found.objective)
    return (0.0 if violation <= TOLERANCE / 2 else violation), cost


@dataclass
class Best:
    """The best point offered so far: feasible before infeasible, then by objective.

    What a point gains beyond a certified `bound` comes from the tolerance, and counts as a loss.
    """

    problem: Problem
    point: Point | None = None
    violation: float = math.inf
    cost: float = math.inf
    bound: float | None = None

    def hold_to(self, bound: float | None) -> None:
        """Judge this point, and those to come, against a certified bound."""
        if bound is not None and math.isfinite(bound):
            self.bound, point, self.point = bound, self.point, None
            self.offer(point)

    def offer(self, point: Point | None) -> bool:
        """Keep `point` if it is better, and say whether it was."""
        if point is None:
            return False
        # A solver may hand in one beam as a column, where it was declared as a vector.
        point = {v.name: np.reshape(point[v.name], v.shape) for v in self.problem.variables}
        violation, cost = standing(self.problem, point)
        if self.bound is not None and not violation:
            cost = max(cost, 2 * self.problem.sign * self.bound - cost)
        better = self.point is None or (violation, cost) < (self.violation, self.cost)
        if better:
            self.point, self.violation, self.cost = point, violation, cost
        return better

    def within(self, bound: float | None, accuracy: float) -> bool:
        """Whether the best point is feasible, and within a relative `accuracy` of `bound`."""
        if bound is None or self.violation:
            return False
        close = self.cost - self.problem.sign * bound <= accuracy * abs(bound)
        return close or (self.point is not None and vanishes(self.problem, self.point, bound))

    @property
    def objective(self) -> float | None:
        return None if self.point is None else score(self.problem, self.point).objective
