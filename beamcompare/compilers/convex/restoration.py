"""From a rounded point that misses, to one that meets the constraints at the relaxation's value.

An exact relaxation may have a whole face of optimal matrices. Solvers return its middle, which has
the highest rank, and eigenvectors and random draws then miss the vectors at its corners. So the
equations of the face are solved in the vectors themselves, by Levenberg-Marquardt steps on each
row's violation. The objective is one more row, held at the value that the relaxation found. A point
that stops short of that value is dropped, so an inexact relaxation gains no local search by this.
"""

import math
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
_STAGE, _MAX_STAGES = 2.0, 30
_MAX_ROWS = 600
_MAX_JACOBIAN = 2**20  # entries


def restore(best: Best, value: float) -> str | None:
    """Offer `best` its own point, restored; say how, if that was better.

    `value` is the relaxation's objective, in the core's units. Where that cannot be reached, a
    feasible point is left as it is, and any other is made feasible at whatever objective.
    """
    if best.point is None or not np.isfinite(value):
        return None
    space, how = SearchSpace(core_of(best.problem).problem), None
    start = space.raw(best.point)
    limit = value + space.problem.sign * _ALLOWANCE * abs(value)
    found = _meeting(space, _held_at(space.problem, limit), start)
    if found is None:
        feasible = _meeting(space, space.problem.constraints, start) if best.violation else start
        if feasible is None:
            return None
        if best.violation and best.offer(space.point(feasible)):
            how = "feasibility restored"
        found = _by_stages(space, feasible, limit)
    return "rank one on the optimal face" if found and best.offer(space.point(found)) else how


def _by_stages(space: SearchSpace, feasible: Point, limit: float) -> Point | None:
    """A point at `limit`, by way of limits that each ask only a factor `_STAGE` more than the last.

    A far limit, as on deep sidelobes, outweighs all other rows, and is met by sending nothing.
    """
    problem = space.problem
    first = problem.tape.at(feasible)[problem.objective].item()
    if not 0 < first * limit < np.inf:
        return None
    stages = math.ceil(abs(math.log(first / limit, _STAGE)))
    found: Point | None = feasible
    for each in np.geomspace(first, limit, stages + 1)[1:] if stages <= _MAX_STAGES else ():
        found = found and _meeting(space, _held_at(problem, each), found)
    return None if found is feasible else found


def _held_at(problem: Problem, limit: float) -> dict[str, Constraint]:
    """The constraints, and one more: that the objective is no worse than `limit`."""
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
