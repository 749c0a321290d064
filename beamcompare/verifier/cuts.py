"""Linear inequalities that hold throughout a region, in one real vector for all its variables."""

from dataclasses import dataclass

import numpy as np

from ..spec.arrays import Array, Point
from ..spec.expression import Expression
from ..spec.graph import Tape, Values, unit_seeds
from ..spec.problem import Problem
from ..spec.variables import Variable
from ..structure.convexity.regions import Region

ROUNDING = 64 * np.finfo(float).eps


class Coordinates:
    """The entries of each variable in turn: their real parts, then any imaginary parts."""

    def __init__(self, variables: tuple[Variable, ...]) -> None:
        self.spans: dict[Variable, slice] = {}
        self.size = 0
        for v in variables:
            self.spans[v] = slice(self.size, self.size + v.size * (1 if v.is_real else 2))
            self.size = self.spans[v].stop

    def rows(self, arrays: Values, count: int) -> Array:
        """(count, size), from `count` arrays per variable. One that has none counts as zero."""
        rows = np.zeros((count, self.size))
        for v, span in self.spans.items():
            if v in arrays:
                x = np.reshape(arrays[v], (-1, v.size))
                rows[:, span] = x.real if v.is_real else np.hstack([x.real, x.imag])
        return rows

    def arrays(self, rows: Array) -> Point:
        """The inverse of `rows`, by the variables' names."""
        found = {}
        for v, span in self.spans.items():
            x = rows[:, span]
            x = x if v.is_real else x[:, : v.size] + 1j * x[:, v.size :]
            found[v.name] = x.reshape(-1, *v.shape)
        return found


@dataclass(frozen=True, eq=False)
class Cuts:
    """Row by row, `slopes` (x - x0) <= `room`, for each x in the region and the point x0.

    `sizes` has the size of each row's terms. If the rows are `two_sided`, so is the modulus.
    """

    slopes: Array
    room: Array
    sizes: Array
    two_sided: Array

    @classmethod
    def of(cls, slopes: Array, room: Array, sizes: Array, two_sided: bool = False) -> "Cuts":
        """The rows that say something. More room is still true, and covers rounding error."""
        room, sizes = np.ravel(room).clip(0) + ROUNDING * np.ravel(sizes), np.ravel(sizes)
        kept = np.isfinite(room) & np.isfinite(slopes).all(axis=1) & slopes.any(axis=1)
        return cls(slopes[kept], room[kept], sizes[kept], np.full(kept.sum(), two_sided))

    @classmethod
    def joined(cls, parts: list["Cuts"]) -> "Cuts":
        return cls(
            *(np.concatenate(x) for x in zip(*(vars(p).values() for p in parts), strict=True))
        )


def cuts_at(region: Region, point: Point, coordinates: Coordinates, seen: set[Variable]) -> Cuts:
    """The discs, the ceilings and the tangents at `point` that hold any of the variables `seen`.

    A convex function lies above its tangent, so where it is at most a limit, so is the tangent.
    """
    problem = region.problem

    def rows(x: Expression, limit: Array | float, two_sided: bool) -> Cuts:
        tape, seeds = Tape(x), unit_seeds(x)
        values = tape.at(point)
        room = limit + np.abs(values[x][0]) if two_sided else limit - values[x][0]
        slopes = coordinates.rows(tape.pull(values, {x: seeds}), len(seeds))
        sizes = tape.magnitudes(values)[x]
        return Cuts.of(slopes, np.resize(room, len(seeds)), np.resize(sizes, len(seeds)), two_sided)

    limits: list[tuple[Expression, Array | float, bool]] = [
        (problem.sign * problem.objective, region.level, False),
        *((c.excess, 0.0, c.sense == "==") for c in problem.constraints.values()),
        *((x, limit, False) for x, limit in region.ceilings.items()),
        *((x, radius, True) for x, radius in region.discs.items()),
    ]
    none = Cuts.of(np.zeros((0, coordinates.size)), np.zeros(0), np.zeros(0))
    return Cuts.joined([none, *(rows(*each) for each in limits if seen & set(each[0].variables))])


class CutsNearby:
    """Tangents at other points to the Lagrangian, with the `weights` of its objective and rows.

    In the region, no row adds to it, so it is at most the level; or 0, if it has no objective.
    Where it curves upward, the tangents around a point enclose the region.
    """

    def __init__(self, region: Region, coordinates: Coordinates, weights: list[Array]) -> None:
        problem: Problem = region.problem
        parts = [problem.objective, *(c.excess for c in problem.constraints.values())]
        self._terms = [(x, y) for x, y in zip(parts, weights, strict=True) if y.any()]
        self._tape = Tape(*(x for x, _ in self._terms))
        self._ceiling = region.level if weights[0].any() else 0.0
        self._coordinates = coordinates

    def at(self, x0: Array, steps: Array) -> Cuts:
        """The tangents at x0 + each row of `steps`, which must be within the variables' bounds."""
        points, count = x0 + steps, len(steps)
        values = self._tape.run(self._coordinates.arrays(points))
        magnitudes = self._tape.magnitudes(values)
        seeds, lagrangian, sizes = Values(), np.zeros(count), np.zeros(count)
        for x, weight in self._terms:
            seeds[x] = seeds.get(x, 0) + np.repeat(weight, count, axis=0)
            axes = tuple(range(1, x.ndim + 1))
            lagrangian += np.sum(weight.conj() * values[x], axes).real
            sizes += np.sum(np.abs(weight) * magnitudes[x], axes)
        slopes = self._coordinates.rows(self._tape.pull(values, seeds), count)
        moves = slopes * (points - x0)
        room = self._ceiling - lagrangian + moves.sum(axis=1)
        return Cuts.of(slopes, room, sizes + np.abs(moves).sum(axis=1))
