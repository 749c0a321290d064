"""What reading a problem gives, and the tools that the readers share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array, Point
from ....spec.constraints import Constraint
from ....spec.expression import Expression
from ....spec.graph import Tape
from ....spec.problem import Objective, Problem
from ....spec.variables import Covariance, Variable
from ....structure.canonical.core import as_core
from ....structure.tables.algebra import Quadratic, Table
from ....structure.tables.form import Limit, NormalForm
from ....structure.tables.recognition import normal_form
from ..tree import Structure

SAME = 1e-12
UNKNOWN = (
    "has no tree for this structure; it takes single-antenna users' sum rate or efficiency, "
    "one common beam, rate splitting, discrete phases and antenna selection"
)
_MOST = {"users": 32, "receivers": 256, "antennas to select from": 256, "phases in all": 1024}
_MAX_ENTRIES = 2**24


@dataclass(frozen=True, eq=False)
class Match:
    """A `structure`, and the map from its `point` to the problem's.

    The core's objective is the structure's times `unit`, or its `reciprocal`. `dropped` says what
    the structure leaves out, so that its best point need not be feasible.
    """

    structure: Structure
    point: Callable[[Point], Point]
    dropped: tuple[str, ...]
    unit: float = 1.0
    reciprocal: bool = False

    def objective(self, value: float) -> float:
        if self.reciprocal:
            return 1 / value if value else np.inf
        return value * self.unit


def require_at_most(count: int, what: str) -> None:
    """Beyond these sizes even the first cell takes too long."""
    if count > _MOST[what]:
        raise Unsupported(f"takes at most {_MOST[what]:,} {what}, not {count:,}")


def require_room(entries: int) -> None:
    if entries > _MAX_ENTRIES:
        raise Unsupported("the problem is too large for branch and bound; use a smaller one")


def tables_as_written(
    objective: Expression, sense: str, constraints: Mapping[str, Constraint]
) -> NormalForm:
    """The normal form of these parts as they stand, with no layer taken off."""
    sides = [side for c in constraints.values() for side in (c.left, c.right)]
    variables = dict.fromkeys(v for x in (objective, *sides) for v in x.variables)
    if any(isinstance(variable, Covariance) for variable in variables):
        raise Unsupported(UNKNOWN)
    form = normal_form(
        as_core(Problem.of(Objective(objective, sense), dict(constraints), variables))
    )
    return form


def unmasked(problem: Problem) -> Problem:
    masked = [v for v in problem.variables if v.mask is not None and not v.is_real]
    return problem.substituted({v: Variable(v.name, v.shape) for v in masked})


def masks(problem: Problem) -> tuple[str, ...]:
    """What `unmasked` leaves out."""
    masked = [v for v in problem.variables if v.mask is not None and not v.mask.all()]
    return tuple(f"the mask of {variable.name}" for variable in masked)


def named(constraints: Sequence[str]) -> tuple[str, ...]:
    return tuple(f"the constraint {name!r}" for name in constraints)


def dense(rows: Quadratic, *tables: Table) -> list[Array]:
    """The weights (rows, receivers, beams) on each table, if the rows use no other."""
    require_room(len(rows) * sum(int(np.prod(table.shape)) for table in tables))
    weights = {table: np.zeros((len(rows), *table.shape)) for table in tables}
    for term in rows.terms:
        if term.table not in weights:
            raise Unsupported(UNKNOWN)
        np.add.at(weights[term.table].reshape(len(rows), -1), (term.rows, term.cells), term.weights)
    return list(weights.values())


def coefficients(x: Expression, *variables: Variable) -> Array:
    """(entries of the real variables, *x.shape), if x is linear in them, with no constant."""
    if not (x.affine and x.variables and set(x.variables) <= set(variables)):
        raise Unsupported(UNKNOWN)
    edges = np.cumsum([variable.size for variable in variables])
    tape = Tape(x)
    require_room(int(edges[-1]) * max(node.size for node in tape.nodes))
    parts = np.split(np.eye(edges[-1] + 1, edges[-1]), edges[:-1], axis=1)
    points = {v.name: p.reshape(-1, *v.shape) for v, p in zip(variables, parts, strict=True)}
    values = tape.run(points)[x]
    if values[-1].any():
        raise Unsupported(UNKNOWN)
    return values[:-1]


def same(actual: Array, expected: Array | float) -> bool:
    """Equal to within rounding error, entry by entry; a zero must be exactly zero."""
    return bool(np.allclose(actual, expected, SAME, 0))


def follows_from(limit: Limit, budget: float, *beams: Variable) -> bool:
    """Whether a constraint holds wherever the beams' total power is at most `budget`."""
    rows = limit.rows
    if limit.sense == "==" or not rows.nonnegative:
        return False
    if any(t.table.receivers is not None or t.table.variable not in beams for t in rows.terms):
        return False
    largest = np.zeros(len(rows))
    for term in rows.merged().terms:
        np.maximum.at(largest, term.rows, term.weights)
    return bool((largest * budget + rows.constant <= SAME).all())


def total_power(rows: Quadratic, *beams: Variable) -> float | None:
    """c, if there is one row, and it is a constant plus c > 0 times the beams' total power."""
    tables = [Table(None, variable) for variable in beams]
    if len(rows) != 1 or any(term.table not in tables for term in rows.terms):
        return None
    weights = np.concatenate([each.ravel() for each in dense(rows, *tables)])
    return float(weights.min()) if weights[0] > 0 and same(weights, weights[0]) else None
