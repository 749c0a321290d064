"""A problem made ready for a search: free unknowns of known size, and the way back to a point."""

from copy import copy
from functools import cached_property

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.atoms import Gram
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.functions import flattened
from ...spec.graph import Tape, rewrite
from ...spec.problem import Objective, Problem
from ...spec.variables import Covariance, Variable
from ...structure.convexity.clearing import without_worst_ratios
from ...structure.nulls import Null, nulls_of
from ...structure.surfaces import moduli_in
from ...structure.switches import switch_factors
from .chart import Chart
from .manifolds import Circle, Polar
from .projections import Projections
from .sizes import anchor, typical_sizes


class SearchSpace:
    """`problem` is the core with each covariance as V V^H, and, if `smooth`, each variable on a
    circle or among the unitary matrices as the image of a free one. Then, too, nulls are
    in amplitudes, and what a binary variable switches off is zero. Variables keep their names.

    A *raw* point is one of `problem`. `grids` has, for a variable with discrete phases, the number
    of phases of each entry, or 0.
    """

    def __init__(self, core: Problem, smooth: bool = True) -> None:
        self.images: dict[Variable, Expression] = {}
        self.grids: dict[str, Array] = {}
        self.pinned: dict[str, float] = {}
        constraints = dict(core.constraints)
        radii: dict[Variable, Array] = {}
        for name, c in core.constraints.items() if smooth else ():
            if c.unitary and isinstance(X := c.subject, Variable) and X not in self.images:
                self.images[X] = Polar(_twin(X), c.unitary == "symmetric")
                self.pinned[X.name] = X.rows**-0.5
            elif (
                c.sense == "==" and (moduli := moduli_in(c)) and moduli.variable not in self.images
            ):
                x, places, radius = moduli.variable, moduli.places, moduli.radius
                radii.setdefault(x, np.zeros(x.shape)).reshape(-1)[places] = radius
                if c.bits:
                    self.grids.setdefault(x.name, np.zeros(x.shape)).reshape(-1)[places] = 2**c.bits
            else:
                continue
            del constraints[name]
        for x, radius in radii.items():
            self.images[x], self.pinned[x.name] = Circle(_twin(x), radius), float(radius.max())
        for Z in (v for v in core.variables if isinstance(v, Covariance)):
            self.images[Z] = Gram(Variable(Z.name, Z.shape))
        loose = Problem.of(Objective(core.objective, core.sense), constraints, core.variables)
        swaps: dict[Expression, Expression] = {**self.images}  # type: ignore[dict-item]
        self.problem = loose.substituted(swaps)
        self.sizes = typical_sizes(self.problem, self.pinned)
        if smooth:
            for name, nulls in nulls_of(core).items():
                leaks = flattened([self._amplitudes(null) for null in nulls])
                self.problem.constraints[name] = Constraint(leaks, "==", Constant(np.zeros(())))
            self._hold_switched_at_zero(core)
        self._with_ratios = self.problem.constraints
        self.problem.constraints = {
            n: without_worst_ratios(c) for n, c in self.problem.constraints.items()
        }
        self._decoder = Tape(*self.images.values())

    def _amplitudes(self, null: Null) -> Expression:
        x = self.images.get(null.variable, null.variable)
        beams = x.args[0] if null.places is None else x.reshape(-1)[null.places]
        return Constant(null.rows) @ beams

    def _hold_switched_at_zero(self, core: Problem) -> None:
        factors = switch_factors(core)
        swaps: dict[Expression, Expression] = {
            v: v * factors[v.name] for v in self.variables if v.name in factors
        }
        if swaps:
            self.problem = self.problem.substituted(swaps)
            for v in (v for v in core.variables if v in swaps or v in self.images):
                (self.images[v],) = rewrite([self.images.get(v, v)], swaps)

    @cached_property
    def for_descent(self) -> "SearchSpace":
        """The space with each worst-case SINR as a ratio, and not as signal less interference.

        That margin still ranks points whose signal is zero, but a descent raises a negative one by
        switching the beams off.
        """
        if all(c is self.problem.constraints[name] for name, c in self._with_ratios.items()):
            return self
        space, problem = copy(self), self.problem
        objective = Objective(problem.objective, problem.sense)
        space.problem = Problem.of(objective, self._with_ratios, problem.variables)
        return space

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.problem.variables

    @property
    def discrete(self) -> list[Variable]:
        return [v for v in self.variables if v.binary or v.name in self.grids]

    @cached_property
    def projections(self) -> Projections:
        return Projections(self.problem, self.sizes, set(self.pinned))

    def chart(self, near: Point | None = None) -> Chart:
        """Coordinates in which unit Gaussians are fair guesses, sized by the raw point `near`."""
        origin = {}
        for v in self.variables:
            if v.bounds is not None:
                low, high = np.isfinite(v.bounds)
                origin[v.name] = anchor(v) + self.sizes[v.name] * (1.0 * low - high)
        return Chart(self.variables, self.scales(near), origin)

    def scales(self, near: Point | None = None, floor: float = 0.3) -> dict[str, Array | float]:
        """Each variable's size; at `near`, each beam's own, down to `floor` times the usual."""
        scales: dict[str, Array | float] = {**self.sizes}
        for v in self.variables:
            size = self.sizes[v.name]
            if v.bounds is not None:
                width = v.bounds[1] - v.bounds[0]
                scales[v.name] = np.where((width > 0) & np.isfinite(width), width / 2, size)
            if near is None or v.name in self.pinned or np.isfinite(v.high - v.low):
                continue
            powers = np.abs(near[v.name] - anchor(v)) ** 2
            axis = None if v.is_real or v.ndim < 2 else -2
            own = np.sqrt(powers.mean(axis, keepdims=True))
            scales[v.name] = np.maximum(own, floor * min(size, float(own.max()) or size))
        return scales

    def projected(self, raw: Point, discrete: bool = True) -> Point:
        """Raw points moved to meet what can be met directly; onto grids only if `discrete`."""
        if discrete and self.grids:
            raw = dict(raw)
            for name, phases in self.grids.items():
                step = 2 * np.pi / np.maximum(phases, 1)
                on_grid = np.exp(1j * step * np.round(np.angle(raw[name]) / step))
                raw[name] = np.where(phases > 0, self.pinned[name] * on_grid, raw[name])
        return self.projections.apply(raw, discrete)

    def inset(self, raw: Point, share: float = 0.02) -> Point:
        """Raw points with each bounded variable a `share` of the way to its middle."""
        middle = self.chart().origin
        return raw | {name: raw[name] + share * (x - raw[name]) for name, x in middle.items()}

    def settled(self, raw: Point) -> Point:
        """The same raw points, with each free variable of a set at its own image."""
        values = self._decoder.run(raw)
        return raw | {v.name: values[x] for v, x in self.images.items() if v.name in self.pinned}

    def point(self, raw: Point) -> Point:
        """The declared variables, from one raw point."""
        values = self._decoder.at(raw)
        found = {v.name: np.array(raw[v.name]) for v in self.variables}
        return found | {
            v.name: values[x][0] * (1 if v.mask is None else v.mask) for v, x in self.images.items()
        }

    def raw(self, point: Point) -> Point:
        """One raw point, from the declared variables."""
        found = dict(point)
        for Z in (v for v in self.images if isinstance(v, Covariance)):
            values, vectors = np.linalg.eigh(point[Z.name])
            found[Z.name] = (vectors * np.sqrt(values.clip(0))) @ vectors.conj().T
        return found


def _twin(variable: Variable) -> Variable:
    return Variable(variable.name, variable.shape, mask=variable.mask)


def batch(points: list[Point]) -> Point:
    return {name: np.array([point[name] for point in points]) for name in points[0]}


def single(points: Point, index: int = 0) -> Point:
    return {name: np.asarray(x[min(index, len(x) - 1)]) for name, x in points.items()}
