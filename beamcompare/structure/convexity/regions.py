"""A bounded region around all good points of a convex problem, read from its constraints.

Upper limits are passed down the graph until they reach something linear: a trace of the
covariances, an entry of a real variable, or the modulus of an affine function of the others.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.atoms import Atom, Extremum, Norm, Square
from ...spec.atoms.atom import adjoint
from ...spec.expression import Constant, Expression
from ...spec.graph import Tape, entries_of, unit_seeds
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable

_EPS = np.finfo(float).eps


class Region:
    """It holds every feasible point whose objective, signed to be minimised, is at most `level`."""

    def __init__(self, problem: Problem, level: float) -> None:
        self.problem = problem
        self.boxes = {
            v: [np.array(np.broadcast_to(end, v.shape)) for end in v.bounds or (-np.inf, np.inf)]
            for v in problem.variables
            if v.is_real
        }
        self.traces: dict[Expression, Array] = {}  # affine in covariances, and at most this
        self.discs: dict[Expression, Array] = {}  # affine in the others, and within this of 0
        low, high = problem.objective, Constant(np.asarray(problem.sign * level))
        pairs: list[tuple[Expression, Expression]] = [
            (low, high) if problem.sign > 0 else (high, low)
        ]
        for c in problem.constraints.values():
            if c.left.is_real and c.right.is_real:
                pairs += [(c.left, c.right)] * (c.sense != ">=") + [(c.right, c.left)] * (
                    c.sense != "<="
                )
        for lesser, greater in pairs * 2:  # a limit found late may serve a constraint met early
            self._cap(lesser, self._end(greater, 1))
            if (picked := entries_of(greater)) and picked[0] in self.boxes:
                floor = _fitted(-self._end(lesser, 0), greater)
                np.maximum.at(self.boxes[picked[0]][0].reshape(-1), picked[1], -floor.ravel())

    def _end(self, x: Expression, side: int) -> Array:
        """The least (`side` 0) or the most (1) that the entries of x can be."""
        if isinstance(x, Constant):
            return x.array
        if (picked := entries_of(x)) and picked[0] in self.boxes:
            return np.asarray(self.boxes[picked[0]][side].ravel()[picked[1]].reshape(x.shape))
        return np.asarray((x.low, x.high)[side])

    def _cap(self, x: Expression, limit: Array) -> None:
        """Note what follows from x <= limit."""
        limit = _fitted(limit, x)
        if not (x.variables and np.isfinite(limit).any()):
            return
        if (picked := entries_of(x)) and picked[0] in self.boxes:
            np.minimum.at(self.boxes[picked[0]][1].reshape(-1), picked[1], limit.ravel())
        elif x.affine and all(isinstance(v, Covariance) for v in x.variables):
            self.traces[x] = limit
        elif isinstance(x, Extremum) and x.side > 0:
            self._cap(x.args[0], limit[..., None])
        elif isinstance(x, Square | Norm) and x.args[0].affine and limit.min() >= 0:
            radius = np.sqrt(limit) if isinstance(x, Square) else limit[..., None]
            self.discs[x.args[0]] = np.broadcast_to(radius, x.args[0].shape)
        elif isinstance(x, Atom) and x.curvature == "linear":
            self._cap_terms(x, limit)

    def _cap_terms(self, x: Atom, limit: Array) -> None:
        """Where x only adds things up, each is at most what the others leave room for."""
        unknown = [k for k, arg in enumerate(x.args) if arg.variables]
        if not all(x.args[k].is_real and x.direction(k) > 0 for k in unknown):
            return
        floors = [np.broadcast_to(self._end(arg, 0), arg.shape)[None] for arg in x.args]
        room = limit - x.value(*floors)[0]
        if not (room > 0).all() or not all(np.isfinite(floor).all() for floor in floors):
            return
        shares = np.where(np.isfinite(room), 1 / room, 0.0)
        for k in unknown:
            weight = x.pull(k, shares[None], limit, *floors)[0]
            caps = floors[k][0] + np.count_nonzero(shares) / weight
            self._cap(x.args[k], np.where(weight > 0, caps, np.inf))

    def fall(self, point: Point, slopes: dict[Variable, Array]) -> float:
        """The most that a linear function with these `slopes` falls from `point` in the region."""
        fall, loose = 0.0, []
        for variable, slope in slopes.items():
            x = point[variable.name]
            if variable in self.boxes:
                low, high = self.boxes[variable]
                drop = np.where(slope == 0, 0.0, slope * (x - np.where(slope > 0, low, high)))
                if np.isfinite(drop).all():
                    fall += drop.sum()
                    continue
            loose += [variable]
        for Z in (v for v in loose if isinstance(v, Covariance)):
            fall += np.sum(slopes[Z].conj() * point[Z.name]).real
            if deficit := _deficit(_hermitian(slopes[Z])):
                fall += deficit * self.trace_caps[Z]
        others = [v for v in loose if not isinstance(v, Covariance)]
        return fall + self._fall_in_discs(others, point, slopes)

    def _drift(self, variable: Variable, x: Array, slopes: Array) -> Array:
        """The most that linear functions with these `slopes` change from x, within the region."""
        if isinstance(variable, Covariance):
            sizes = np.linalg.norm(slopes, axis=(1, 2))
            return np.where(sizes > 0, sizes * (self.trace_caps[variable] + x.trace().real), 0.0)
        low, high = self.boxes.get(variable, (-np.inf, np.inf))
        moves = np.where(slopes != 0, np.abs(slopes) * np.maximum(x - low, high - x), 0.0)
        return np.asarray(moves.reshape(len(slopes), -1).sum(axis=1))

    @cached_property
    def trace_caps(self) -> dict[Variable, float]:
        """The most that each covariance's trace can be, given sum Tr(A Z) <= count with A >= 0."""
        covariances = [v for v in self.problem.variables if isinstance(v, Covariance)]
        zero = {Z.name: np.zeros(Z.shape, complex) for Z in covariances}
        sums: list[tuple[int, dict[Variable, Any]]] = []
        for x, limit in self.traces.items():
            tape = Tape(x)
            room = limit - (values := tape.at(zero))[x][0]
            shares = np.where(room > 0, 1 / room, 0.0)
            found = tape.pull(values, {x: shares[None]})
            A = {Z: _hermitian(found[Z][0]) for Z in x.variables}
            if all(_deficit(each) <= 1e-12 * np.abs(each).max() for each in A.values()):
                sums.append((int(np.count_nonzero(shares)), A))
        caps: dict[Variable, float] = {}
        for Z in covariances:
            own = [(count, A[Z]) for count, A in sums if Z in A]
            # Limits that each cover a part of the array cover all of it together.
            own += [(sum(count for count, _ in own), sum(A for _, A in own))] if own else []
            spectra = [(count, np.linalg.eigvalsh(A)) for count, A in own]
            found_caps = (count / s[0] for count, s in spectra if s[0] > 1e-9 * s[-1])
            caps[Z] = min(found_caps, default=np.inf) * (1 + 1e-6)
        return caps

    def _fall_in_discs(
        self, variables: list[Variable], point: Point, slopes: dict[Variable, Array]
    ) -> float:
        """With |A x + b| <= r by rows, a slope A^T mu falls by at most |mu| . (r + |A x + b|)."""

        def flat(found: dict[Variable, Array], count: int) -> Array:
            parts = [np.zeros((count, 0))]
            for v in variables:
                part = np.reshape(found.get(v, np.zeros((count, v.size))), (count, -1))
                part = part if v.mask is None else part[:, v.mask.ravel()]
                parts += [part.real] if v.is_real else [part.real, part.imag]
            return np.hstack(parts)

        slope = flat(slopes, 1)[0]
        if not slope.any():
            return 0.0
        rows = [np.zeros((0, len(slope)))]
        for u, radius in self.discs.items():
            tape, seeds = Tape(u), unit_seeds(u)
            reach = np.resize(radius + np.abs((values := tape.at(point))[u][0]), len(seeds))
            found = tape.pull(values, {u: seeds})
            for v in set(u.variables) - set(variables):
                reach = reach + self._drift(v, point[v.name], found[v])
            A = flat({v: found[v] for v in u.variables}, len(seeds)) / reach[:, None]
            rows.append(A[np.isfinite(A).all(axis=1)])
        A = np.vstack(rows)
        lengths = np.linalg.norm(A, axis=0)
        if len(A) < len(slope) or not lengths.all():
            return np.inf
        mu, _, _, singular = np.linalg.lstsq((A / lengths).T, slope / lengths, rcond=None)
        return (
            float(np.abs(mu).sum()) * (1 + 1e-3) if singular[-1] > 1e-12 * singular[0] else np.inf
        )


def _fitted(limit: Array, x: Expression) -> Array:
    """An upper limit for each entry of x, from limits with which x was broadcast."""
    limit = np.broadcast_to(limit, np.broadcast_shapes(np.shape(limit), x.shape))
    shape = (1,) * (limit.ndim - x.ndim) + x.shape
    axes = tuple(k for k, n in enumerate(shape) if n != limit.shape[k])
    return np.asarray(limit.min(axis=axes, keepdims=True).reshape(x.shape))


def _deficit(A: Array) -> float:
    """How far below zero an eigenvalue may lie."""
    spectrum = np.linalg.eigvalsh(A)
    return float(np.maximum(0.0, 4 * len(A) * _EPS * np.abs(spectrum).max() - spectrum[0]))


def _hermitian(A: Array) -> Array:
    return np.asarray((A + adjoint(A)) / 2)
