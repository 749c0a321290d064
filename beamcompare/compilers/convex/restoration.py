"""From a rounded point that misses, to one that meets the constraints at the relaxation's value.

Rounding loses a little even of a matrix that has rank one to a solver's accuracy, and tight limits
on both sides of a beampattern forgive nothing. So the rows are solved in the vectors themselves, by
Levenberg-Marquardt steps on their violations. The objective is one more row, held at the value that
the relaxation found. A point that stops short of that value is dropped, so an inexact relaxation
gains no local search by this.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import nnls

from ...spec.arrays import Array, Point
from ...spec.atoms import Extremum
from ...spec.constraints import Constraint
from ...spec.expression import Constant
from ...spec.functions import flattened
from ...spec.graph import Tape, Values
from ...spec.problem import Objective, Problem
from ...structure.canonical.core import core_of
from ...verifier.best import Best
from ..scaling.chart import Chart
from ..scaling.scorer import Scorer
from ..scaling.space import SearchSpace, single

_ALLOWANCE = 1e-6  # how much worse than the relaxation's value the objective may be
_MET = 1e-9  # a relative violation
_MAX_STEPS = 400
_PATIENCE, _PROGRESS = 15, 0.8  # within so many steps, the violation must fall to this share
_DAMPING_FACTOR = 2.0
_CORRECTIONS = 2  # of each step, for the curvature of the rows, which makes narrow valleys
_MAX_ROWS = 600
_MAX_JACOBIAN = 2**20  # entries


def restore(best: Best, start: Point | None, value: float) -> str | None:
    """Offer `best` the point `start`, restored; say how, if that was better.

    `value` is the relaxation's objective, in the core's units. If that cannot be reached and `best`
    has no feasible point, the constraints alone are met, at whatever objective.
    """
    if start is None or not np.isfinite(value):
        return None
    space = SearchSpace(core_of(best.problem).problem)
    goals = {"restored at the relaxation's value": held_at(space.problem, value)}
    if best.violation:
        goals["feasibility restored"] = space.problem.constraints
    for how, constraints in goals.items():
        if found := _meeting(space, constraints, space.raw(start)):
            return how if best.offer(space.point(found)) else None
    return None


def held_at(problem: Problem, value: float) -> dict[str, Constraint]:
    """The constraints, and one more: that the objective is hardly worse than `value`."""
    limit = value + problem.sign * _ALLOWANCE * abs(value)
    entries = problem.objective
    if isinstance(entries, Extremum) and entries.side == problem.sign:
        entries = entries.args[0]
    sense = "<=" if problem.sense == "min" else ">="
    held = Constraint(entries, sense, Constant(np.full(entries.shape, limit)))
    return problem.constraints | {"_objective": held}


class _Rows:
    """Rows excess <= 0, each relative to its limit, in coordinates z around a raw point."""

    def __init__(self, space: SearchSpace, constraints: dict[str, Constraint], raw: Point) -> None:
        objective = Objective(space.problem.objective, space.problem.sense)
        scorer = Scorer(Problem.of(objective, constraints, space.variables))
        scorer.calibrate(scorer.tape.at(raw))
        excess = (scorer.rows.lesser - scorer.rows.greater) / scorer.units
        parts = [excess, -excess[scorer.rows.equal]] if scorer.rows.equal.any() else [excess]
        discrete, scales = {v.name for v in space.discrete}, space.scales(raw)
        free = [v for v in space.variables if v.name not in discrete]
        for v in free:
            for sign, end in zip((-1, 1), v.bounds or (), strict=False):
                if (finite := np.isfinite(end)).any():
                    parts.append((sign * (v - np.where(finite, end, 0)) / scales[v.name])[finite])
        self._excess, self._raw = flattened(parts), raw
        self._tape, self._chart = Tape(self._excess), Chart(free, scales, raw)
        self.count, self.unknowns = self._excess.size, self._chart.size

    def point(self, z: Array) -> Point:
        point = self._raw | single(self._chart.points(z[None]))
        bounded = (v for v in self._chart.variables if v.bounds)
        return point | {v.name: np.clip(point[v.name], *v.bounds or ()) for v in bounded}

    def excess(self, z: Array) -> Array:
        return np.asarray(self._values(z)[self._excess][0])

    def jacobian(self, z: Array) -> Array:
        """(rows, unknowns)."""
        return self._chart.jacobian(self._tape, self._values(z), self._excess).T

    def _values(self, z: Array) -> Values:
        return self._tape.at(self._raw | single(self._chart.points(z[None])))


def _meeting(space: SearchSpace, constraints: dict[str, Constraint], start: Point) -> Point | None:
    """A raw point that meets the `constraints`, if the steps from `start` lead to one."""
    if not constraints:
        return start
    rows = _Rows(space, constraints, start)
    z, damping = np.zeros(rows.unknowns), 1.0
    if not 0 < rows.count * rows.unknowns <= _MAX_JACOBIAN or rows.count > _MAX_ROWS:
        return None
    excess = rows.excess(z)
    history = [_violation(excess)]
    while _MET < history[-1] < np.inf and len(history) <= _MAX_STEPS:
        if len(history) > _PATIENCE and history[-1] > _PROGRESS * history[-1 - _PATIENCE]:
            break
        J, weight = rows.jacobian(z), damping * history[-1]
        step = _step(excess, J, weight)
        for _ in range(_CORRECTIONS):
            step = _step(rows.excess(z + step) - J @ step, J, weight)
        if _violation(found := rows.excess(z + step)) < history[-1]:
            z, excess, damping = z + step, found, damping / _DAMPING_FACTOR
        else:
            damping *= _DAMPING_FACTOR
        history.append(_violation(excess))
    return rows.point(z) if history[-1] < _ALLOWANCE else None


def _violation(excess: Array) -> float:
    return float(np.linalg.norm(excess.clip(0))) if np.isfinite(excess).all() else np.inf


def _step(excess: Array, J: Array, weight: float) -> Array:
    """The d that minimises |max(excess + J d, 0)|^2 + weight^2 |d|^2; 0 if there is none.

    By duality d = -J^T u, where u >= 0 minimises |J^T u|^2 + |weight u - excess / weight|^2.
    """
    if np.isfinite(excess).all() and np.isfinite(J).all():
        system = np.vstack([J.T, weight * np.eye(len(J))])
        with suppress(RuntimeError):  # too many iterations
            prices = nnls(system, np.r_[np.zeros(J.shape[1]), excess / weight])[0]
            return np.asarray(-J.T @ prices)
    return np.zeros(J.shape[1])
