"""Decide from the rows' structure which are met by power control, and which by projection."""

from dataclasses import dataclass, field

import numpy as np

from ...spec.arrays import Array
from ...spec.variables import Covariance
from ...structure.tables.algebra import Quadratic
from ...structure.tables.form import NormalForm
from .flattening import Beam, WeightedSquares
from .kernels.program import CAP, DEMAND


@dataclass
class Repairs:
    """`owners[e]` is the beam that must meet row e, or CAP or DEMAND; see `Program` for the rest.

    `balls` are rows, and `allocated` and `scaled` are beams.
    """

    owners: Array
    balls: list[int] = field(default_factory=list)
    disjoint: int = 0
    allocated: list[int] = field(default_factory=list)
    scaled: list[int] = field(default_factory=list)
    floors: bool = False


def find_repairs(problem: NormalForm, beams: list[Beam], body: WeightedSquares) -> Repairs:
    """The repairs for the constraint rows `body`."""
    repairs = _power_control(problem, beams, body)
    powered = {beams[b].variable for b in (*repairs.allocated, *repairs.scaled)}
    barred = np.array([beam.variable in powered for beam in beams])
    unfit = (body.weights < 0) | (body.index >= beams[-1].stop) | barred[body.beams]
    c = problem.rows.constant
    limits = np.flatnonzero((c < 0) & (np.bincount(body.rows, unfit, len(c)) == 0))
    disjoint, overlapping = _balls(problem, body, limits.tolist())
    repairs.balls, repairs.disjoint = disjoint + overlapping, len(disjoint)
    return repairs


def _power_control(problem: NormalForm, beams: list[Beam], body: WeightedSquares) -> Repairs:
    """Where less power is always better, each demand is met exactly."""
    c, objective = problem.rows.constant, problem.objective
    supplies = np.zeros((len(c), len(beams)), bool)
    supplies[body.rows[body.weights < 0], body.beams[body.weights < 0]] = True
    demands = (c > 0) & ~problem.equalities
    frugal = problem.sense == "min" and isinstance(objective, Quadratic) and objective.nonnegative
    # Rescaling a beam would undo any equality on it.
    pinned = {beams[b].variable for b in body.beams[problem.equalities[body.rows]]}
    pinned |= {cascade.theta for cascade in problem.cascades}
    free = np.array([beam.variable not in pinned for beam in beams])
    if not (frugal and free[supplies[demands].any(axis=0)].all()):
        return Repairs(np.full(len(c), CAP))
    owner = supplies.argmax(axis=1)
    vector = np.array([not isinstance(beam.variable, Covariance) for beam in beams])
    owned = demands & (supplies.sum(axis=1) == 1) & vector[owner]
    allocated, involved = np.unique(owner[owned]), np.unique(body.beams[demands[body.rows]])
    return Repairs(
        np.where(owned, owner, np.where(demands, DEMAND, CAP)),
        allocated=allocated.tolist(),
        scaled=involved.tolist() if (demands & ~owned).any() and free[involved].all() else [],
        floors=bool(supplies[~owned][:, allocated].any()),
    )


def _balls(
    problem: NormalForm, body: WeightedSquares, limits: list[int]
) -> tuple[list[int], list[int]]:
    """Of the rows that limit a variable's size: those that share no entries, and further ones."""
    by_row = np.argsort(body.rows, kind="stable")
    edges = np.searchsorted(body.rows[by_row], np.arange(1, len(problem.rows)))
    entries, equal = np.split(body.index[by_row], edges), problem.equalities
    taken, on_sphere = set[int](), set[int]()
    disjoint, overlapping = [], []
    for row in sorted(limits, key=lambda row: not equal[row]):
        mine = set(entries[row].tolist())
        if len(mine) < len(entries[row]):
            continue  # an entry counted twice would be scaled twice
        if taken.isdisjoint(mine):
            disjoint.append(row)
            taken |= mine
            on_sphere |= mine if equal[row] else set()
        elif not equal[row] and on_sphere.isdisjoint(mine):
            overlapping.append(row)  # shrinking keeps a point inside the earlier balls
    return disjoint, overlapping
