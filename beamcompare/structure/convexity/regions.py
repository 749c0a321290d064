"""A region around all good points of a convex problem, read from its constraints.

Upper limits are passed down the graph until they reach something linear: an entry of a real
variable, a trace of the covariances, another affine function, or the modulus of one.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import Atom, Extremum, Norm, Square
from ...spec.atoms.atom import adjoint
from ...spec.expression import Constant, Expression
from ...spec.graph import Tape, entries_of
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable

_EPS = np.finfo(float).eps
_SWEEPS = 3  # a limit found late may serve a constraint met early


class Region:
    """It holds every feasible point whose objective, signed to be minimised, is at most `level`."""

    def __init__(self, problem: Problem, level: float) -> None:
        self.problem, self.level = problem, level
        self.boxes = {
            v: [np.array(np.broadcast_to(end, v.shape)) for end in v.bounds or (-np.inf, np.inf)]
            for v in problem.variables
            if v.is_real
        }
        self.ceilings: dict[Expression, Array] = {}  # affine, and at most this
        self.discs: dict[Expression, Array] = {}  # affine, and within this of 0
        low, high = problem.objective, Constant(np.asarray(problem.sign * level))
        pairs: list[tuple[Expression, Expression]] = [
            (low, high) if problem.sign > 0 else (high, low)
        ]
        for c in problem.constraints.values():
            if c.left.is_real and c.right.is_real:
                pairs += [(c.left, c.right)] * (c.sense != ">=")
                pairs += [(c.right, c.left)] * (c.sense != "<=")
        for _ in range(_SWEEPS):
            self._ends = self._intervals()
            for lesser, greater in pairs:
                self._cap(lesser, self._end(greater, 1))
                if (picked := entries_of(greater)) and picked[0] in self.boxes:
                    floor = _fitted(-self._end(lesser, 0), greater)
                    np.maximum.at(self.boxes[picked[0]][0].reshape(-1), picked[1], -floor.ravel())

    def _intervals(self) -> dict[Expression, list[Array]]:
        """The ends of each monotone linear function of the boxes' variables, entry by entry."""
        ends: dict[Expression, list[Array]] = dict(self.boxes.items())
        for x in self.problem.tape.atoms:
            if not (x.curvature == "linear" and x.is_real and any(arg in ends for arg in x.args)):
                continue
            ways = [x.direction(k) if arg.variables else 1 for k, arg in enumerate(x.args)]
            if all(ways) and all(arg.is_real for arg in x.args):
                pairs = list(zip(x.args, ways, strict=True))
                low = x.value(*(_end_in(ends, arg, way < 0)[None] for arg, way in pairs))[0]
                high = x.value(*(_end_in(ends, arg, way > 0)[None] for arg, way in pairs))[0]
                ends[x] = [np.fmax(low, x.low), np.fmin(high, x.high)]
        return ends

    def _end(self, x: Expression, side: int) -> Array:
        """The least (`side` 0) or the most (1) that the entries of x can be."""
        if (picked := entries_of(x)) and picked[0] in self.boxes:
            return np.asarray(self.boxes[picked[0]][side].ravel()[picked[1]].reshape(x.shape))
        return _end_in(self._ends, x, side)

    def _cap(self, x: Expression, limit: Array) -> None:
        """Note what follows from x <= limit."""
        limit = _fitted(limit, x)
        if not (x.variables and np.isfinite(limit).any()):
            return
        if (picked := entries_of(x)) and picked[0] in self.boxes:
            np.minimum.at(self.boxes[picked[0]][1].reshape(-1), picked[1], limit.ravel())
        elif x.affine and _is_of_covariances(x):
            self.ceilings[x] = np.minimum(limit, self.ceilings.get(x, np.inf))
        elif isinstance(x, Extremum) and x.side > 0:
            if x.args[0].affine:
                self.ceilings[x.args[0]] = _fitted(limit[..., None], x.args[0])
            self._cap(x.args[0], limit[..., None])
        elif isinstance(x, Square | Norm) and x.args[0].affine and limit.min() >= 0:
            radius = np.sqrt(limit) if isinstance(x, Square) else limit[..., None]
            known = self.discs.get(x.args[0], np.full(x.args[0].shape, np.inf))
            self.discs[x.args[0]] = np.minimum(radius, known)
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

    @cached_property
    def trace_caps(self) -> dict[Variable, float]:
        """The most that each covariance's trace can be, given sum Tr(A Z) <= count with A >= 0."""
        covariances = [v for v in self.problem.variables if isinstance(v, Covariance)]
        zero = {Z.name: np.zeros(Z.shape, complex) for Z in covariances}
        sums: list[tuple[int, dict[Variable, Any]]] = []
        for x, limit in self.ceilings.items():
            if not _is_of_covariances(x):
                continue
            tape = Tape(x)
            room = limit - (values := tape.at(zero))[x][0]
            shares = np.where(room > 0, 1 / room, 0.0)
            found = tape.pull(values, {x: shares[None]})
            A = {Z: hermitian_part(found[Z][0]) for Z in x.variables}
            if all(deficit(each) <= 1e-12 * np.abs(each).max() for each in A.values()):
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


def _is_of_covariances(x: Expression) -> bool:
    return all(isinstance(v, Covariance) for v in x.variables)


def _end_in(ends: dict[Expression, list[Array]], x: Expression, side: int) -> Array:
    """The least (`side` 0) or the most (1) of each entry: from `ends`, or else the atoms' rules."""
    if isinstance(x, Constant):
        return x.array
    return np.broadcast_to(ends[x][side] if x in ends else (x.low, x.high)[side], x.shape)


def _fitted(limit: Array, x: Expression) -> Array:
    """An upper limit for each entry of x, from limits with which x was broadcast."""
    limit = np.broadcast_to(limit, np.broadcast_shapes(np.shape(limit), x.shape))
    shape = (1,) * (limit.ndim - x.ndim) + x.shape
    axes = tuple(k for k, n in enumerate(shape) if n != limit.shape[k])
    return np.asarray(limit.min(axis=axes, keepdims=True).reshape(x.shape))


def deficit(A: Array) -> float:
    """How far below zero an eigenvalue may lie."""
    spectrum = np.linalg.eigvalsh(A)
    return float(np.maximum(0.0, 4 * len(A) * _EPS * np.abs(spectrum).max() - spectrum[0]))


def hermitian_part(A: Array) -> Array:
    return np.asarray((A + adjoint(A)) / 2)
