"""Judging points by the public verifier."""

from beamcompare import Problem, Unsupported, verify
from beamcompare.options import Point


def without_callables(problem: Problem) -> None:
    if problem.has_callables:
        raise Unsupported("callables need a derivative-free solver, such as fa")


def standing(problem: Problem, point: Point) -> tuple[float, float, float | None]:
    """A point's violation (0 if feasible), its cost, and its objective."""
    found = verify(problem, point, tolerance=5e-7, bound="none")
    objective, violation = found.objective, found.max_violation or 0.0
    if objective is None or objective != objective:
        return float("inf"), float("inf"), None
    # A point pays for its use of the tolerance, so that an exactly feasible one is preferred.
    cost = problem.sign * objective + 10 * min(violation, 1e-6) * abs(objective)
    return 0.0 if found.feasible else violation or float("inf"), cost, objective


def best_point(problem: Problem, *points: Point | None) -> tuple[Point | None, float | None]:
    """The best of `points`, feasible before infeasible, and its objective."""
    ranked = [(*standing(problem, point), point) for point in points if point is not None]
    *_, objective, point = min(ranked, key=lambda each: each[:2], default=(None, None))
    return point, objective
