"""Powers of signals."""

import numpy as np

from ..arrays import Array
from ..expression import Constant, Expression, KnownCovariance
from .arithmetic import MatMul
from .arrangement import Reshape
from .atom import Atom, Curvature, Interval, adjoint, sign_of
from .linear import Sum


class Square(Atom):
    """|x|^2, entry by entry."""

    curvature = "convex"

    def __init__(self, x: Expression) -> None:
        super().__init__(x.shape, True, x)

    def value(self, *args: Array) -> Array:
        x = args[0]
        return (x * x.conj()).real

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        return np.asarray(2 * slope * args[0])

    def direction(self, which: int) -> int:
        return sign_of(self.args[0])

    def interval(self) -> Interval:
        largest = max(-self.args[0].low, self.args[0].high)
        return 0.0, largest * largest

    def polynomial_degree(self) -> float:
        return 2 * self.args[0].degree


class Gram(Atom):
    """X X^H, for each matrix in X."""

    def __init__(self, X: Expression) -> None:
        super().__init__((*X.shape[:-1], X.shape[-2]), X.is_real, X)

    def value(self, *args: Array) -> Array:
        return np.asarray(args[0] @ adjoint(args[0]))

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        return np.asarray((slope + adjoint(slope)) @ args[0])

    def polynomial_degree(self) -> float:
        return 2 * self.args[0].degree

    def magnitude(self, out: Array, *sizes: Array) -> Array:
        return self.value(*sizes)

    def folded(self) -> Expression:
        known = super().folded()
        return KnownCovariance(known.array) if isinstance(known, Constant) else known


class Heard(Atom):
    """The column of h^H Z h, for each row h^H of `rows` and a positive semidefinite Z."""

    def __init__(self, rows: Expression, Z: Expression) -> None:
        lead = np.broadcast_shapes(rows.shape[:-2], Z.shape[:-2])
        super().__init__((*lead, rows.shape[-2], 1), True, rows, Z)

    @property
    def curvature(self) -> Curvature:  # type: ignore[override]
        return None if self.args[0].variables else "linear"

    def value(self, *args: Array) -> Array:
        rows, Z = args
        # Rounding must not make a power negative, where it would cancel noise.
        return np.asarray(((rows @ Z) * rows.conj()).real.sum(axis=-1, keepdims=True).clip(0))

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        rows, Z = args
        return np.asarray(adjoint(rows) @ (slope * rows) if which else 2 * slope * (rows @ Z))

    def interval(self) -> Interval:
        return 0.0, np.inf

    def polynomial_degree(self) -> float:
        return 2 * self.args[0].degree + self.args[1].degree

    def rebuilt(self, *args: Expression) -> Expression:
        rows, Z = args
        if not isinstance(Z, Gram):
            return super().rebuilt(*args)
        (V,) = Z.args
        powers = Square(MatMul((*self.shape[:-1], V.shape[-1]), rows, V))
        return Reshape(Sum(powers, (powers.ndim - 1,)), self.shape)
