"""Moves that meet a constraint exactly, without a search: clipping, rounding and rescaling."""

from dataclasses import dataclass

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.atoms import Function, MatMul, Sum
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.graph import Tape, Values, entries_of, generic_points, ordered
from ...spec.problem import Problem
from ...spec.variables import Variable
from .chart import Chart
from .rows import Rows

_INSIDE = 1 - 1e-13
_REFILLS = 30


@dataclass(frozen=True, eq=False)
class _Rescaling:
    """`lesser` has `degree` in some entries. Each answers to the row in `owners`: a row past the
    last is none, and the one after that is the worst row."""

    tape: Tape
    lesser: Expression
    greater: Expression
    equal: bool
    degree: float
    owners: dict[Variable, Array | None]

    def apply(self, points: Point) -> None:
        values = self.tape.run(points)
        have = values[self.lesser]
        factors = values[self.greater] / np.maximum(have, 1e-300)
        factors = factors if self.equal else np.minimum(factors * _INSIDE, 1.0)
        factors **= 1 / self.degree
        for variable, owner in self.owners.items():
            if owner is None:
                each = factors.reshape(-1, *[1] * variable.ndim)
            else:
                worst = factors.min(axis=1, keepdims=True)
                each = np.hstack([factors, np.ones_like(worst), worst])[:, owner]
            points[variable.name] = points[variable.name] * each


class Projections:
    """The moves for `problem`, whose `pinned` variables must not be moved at all.

    `met` names the constraints that hold after them, whatever the point was.
    """

    def __init__(self, problem: Problem, sizes: dict[str, float], pinned: set[str]) -> None:
        self.bounded = [v for v in problem.variables if v.bounds is not None]
        self.met: set[str] = set()
        self._rescalings: list[_Rescaling] = []
        self._plane: tuple[Chart, Array, Array] | None = None
        usable = {n: c for n, c in problem.constraints.items() if not _has_callable(c)}
        self._counts = [count for c in usable.values() if (count := _count_of(c))]
        free = {v for v in problem.variables if v.name not in pinned and not v.binary}
        planes = [c for c in usable.values() if _is_plane(c, free)]
        if planes:
            self._plane = _onto_plane(planes, sizes)
            free -= {v for c in planes for v in c.variables if not _is_zero(c.right)}
        free = {v for v in free if _may_shrink(v)}
        last = None
        for name, c in sorted(usable.items(), key=lambda item: _order(item[1])):
            if not any(c is plane for plane in planes) and (move := _rescaling(c, free)):
                self._rescalings.append(move)
                free -= set(move.owners) if move.equal else set()
                # Shrinking some entries cannot raise a plain sum of their powers.
                plain = not any(isinstance(node, MatMul) for node in move.tape.atoms)
                last = name if c.sense != "==" else None
                self.met |= (
                    {name} if last and plain and isinstance(move.greater, Constant) else set()
                )
        self.met |= {last} if last else set()

    def apply(self, points: Point, discrete: bool) -> Point:
        """`points` moved. Binary variables are rounded only if `discrete`."""
        points = self.within_bounds(points, discrete)
        if self._plane:
            chart, across, through = self._plane
            z = chart.coordinates(points)
            points |= chart.points(z - (z @ across) @ across.T + through)
        with np.errstate(all="ignore"):
            for move in self._rescalings:
                move.apply(points)
                # Filling an equality may lift entries past their bounds; the others then take more.
                capped = [v for v in move.owners if move.equal and v.bounds is not None]
                for _ in range(_REFILLS if capped else 0):
                    inside = self.within_bounds(points, discrete)
                    if all(np.array_equal(inside[v.name], points[v.name]) for v in capped):
                        break
                    move.apply(points := inside)
                points = self.within_bounds(points, discrete) if capped else points
        return points

    def within_bounds(self, points: Point, discrete: bool) -> Point:
        points = dict(points)
        for v in self.bounded:
            assert v.bounds is not None
            if v.binary and discrete:
                points[v.name] = self._rounded(v, points[v.name])
            points[v.name] = np.clip(points[v.name], *v.bounds)
        return points

    def _rounded(self, variable: Variable, x: Array) -> Array:
        """Each entry rounded, except that the largest ones fill what a count asks for."""
        flat = x.reshape(len(x), -1)
        ones = flat > 0.5
        for counted, groups, least, most in self._counts:
            if counted is variable:
                rank = np.argsort(np.argsort(-flat[:, groups], kind="stable"))
                ones[:, groups] = (ones[:, groups] | (rank < least)) & (rank < most)
        return ones.reshape(x.shape).astype(float)


def _may_shrink(v: Variable) -> bool:
    """Whether scaling toward zero keeps `v` within its bounds."""
    return v.bounds is None or bool(np.all((v.bounds[0] <= 0) & (v.bounds[1] >= 0)))


