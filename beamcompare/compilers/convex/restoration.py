"""From a rounded point that misses, to one that meets the constraints at the relaxation's value.

An exact relaxation may have a whole face of optimal matrices. Solvers return its middle, which has
the highest rank, and eigenvectors and random draws then miss the vectors at its corners. So the
equations of the face are solved in the vectors themselves, by Levenberg-Marquardt steps on each
row's violation. For Toeplitz data this is spectral factorisation by Newton's method (Wilson, 1969).
The objective is never descended: it is one more row, held at the value that the relaxation found.
"""

from collections.abc import Iterator

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.atoms import Extremum
from ...spec.constraints import Constraint
from ...spec.expression import Constant
from ...spec.graph import Tape
from ...spec.problem import Objective, Problem
from ...structure.canonical.core import core_of
from ...verifier.best import Best
from ..scaling.chart import Chart
from ..scaling.scorer import Scorer
from ..scaling.space import SearchSpace, batch, single

_ALLOWANCE = 1e-6  # how much worse than the relaxation's value the objective may be
_MET = 1e-9  # a relative violation
_MAX_STEPS = 400
_PATIENCE = 25  # steps within which the squared violation must halve
_DAMPINGS = 10.0 ** np.arange(-3, 3)  # tried together at each step, times the last that served
_MAX_JACOBIAN = 2**20  # entries


def restore(best: Best, value: float) -> str | None:
    """Offer `best` its own point, restored; say how, if that was better.

    `value` is the relaxation's objective, in the core's units. Where that cannot be reached, a
    feasible point is left as it is, and any other is made feasible at whatever objective.
    """
    if best.point is None or not np.isfinite(value):
        return None
    space, how = SearchSpace(core_of(best.problem).problem), None
    raw = space.raw(best.point)
    for made, rows in _goals(space.problem, value):
        raw, violation = _least_violation(space, rows, raw)
        if (best.violation or violation < _ALLOWANCE) and best.offer(space.point(raw)):
            how = made
        if not best.violation:
            break
    return how


def _goals(problem: Problem, value: float) -> Iterator[tuple[str, dict[str, Constraint]]]:
    """The constraints with the objective held at `value`, and then without."""
    entries = problem.objective
    if isinstance(entries, Extremum) and entries.side == problem.sign:
        entries = entries.args[0]
    limit = Constant(np.full(entries.shape, value + problem.sign * _ALLOWANCE * abs(value)))
    held = Constraint(entries, "<=" if problem.sense == "min" else ">=", limit)
    yield "rank one on the optimal face", problem.constraints | {"_objective": held}
    if problem.constraints:
        yield "feasibility restored", problem.constraints


class _Violations:
    """Each row's relative violation, and its slopes, in coordinates z around a raw point."""

    def __init__(self, space: SearchSpace, constraints: dict[str, Constraint], raw: Point) -> None:
        held = Problem.of(Objective(space.problem.objective, space.problem.sense), constraints, space.variables)
        scorer = Scorer(held)
        scorer.calibrate(scorer.tape.at(raw))
        self._equal, self._raw = scorer.rows.equal, raw
        self._excess = (scorer.rows.lesser - scorer.rows.greater) / scorer.units
        self._tape = Tape(self._excess)
        discrete = {v.name for v in space.discrete}
        free = [v for v in space.variables if v.name not in discrete]
        self.chart = Chart(free, space.scales(raw), raw)

    def points(self, z: Array) -> Point:
        points = self.chart.points(z)
        for v in self.chart.variables:
            if v.bounds is not None:
                points[v.name] = np.clip(points[v.name], *v.bounds)
        return batch([self._raw]) | points

    def at(self, z: Array) -> Array:
        excess = self._tape.run(self.points(z))[self._excess]
        return np.asarray(np.where(self._equal, excess, excess.clip(0)))

    def slopes(self, z: Array) -> Array:
        """(rows, coordinates)."""
        return self.chart.jacobian(self._tape, self._tape.run(self.points(z[None])), self._excess).T


def _least_violation(
    space: SearchSpace, constraints: dict[str, Constraint], raw: Point
) -> tuple[Point, float]:
    """The raw point at which the steps end, and its largest violation."""
    rows = _Violations(space, constraints, raw)
    z, damping, history = np.zeros(rows.chart.size), 1.0, []
    if not len(z):
        return raw, np.inf
    violations = rows.at(z[None])[0]
    for step in range(_MAX_STEPS if len(violations) * len(z) <= _MAX_JACOBIAN else 0):
        history.append(violations @ violations)
        stalled = step >= _PATIENCE and history[-1] > history[-1 - _PATIENCE] / 2
        if stalled or not np.abs(violations).max() > _MET:
            break
        missed = violations != 0
        if not np.isfinite(J := rows.slopes(z)[missed]).all():
            break
        left, singular, right = np.linalg.svd(J, full_matrices=False)
        dampings = damping * _DAMPINGS
        gains = singular / (singular**2 + dampings[:, None] * history[-1])
        tried = z - (gains * (violations[missed] @ left)) @ right
        found = rows.at(tried)
        k = np.nan_to_num(np.sum(found**2, axis=1), nan=np.inf).argmin()
        if found[k] @ found[k] < history[-1]:
            z, violations, damping = tried[k], found[k], dampings[k]
        else:
            damping = dampings[-1] / _DAMPINGS[0]
    return single(rows.points(z[None])), float(np.abs(violations).max())
