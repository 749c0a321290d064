"""The augmented Lagrangian of any problem without callables, for several starts at once."""

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.atoms import Atom, Extremum
from ...spec.expression import Expression
from ...spec.graph import rewrite
from ...spec.problem import Objective, Problem
from ...spec.variables import Variable
from ..scaling.chart import Chart
from ..scaling.scorer import Scorer
from ..scaling.sizes import typical_terms
from ..scaling.space import SearchSpace, batch, single
from .kernels.history import EVALUATIONS, History

_MARGIN = 2e-8  # aims just inside each inequality, so that the end point meets it


class _Folded(Atom):
    """Any real x folded into the bounds of `like`: by a sine, or a square where one is open."""

    def __init__(self, x: Variable, like: Variable, size: float) -> None:
        assert like.bounds is not None
        low, high = np.isfinite(like.bounds)
        self.both, self.free = low & high, ~(low | high)
        ends = np.nan_to_num(like.bounds, posinf=0, neginf=0)
        self.origin = np.where(self.both, ends.mean(axis=0), ends.sum(axis=0))
        self.length = np.where(self.both, (ends[1] - ends[0]) / 2, np.where(high, -size, size))
        self.unknown, self.ends = x, (like.low, like.high)
        super().__init__(x.shape, True, x)

    def interval(self) -> tuple[float, float]:
        return self.ends

    def value(self, *args: Array) -> Array:
        x = args[0]
        return np.asarray(
            self.origin
            + self.length * np.where(self.both, np.sin(x), np.where(self.free, x, x * x))
        )

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        x = args[0]
        return np.asarray(
            slope * self.length * np.where(self.both, np.cos(x), np.where(self.free, 1, 2 * x))
        )

    def unfolded(self, y: Array, inset: float) -> Array:
        """An x that gives nearly y; `inset` keeps it off the folds, where there is no slope."""
        u: Array = (y - self.origin) / np.where(self.length != 0, self.length, 1)
        return np.where(
            self.both,
            np.arcsin(u.clip(inset - 1, 1 - inset)),
            np.where(self.free, u, np.sqrt(u.clip(inset))),
        )


class _Softened(Atom):
    """An `Extremum` as its own augmented Lagrangian: the largest s . x - width |s - shares|^2 / 2
    over the simplex.

    The smallest of positive entries is taken in logarithms, which have no scale.
    """

    def __init__(self, hard: Extremum, count: int) -> None:
        (x,) = hard.args
        self.side, self.logarithmic = hard.side, hard.side < 0 <= x.low
        self.shares = np.full((count, *x.shape), 1 / x.shape[-1])
        self.width = np.ones((count, *hard.shape, 1))
        super().__init__(hard.shape, True, x)

    def interval(self) -> tuple[float, float]:
        return self.args[0].low, self.args[0].high

    def _entries(self, x: Array) -> Array:
        return self.side * (np.log(x + 1e-300) if self.logarithmic else x)

    def value(self, *args: Array) -> Array:
        x = self._entries(args[0])
        top = x.max(axis=-1, keepdims=True)
        shifted = self.shares + (x - top) / self.width
        ranked = np.cumsum(-np.sort(-shifted, axis=-1), axis=-1)
        self.moved = (
            shifted - ((ranked - 1) / np.arange(1, x.shape[-1] + 1)).max(axis=-1, keepdims=True)
        ).clip(0)
        soft = self.side * (
            top[..., 0]
            + (self.moved * (x - top) - self.width / 2 * (self.moved - self.shares) ** 2).sum(
                axis=-1
            )
        )
        return np.asarray(np.exp(soft) if self.logarithmic else soft)

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        chain = out[..., None] / (args[0] + 1e-300) if self.logarithmic else 1.0
        return np.asarray(slope[..., None] * self.moved * chain)

    def tighten(self, x: Array, rho: Array) -> None:
        size = 1.0 if self.logarithmic else np.abs(x).mean(axis=-1, keepdims=True) + 1e-300
        self.width = size / rho.reshape(-1, *[1] * (self.width.ndim - 1)) * np.ones_like(self.width)


