"""Sets of receivers: by low-rank factors, through a surface, or within balls."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn, cast

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..limits import check_entries
from .arrays import Array, finite, matrix, reals
from .atoms import Atom
from .expression import Expression, Operand, Spelling, as_expression
from .operators import shaped
from .variables import Variable


@dataclass(frozen=True, eq=False)
class Channels:
    """Fixed channels. From a beam w, receiver r gets the power ||F_r^H w||^2.

    F_r is the columns of `factors` (M, K) whose `owner` (K,) is r; each receiver has at least one.
    """

    factors: Array
    owner: Array

    @property
    def antennas(self) -> int:
        return len(self.factors)

    @property
    def count(self) -> int:
        return int(self.owner[-1]) + 1

    @property
    def instantaneous(self) -> bool:
        """Whether each receiver has one vector h, so that `factors` is the matrix H."""
        return len(self.owner) == self.count

    @cached_property
    def gains(self) -> Array:
        """Tr(F_r F_r^H) for each receiver."""
        return np.bincount(self.owner, np.sum(np.abs(self.factors) ** 2, axis=0))

    @property
    def shape(self) -> tuple[int, int]:
        """(antennas, receivers), as that of a matrix of channel vectors."""
        return self.antennas, self.count

    def __repr__(self) -> str:
        return f"covariances(<{self.count}x{self.antennas}x{self.antennas}>)"

    def factor(self, receiver: int) -> Array:
        """F_r."""
        return self.factors[:, np.flatnonzero(self.owner == receiver)]


class Cascade(Atom):
    """Channels through a surface: h_i = Hd[:, i] + H diag(g[:, i]) theta."""

    curvature = "linear"

    def __init__(self, H: Array, theta: Expression, g: Array, Hd: Array) -> None:
        self.incoming, self.g, self.Hd = H, g, Hd
        super().__init__(Hd.shape, False, theta)

    def value(self, *args: Array) -> Array:
        return np.asarray(self.Hd + self.incoming @ (self.g * args[0][:, :, None]))

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        return np.asarray(((self.incoming.conj().T @ slope) * self.g.conj()).sum(axis=-1))

    def magnitude(self, out: Array, *sizes: Array) -> Array:
        return np.asarray(
            np.abs(self.Hd) + np.abs(self.incoming) @ np.abs(self.g * sizes[0][:, :, None])
        )

    @property
    def theta(self) -> Variable:
        """The surface, as it was given. In a normal form it is always a variable."""
        return cast(Variable, self.args[0])

    @property
    def antennas(self) -> int:
        return len(self.incoming)

    @property
    def count(self) -> int:
        return int(self.g.shape[1])

    @cached_property
    def gains(self) -> Array:
        """The mean of ||h_i||^2 over random phases."""
        reflected = np.sum(np.abs(self.incoming) ** 2, axis=0) @ np.abs(self.g) ** 2
        return np.asarray(reflected + np.sum(np.abs(self.Hd) ** 2, axis=0))

    def paths(self) -> Array:
        """G (U, M, N + 1), such that h_i = G[i] @ [theta, 1]."""
        check_entries(self.incoming.size * self.count, "the cascaded channels")
        return np.concatenate([self.incoming * self.g.T[:, None, :], self.Hd.T[:, :, None]], axis=2)

    def at(self, theta: Array) -> Channels:
        """The channels for one setting of the surface."""
        return Channels(
            self.Hd + self.incoming @ (self.g * theta.reshape(-1, 1)),
            np.arange(self.count),
        )


Receivers = Channels | Cascade


@dataclass(frozen=True, eq=False)
class Uncertain:
    """Channels, each anywhere within its `radius` (U,) of a column of `nominal`."""

    nominal: Expression
    radius: Array
    spelling: Spelling

    def _no_arithmetic(self, *_: object) -> NoReturn:
        raise InputError(
            "only sinr and received take uncertain channels; do arithmetic on H before uncertain()."
        )

    __array_ufunc__ = None
    __matmul__ = __rmatmul__ = __mul__ = __rmul__ = __add__ = __radd__ = _no_arithmetic
    __sub__ = __rsub__ = __getitem__ = conj = _no_arithmetic
    H = T = property(_no_arithmetic)


def uncertain(H: Operand, radius: ArrayLike) -> Uncertain | Expression:
    """Channels known only to within `radius`, one number or one per column, in Euclidean norm.

    `sinr` and `received` on them mean the worst case for the objective or constraint they are in.
    """
    nominal = columns(as_expression(H, "the channel array"))
    if nominal.ndim > 2:
        raise InputError(f"uncertain() takes channels (antennas, users), not {nominal.shape}.")
    radii = reals(radius, "radius", nominal.shape[-1])
    if radii.min() < 0:
        raise InputError(f"radius must not be negative, but is {radii.min():g}.")
    if not radii.any():
        return nominal
    return Uncertain(nominal, radii, Spelling("uncertain({}, {})", (H, radii)))


def columns(x: Expression) -> Expression:
    """`x` as matrices; a vector is one column."""
    return x if x.ndim > 1 else shaped(x, (x.size, 1))


def covariances(R: ArrayLike, name: str = "R") -> Channels:
    """Receivers known by their covariances R (U, M, M), or one by R (M, M): each gets w^H R w."""
    stack = finite(R, name).astype(complex)
    if stack.ndim not in (2, 3) or stack.shape[-1] != stack.shape[-2]:
        raise InputError(f"{name} must have shape (users, antennas, antennas), not {stack.shape}.")
    stack = stack.reshape(-1, *stack.shape[-2:])
    factors = [_factor(R_i, f"{name}[{i}]") for i, R_i in enumerate(stack)]
    owner = np.repeat(np.arange(len(factors)), [F.shape[1] for F in factors])
    return Channels(np.hstack(factors), owner)


def _factor(R: Array, name: str) -> Array:
    # Covariances saved in single precision miss symmetry and definiteness by about 1e-7.
    slack = 1e-6 * np.linalg.norm(R)
    if np.linalg.norm(R - R.conj().T) > slack:
        raise InputError(f"the covariance {name} is not Hermitian; check its axes and conjugation.")
    values, vectors = np.linalg.eigh((R + R.conj().T) / 2)
    if values[0] < -slack:
        raise InputError(
            f"the covariance {name} is not positive semidefinite (PSD): its eigenvalues run from "
            f"{values[0]:.3g} to {values[-1]:.3g}. Build it as a mean of h h^H."
        )
    keep = values > len(R) * np.finfo(float).eps * values[-1]
    keep[-1] = True
    return np.asarray(vectors[:, keep] * np.sqrt(values[keep].clip(0)))


def cascade(H: ArrayLike, theta: Expression, g: ArrayLike, Hd: ArrayLike | None = None) -> Cascade:
    """Receivers behind a surface: user i's channel is Hd[:, i] + H diag(g[:, i]) theta.

    H (M, N) leads to the surface, g (N, U) from it, and Hd (M, U) is the direct path.
    """
    if not isinstance(theta, Expression):
        raise InputError("cascade(H, theta, g) takes a Variable or an expression as theta.")
    incoming = matrix(H, "H", "(antennas, elements)")
    outgoing = matrix(g, "g", "(elements, users)")
    (antennas, elements), users = incoming.shape, outgoing.shape[1]
    if len(outgoing) != elements or theta.shape != (elements,):
        raise InputError(
            f"mismatched shapes: H {incoming.shape} has {elements} elements, so g must be "
            f"({elements}, users) and theta ({elements},), not {outgoing.shape} and {theta.shape}."
        )
    shape = (antennas, users)
    direct = np.zeros(shape, complex) if Hd is None else matrix(Hd, "Hd", "(antennas, users)")
    if direct.shape != shape:
        raise InputError(f"mismatched shapes: Hd must be {shape}, not {direct.shape}.")
    operands = (H, theta, g) if Hd is None else (H, theta, g, Hd)
    template = f"cascade({', '.join(['{}'] * len(operands))})"
    return Cascade(incoming, theta, outgoing, direct).spelled(template, *operands)
