"""The convex approximation of any problem at a point."""

from collections.abc import Collection
from functools import cache, partial

import numpy as np

from ...errors import Unsupported
from ...limits import MAX_ARRAY_ENTRIES
from ...spec.arrays import Array, Point
from ...spec.atoms import Atom, Extremum, Gram, Norm, Square
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.graph import Tape, Values, entries_of, rewrite
from ...spec.polarity import polarities
from ...spec.problem import SIGNS, Problem
from ...spec.variables import Variable
from ..scaling.chart import Chart
from ..scaling.rows import Rows
from ..scaling.scorer import Scorer
from ..scaling.sizes import typical_terms
from ..scaling.space import SearchSpace
from .curvature import curvature_of
from .quadratic_model import Quadratics
from .saddles import hessians, saddles_in, with_upward_parts

_MARGIN = 2e-8  # aims just inside each inequality, so that the end point meets it
_NUDGE = 1e-7


def check_size(problem: Problem) -> None:
    """Decline at once a problem whose slopes and curvature would take more than 1 GiB."""
    unknowns = sum(v.size * (1 if v.is_real else 2) for v in problem.variables)
    curved = (a.args[0] for a in problem.tape.atoms if isinstance(a, Square | Gram | Norm))
    rows = sum(x.size for x in curved if not entries_of(x))
    rows += sum(
        max(c.left.size, c.right.size) for c in problem.constraints.values() if not c.subject
    )
    if unknowns * rows > MAX_ARRAY_ENTRIES:
        raise Unsupported(
            f"a convex step in {unknowns:,} unknowns would not fit in memory; use local"
        )


