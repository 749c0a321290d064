"""Channels that are affine in further variables: a surface's coefficients, or switches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import Unsupported
from ..limits import MAX_ARRAY_ENTRIES
from ..spec.arrays import Array, Point
from ..spec.channels import Cascade
from ..spec.constraints import Constraint, is_modulus
from ..spec.expression import Constant, Expression
from ..spec.functions import concatenate
from ..spec.graph import Tape, entries_of, generic_points
from ..spec.identities import is_zero
from ..spec.operators import shaped
from ..spec.printing import quoted
from ..spec.problem import Problem
from ..spec.variables import Covariance, Variable
from .once import read_once

_FAR = 2.0**100  # beside a coefficient this large, the direct path is lost in rounding
_SAME = 5e-14


@dataclass(frozen=True, eq=False)
class Moduli:
    """The entries of a `variable` at the flat `places`, whose moduli are held to a `radius`."""

    variable: Variable
    places: Array
    radius: Array

    @property
    def is_whole(self) -> bool:
        """Whether they are all its entries, in order."""
        return np.array_equal(self.places, np.arange(self.variable.size))


def moduli_in(constraint: Constraint) -> Moduli | None:
    """What the constraint holds, if it is abs(entries of a complex variable) against numbers."""
    left, right = constraint.left, constraint.right
    if not (is_modulus(left) and isinstance(right, Constant) and right.size <= left.size):
        return None
    variable, places = entries_of(left.args[0]) or (None, np.zeros(0))
    if variable is None or variable.is_real or not right.low > 0:
        return None
    return Moduli(variable, places, np.broadcast_to(right.array, left.shape).ravel())


def hull_of(
    constraint: Constraint, x: Expression | None = None, scale: Expression | float = 1.0
) -> Constraint | None:
    """The convex hull of a limit on moduli: discs, or for a grid of phases, polygons.

    With `x`, it holds that in place of the variable, within `scale` times the hull.
    """
    if constraint.sense == ">=" or not (moduli := moduli_in(constraint)):
        return None
    entries = shaped(moduli.variable if x is None else x, (moduli.variable.size,))[moduli.places]
    radius = Constant(moduli.radius)
    if not constraint.bits:
        return Constraint(abs(entries), "<=", radius * scale)
    # The polygon's sides face the middles between its corners. For two corners, its ends do too.
    half_step = np.pi / 2**constraint.bits
    facing = np.exp(1j * half_step * np.arange(1, 2 ** (constraint.bits + 1), 2))
    reach = np.full(len(facing), np.cos(half_step))
    if constraint.bits == 1:
        facing, reach = np.array([1j, -1j, 1, -1]), np.array([0.0, 0.0, 1.0, 1.0])
    return Constraint(
        (entries[:, None] * facing.conj()).real, "<=", radius[:, None] * reach * scale
    )


@dataclass(frozen=True, eq=False)
class Paths:
    """The rows h^H (R, M) of some receivers: `direct` + sum_n `reflected`[n] x_n.

    x lists the entries of the `variables`, or for those that are `conjugated`, their conjugates.
    """

    direct: Array
    reflected: Array
    variables: tuple[Variable, ...]
    conjugated: frozenset[Variable]

    @classmethod
    def of(cls, rows: Expression) -> "Paths":
        """The paths of `rows` (R, M), which are proved to be what they say."""
        if not rows.affine or any(isinstance(v, Covariance) for v in rows.variables):
            raise Unsupported(f"the channel {quoted(rows)} is not affine in its variables")
        tape = Tape(rows)
        largest = max((node.size for node in tape.nodes if node.variables), default=0)
        if sum(v.size for v in rows.variables) * largest > MAX_ARRAY_ENTRIES:
            raise Unsupported("the surface has too many paths to list")
        paths = cls.probed(lambda settings: tape.run(settings)[rows], rows.variables)
        if rows.variables and not is_zero(rows - paths.as_sum()):
            raise Unsupported("the channels depend on a variable and on its conjugate")
        return paths

    @classmethod
    def probed(cls, rows: Callable[[Point], Array], variables: Sequence[Variable]) -> "Paths":
        """A guess of the paths, from the `rows` (count, R, M) at some settings of the variables."""

        def at(variable: Variable, values: Array) -> Array:
            silent = {v.name: np.zeros((len(values), *v.shape)) for v in variables}
            return np.asarray(rows(silent | {variable.name: _FAR * values}) - direct)

        (direct,) = rows({v.name: np.zeros((1, *v.shape)) for v in variables})
        reflected, conjugated = [np.zeros((0, *direct.shape))], set()
        for v in variables:
            free = 1 if v.mask is None else v.mask
            reflected.append(at(v, np.eye(v.size).reshape(-1, *v.shape) * free) / _FAR)
            if not v.is_real:
                x = generic_points([v])[v.name]
                plain, turned = at(v, np.r_[x, 1j * x])
                conjugated |= {v} if np.vdot(1j * plain, turned).real < 0 else set()
        return cls(direct, np.concatenate(reflected), tuple(variables), frozenset(conjugated))

    @property
    def flat(self) -> Array:
        """(R, (1 + N) M): each receiver's paths in one row."""
        return np.hstack([self.direct, *self.reflected])

    def of_rows(self, rows: Array) -> "Paths":
        return replace(self, direct=self.direct[rows], reflected=self.reflected[:, rows])

    def as_sum(self) -> Expression:
        """The rows, as an expression."""
        if not self.variables:
            return Constant(self.direct)
        x = self._entries(conjugates=False)
        factors = self.reflected.reshape(x.size, -1).T
        return shaped(Constant(factors) @ x, self.direct.shape) + self.direct

    def as_cascade(self) -> Cascade | None:
        """The channels as Hd + H diag(theta) g, if each element passes one path H[:, n] g[n]."""
        if not self.variables:
            return None
        paths = self.reflected.conj().swapaxes(1, 2)  # (N, M, R)
        strengths = np.linalg.norm(paths, axis=1)
        H = paths[np.arange(len(paths)), :, strengths.argmax(axis=1)].T
        g = np.einsum("mn,nmr->nr", H.conj(), paths)
        g /= np.maximum(np.linalg.norm(g, axis=1, keepdims=True), 1e-300)
        H = np.einsum("nmr,nr->mn", paths, g.conj())
        if (np.abs(H.T[:, :, None] * g[:, None] - paths) > _SAME * np.abs(paths)).any():
            return None
        return Cascade(H, self._entries(conjugates=True), g, self.direct.conj().T + 0j)

    def times(self, beams: Expression) -> Expression:
        """rows @ beams. Real unknowns that each scale one antenna go with the beams."""
        antennas = np.arange(len(beams))
        real = self.variables and all(v.is_real for v in self.variables)
        if real and len(self.reflected) == len(beams) and not self.direct.any():
            own = self.reflected[antennas, :, antennas].T
            if np.count_nonzero(own) == np.count_nonzero(self.reflected):
                return Constant(own) @ (shaped(self._entries(False), (len(beams), 1)) * beams)
        cascade = self.as_cascade()
        return (self.as_sum() if cascade is None else cascade.H) @ beams

    def _entries(self, conjugates: bool) -> Expression:
        """x, or its `conjugates`."""
        parts = [
            shaped(v.conj() if (v in self.conjugated) != conjugates else v, (v.size,))
            for v in self.variables
        ]
        return parts[0] if len(parts) == 1 else concatenate(parts)


def paths_in(core: Problem, rows: Expression) -> Paths:
    """`Paths.of`, for a channel of the core that several bounds ask about."""
    known = _known_paths(core)
    if rows not in known:
        known[rows] = Paths.of(rows)
    return known[rows]


@read_once
def _known_paths(core: Problem) -> dict[Expression, Paths]:
    return {}