class Merit:
    """Call it on z (starts, size) for each start's merit and gradient; `advance` at their least.

    `z` is where the starts lie. The objective enters as asinh(f / unit): linear near zero, where a
    logarithm would outweigh any penalty, and logarithmic beyond.
    """

    def __init__(
        self, space: SearchSpace, starts: list[Point], frozen: tuple[str, ...], history: History
    ) -> None:
        self._space, self._history, count = space, history, len(starts)
        raws = [space.raw(start) for start in starts]
        self._given = batch(raws)
        free = [v for v in space.variables if v.name not in frozen]
        self._folds = {
            v: _Folded(Variable(v.name, v.shape, True, mask=v.mask), v, space.sizes[v.name])
            for v in free
            if v.bounds
        }
        self._true, self._scorer = Scorer(space.problem), Scorer(self._smoothed(count))
        self._soft = [atom for atom in self._scorer.tape.atoms if isinstance(atom, _Softened)]
        scales = space.scales(raws[0] if count == 1 or frozen else None) | {
            v.name: 1.0 for v in self._folds
        }
        self._chart = Chart(
            [self._folds[v].unknown if v in self._folds else v for v in free], scales
        )
        unfolded = {
            v.name: fold.unfolded(self._given[v.name], 1e-3) for v, fold in self._folds.items()
        }
        self.z = self._chart.coordinates(self._given | unfolded)
        values = self._true.tape.run(self._given)
        self._true.calibrate(values)
        self._scorer.units = self._true.units
        self._unit = self._sizes(self._given)
        self._y, self._rho = np.zeros((count, len(self._scorer.rows))), np.full(count, 3.0)
        self._change = np.full(count, np.inf)
        self._tighten(self.z)

    def _smoothed(self, count: int) -> Problem:
        problem = self._space.problem.substituted({**self._folds})  # type: ignore[dict-item]

        def softened(old: Expression, new: Expression) -> Expression:
            return _Softened(new, count) if isinstance(new, Extremum) else new

        objective, *sides = rewrite(problem.outputs, {}, softened)
        pairs = zip(problem.constraints.items(), sides[::2], sides[1::2], strict=True)
        constraints = {name: type(c)(left, c.sense, right) for (name, c), left, right in pairs}
        return Problem.of(Objective(objective, problem.sense), constraints, problem.variables)

    def _sizes(self, raw: Point) -> Array:
        tape = self._true.tape
        size = typical_terms(tape, tape.run(raw))[self._true.problem.objective].ravel()
        return np.where((size > 0) & np.isfinite(size), size, 1.0) * np.ones(len(self.z))

    def _tighten(self, z: Array) -> None:
        for atom in self._soft:  # in order, since one may feed the next
            atom.tighten(
                self._scorer.tape.run(self._given | self._chart.points(z))[atom.args[0]], self._rho
            )

    def __call__(self, z: Array) -> tuple[Array, Array]:
        self._history.tally[EVALUATIONS] += len(z)
        scorer, rows, objective = self._scorer, self._scorer.rows, self._scorer.problem.objective
        values = scorer.tape.run(self._given | self._chart.points(z))
        with np.errstate(all="ignore"):
            f = scorer.problem.sign * values[objective].ravel()
            merit = np.arcsinh(f / self._unit)
            self._outer = 1 / np.hypot(f, self._unit)
            seeds = {objective: (scorer.problem.sign * self._outer).reshape(-1, *objective.shape)}
            self._next_y = self._y
            if len(rows):
                multipliers = self._y + self._rho[:, None] * (
                    scorer.excess(values) + _MARGIN * ~rows.equal
                )
                multipliers = np.where(rows.equal, multipliers, np.maximum(multipliers, 0))
                self._next_y = multipliers
                merit = merit + (multipliers**2 - self._y**2).sum(axis=1) / (2 * self._rho)
                for side, sign in ((rows.lesser, 1), (rows.greater, -1)):
                    units = np.where(
                        rows.positive, values[side] + 1e-100 * rows.limits, scorer.units
                    )
                    seeds[side] = seeds.get(side, 0) + sign * multipliers / units
        gradient = self._chart.slopes(scorer.tape.pull(values, seeds), len(z))
        broken = ~np.isfinite(merit + gradient.sum(axis=1))
        return np.where(broken, np.inf, merit), np.where(broken[:, None], 0.0, gradient)

    def advance(self, z: Array) -> Array:
        """Update the multipliers at z. Returns how far each start's were from settling."""
        self(z)
        moves = [
            np.abs(self._next_y - self._y),
            *(np.abs(a.moved - a.shares).reshape(len(z), -1) for a in self._soft),
        ]
        change = np.nan_to_num(np.hstack(moves).max(axis=1, initial=0) / self._rho, nan=np.inf)
        for atom in self._soft:
            atom.shares = np.nan_to_num(atom.moved)
        # The unit follows the objective down only from points that nearly meet the constraints.
        size, before = self._sizes(self._raw(z)), self._outer
        self._unit = np.where(
            change < 1e-3, np.maximum(size, 1e-3 * self._unit), np.maximum(size, self._unit)
        )
        self._rho = np.minimum(self._rho * np.where(change > self._change / 4, 5, 1.5), 1e7)
        self._change, multipliers = change, np.nan_to_num(self._next_y)
        self._tighten(z)
        self(z)
        self._y = multipliers * np.nan_to_num(self._outer / before, nan=1.0)[:, None]
        return np.asarray(change)

    def _raw(self, z: Array) -> Point:
        raw = self._given | self._chart.points(z)
        return raw | {v.name: fold.value(raw[v.name]) for v, fold in self._folds.items()}

    def ends(self, z: Array) -> list[tuple[float, float, Point]]:
        """For each start: the violation, the signed objective and the point, after projection."""
        raw = self._space.projected(self._raw(z), discrete=False)
        cost, violation = self._true.standing(raw)
        return [
            (float(violation[k]), float(cost[k]), self._space.point(single(raw, k)))
            for k in range(len(z))
        ]