class Approximation:
    """Approximates the problem of `space` in the variables `free`.

    A smallest or largest entry that the problem gains from is replaced by a level, a further
    unknown that every entry must respect, since the kink of the one is the corner of the others.
    """

    def __init__(self, space: SearchSpace, free: Collection[str]) -> None:
        self.space, problem = space, space.problem
        self.free = [v for v in problem.variables if v.name in free]
        self.scorer = Scorer(problem)
        self.levels: dict[Variable, Expression] = {}
        self.objective, constraints = self._with_levels(problem)
        movable = {*self.free, *self.levels}
        self.rows = Rows(c for c in constraints if movable.intersection(c.variables))
        self.tape = Tape(self.objective, self.rows.lesser, self.rows.greater, *self.free)
        self._curved = [
            atom
            for atom in self.tape.atoms
            if atom.curvature != "linear" and movable.intersection(atom.args[0].variables)
        ]
        self._saddles = saddles_in([self.objective, self.rows.lesser, self.rows.greater], movable)
        self._tape_of = cache(Tape)

    def _with_levels(self, problem: Problem) -> tuple[Expression, list[Constraint]]:
        signs = [int(problem.sign)]
        signs += [way * SIGNS[c.sense] for c in problem.constraints.values() for way in (1, -1)]
        polarity, added = polarities(*zip(problem.outputs, signs, strict=True)), []

        def level(old: Expression, new: Expression) -> Expression:
            if not (isinstance(new, Extremum) and polarity[old] == new.side):
                return new
            t = Variable(f"_level{len(self.levels)}", (new.size,), real=True)
            self.levels[t] = old
            added.append(
                Constraint(new.args[0], "<=" if new.side > 0 else ">=", t.reshape(*new.shape, 1))
            )
            return t.reshape(new.shape)

        objective, *sides = rewrite(problem.outputs, {}, level)
        pairs = zip(problem.constraints.values(), sides[::2], sides[1::2], strict=True)
        return objective, [*(Constraint(left, c.sense, right) for c, left, right in pairs), *added]

    def quadratics(
        self, raw: Point, unit: float, trust: float, price: float, true: Values
    ) -> tuple[Chart, Quadratics]:
        """The model at one raw point, with the objective in `unit`s and a cost of trust |d|^2.

        `true` has the values of the scorer's tape there.
        """
        self.scorer.calibrate(true)
        scales = self.space.scales(raw)
        origin = dict(raw)
        for t, node in self.levels.items():
            origin[t.name] = true[node].ravel()
            scales[t.name] = np.abs(true[node.args[0]]).mean(axis=-1).ravel() + 1e-150
            scales[t.name] = np.maximum(np.abs(origin[t.name]), 1e-3 * scales[t.name])
        chart, rows = Chart([*self.free, *self.levels], scales, origin), self.rows
        values = self._values(origin, true)
        count = 1 + len(rows)
        seeds = {self.objective: np.zeros((count, *self.objective.shape))}
        seeds[self.objective][0] = self.space.problem.sign / unit
        constant = np.zeros(count)
        if len(rows):
            low, high = values[rows.lesser][0], values[rows.greater][0]
            # A broken row is measured against its moving side, like the log of its ratio.
            moving = np.where(high == rows.limits, low, high)
            sizes = values if rows.limits.all() else typical_terms(self.tape, values)
            units = rows.units(np.maximum(sizes[rows.lesser], sizes[rows.greater])[0])
            units = np.where(rows.positive, np.maximum(moving, 1e-9 * rows.limits), units)
            units = np.where(rows.positive & (low <= high), high, units)
            constant[1:] = (low - high) / units + _MARGIN * (rows.limits > 0) * ~rows.equal
            weights = np.vstack([np.zeros(len(rows)), np.diag(1 / units)])
            for side, sign in ((rows.lesser, 1), (rows.greater, -1)):
                seeds[side] = seeds.get(side, 0) + sign * weights
        found = self.tape.pull(values, seeds)
        changes, weights = self._squares(chart, values, found, count)
        equal = np.r_[False, rows.equal]
        weights[equal] = 0
        moves = np.concatenate(
            [
                np.full(s.stop - s.start, 1e-6 if v in self.levels else 1.0)
                for v, s in chart.spans.items()
            ]
        )
        weights[0, : chart.size] += trust * moves / max(1.0, moves.sum() / 2)
        slope = np.nan_to_num(chart.slopes(found, count), posinf=1e9, neginf=-1e9)
        constant = np.nan_to_num(constant, nan=1e9).clip(-1e9, 1e9)
        return chart, Quadratics(
            constant, slope, changes, weights, equal, *_room(chart, origin), price
        )

    def _values(self, origin: Point, known: Values) -> Values:
        """The tape's values. Most are `known`, and a worst case is slow to find again."""
        values = known | {v: origin[v.name][None] for v in self.tape.variables}
        with np.errstate(all="ignore"):
            for node in (node for node in self.tape.nodes if node not in values):
                if isinstance(node, Atom):
                    values[node] = node.value(*(values[arg] for arg in node.args))
                elif isinstance(node, Constant):
                    values[node] = node.array[None]
        return values

    def _squares(
        self, chart: Chart, values: Values, slopes: Values, count: int
    ) -> tuple[Array, Array]:
        """The changes that are squared, of unit length, and the weights of steps and changes."""
        own, changes, weights = np.zeros((count, chart.size)), [np.zeros((0, chart.size))], []
        jacobian = cache(partial(self._jacobian, chart, values))
        with np.errstate(all="ignore"):
            for atom in (atom for atom in self._curved if atom in slopes):
                x = atom.args[0]
                for part in curvature_of(atom, slopes[atom], values[atom], values[x]):
                    weight = np.nan_to_num(part.weights, posinf=0)
                    # Where the sign may turn, a tiny weight holds the place, and saves a rebuild.
                    weight = np.where(weight < 0, 1e-20 * (atom.curvature is None), weight)
                    if isinstance(x, Variable) and part.transform is None:
                        weight = Chart.flat(x, weight if x.is_real else weight * (1 + 1j))
                        own[:, chart.spans[x]] += weight * chart.scales[x.name] ** 2
                        continue
                    J = part.transform(jacobian(x)) if part.transform else jacobian(x)
                    J = J.reshape(chart.size, -1).T
                    J, weight = np.where(np.isfinite(J), J, 0), weight.reshape(count, -1)
                    for rows in (J.real, J.imag) if np.iscomplexobj(J) else (J,):
                        lengths = np.linalg.norm(rows, axis=1)
                        changes.append(rows / np.maximum(lengths, 1e-300)[:, None])
                        weights.append(weight * lengths**2)
            saddles = hessians(self._saddles, values, slopes, jacobian, chart.size)
        squares = np.vstack(changes), np.hstack([own, *weights]).clip(0, 1e24)
        return _compressed(*with_upward_parts(saddles, *squares))

    def _jacobian(self, chart: Chart, values: Values, x: Expression) -> Array:
        """How x changes with each coordinate: by its slopes, or by differences where x is large."""
        if set(x.variables).isdisjoint(chart.variables):
            return np.zeros((chart.size, *x.shape))
        tape = self._tape_of(x)
        if x.size <= chart.size:
            return chart.jacobian(tape, values, x)
        steps = np.vstack([np.zeros(chart.size), _NUDGE * np.eye(chart.size)])
        moved = tape.run({v.name: values[v] for v in tape.variables} | chart.points(steps))[x]
        return np.asarray((moved[1:] - moved[0]) / _NUDGE)


def _compressed(changes: Array, weights: Array) -> tuple[Array, Array]:
    """A row with far more squares than there are unknowns gets one square per unknown instead."""
    size = changes.shape[1]
    for row in np.flatnonzero(np.count_nonzero(weights[:, size:], axis=1) > size + 32):
        used = np.flatnonzero(weights[row, size:])
        terms = np.sqrt(weights[row, size + used])[:, None] * changes[used]
        if np.count_nonzero(terms) > size**2 / 2:
            changes = np.vstack([changes, np.linalg.qr(terms, mode="r")])
            weights = np.pad(weights, ((0, 0), (0, size)))
            weights[row, size:] = np.arange(len(changes)) >= len(changes) - size
    return changes, weights


def _room(chart: Chart, origin: Point) -> tuple[Array, Array]:
    """How far each coordinate may fall and rise within its variable's bounds."""
    low, high = np.full(chart.size, -np.inf), np.full(chart.size, np.inf)
    for v, span in chart.spans.items():
        for room, end in zip((low, high), v.bounds or (), strict=False):
            room[span] = Chart.flat(v, (end - origin[v.name])[None])[0] / chart.scales[v.name]
    return low, high