def _has_callable(constraint: Constraint) -> bool:
    return any(isinstance(node, Function) for node in ordered(constraint.left, constraint.right))


def _order(constraint: Constraint) -> tuple[bool, bool]:
    """Equalities go first, and last what is held against other variables."""
    return constraint.sense != "==", bool(constraint.right.variables)


def _is_zero(x: Expression) -> bool:
    return isinstance(x, Constant) and not x.array.any()


def _count_of(c: Constraint) -> tuple[Variable, Array, Array, Array] | None:
    """For a sum of binary entries against numbers: the groups, and their least and most ones."""
    if not (
        isinstance(c.left, Sum) and isinstance(c.right, Constant) and c.right.shape == c.left.shape
    ):
        return None
    if not ((picked := entries_of(c.left.args[0])) and picked[0].binary):
        return None
    summed = [axis - 1 for axis in c.left.axes]
    places = np.moveaxis(picked[1].reshape(c.left.args[0].shape), summed, range(-len(summed), 0))
    number = c.right.array.reshape(-1, 1)
    least = np.ceil(number - 1e-9) if c.sense != "<=" else 0 * number
    most = np.floor(number + 1e-9) if c.sense != ">=" else np.inf + number
    return picked[0], places.reshape(c.left.size, -1), least, most


def _is_plane(c: Constraint, free: set[Variable]) -> bool:
    movable = all(v in free and v.bounds is None for v in c.variables)
    return c.sense == "==" and c.left.affine and c.right.affine and movable


def _onto_plane(planes: list[Constraint], sizes: dict[str, float]) -> tuple[Chart, Array, Array]:
    """Coordinates, orthonormal directions across the plane, and its point nearest to zero."""
    chart, rows = Chart(dict.fromkeys(v for c in planes for v in c.variables), sizes), Rows(planes)
    tape = Tape(excess := rows.lesser - rows.greater, *chart.variables)
    values = tape.run(chart.points(np.zeros((1, chart.size))))
    A = chart.jacobian(tape, values, excess)
    lengths = np.maximum(np.linalg.norm(A, axis=0), 1e-300)
    left, singular, right = np.linalg.svd(A / lengths, full_matrices=False)
    kept = singular > 1e-12 * singular[0]
    through = -left[:, kept] @ (right[kept] @ (values[excess][0] / lengths) / singular[kept])
    return chart, left[:, kept], through


def _rescaling(c: Constraint, free: set[Variable]) -> _Rescaling | None:
    rows = Rows([c])
    lesser, greater = rows.lesser, rows.greater
    candidates = [v for v in lesser.variables if v in free and v not in greater.variables]
    if min(lesser.low, greater.low) < 0 or not candidates:
        return None
    tape = Tape(lesser, greater)
    point = generic_points(tape.variables)
    values = tape.run(point)
    for group in [candidates, *([v] for v in reversed(candidates))]:
        scaled = [
            tape.run(point | {v.name: t * point[v.name] for v in group})
            for t in (2.0**-60, 2.0**60)
        ]
        with np.errstate(all="ignore"):
            degrees = np.log2([each[lesser] / values[lesser] for each in scaled]) / [
                [[-60]],
                [[60]],
            ]
        degrees = degrees[..., values[lesser][0] > 0]
        if degrees.size and degrees.min() > 0 and np.ptp(degrees) < 1e-13:
            owners = _owners(tape, values, lesser, group)
            shared = any(o is not None and (o > len(rows)).any() for o in owners.values())
            if shared and c.sense == "==":
                return None
            return _Rescaling(
                tape, lesser, greater, c.sense == "==", round(degrees.mean(), 12), owners
            )
    return None


def _owners(
    tape: Tape, values: Values, x: Expression, group: list[Variable]
) -> dict[Variable, Array | None]:
    """The row of x that each entry feeds; None where all feed its only row."""
    marks = np.arange(1.0, x.size + 1)
    found = tape.pull(
        values, {x: np.array([marks**0, marks, marks**2]) / np.maximum(values[x], 1e-300)}
    )
    owners: dict[Variable, Array | None] = {}
    alone = True
    for v in group:
        plain, first, second = found[v]
        feeds = plain != 0
        mark = np.round((first / np.where(feeds, plain, 1)).real)
        alone &= np.allclose(first, mark * plain, 1e-9, 0) and np.allclose(
            second, mark * first, 1e-9, 0
        )
        owners[v] = (
            None if x.size == 1 and feeds.all() else np.where(feeds, mark - 1, x.size).astype(int)
        )
    if alone:
        return owners
    return {v: np.where(found[v][0] != 0, x.size + 1, x.size) for v in group}
