"""Quadratic forms of an inverse. `structure.convexity.inverses` finds them; nobody declares one."""

import numpy as np

from ..arrays import Array
from ..expression import Expression
from .atom import Atom, Interval, adjoint, per_point


class MatrixFraction(Atom):
    """b^H X^-1 b for each column b of the matrix B; NaN unless X is positive definite.

    It is jointly convex, as the largest of the linear functions 2 Re(y^H b) - y^H X y over y.
    """

    curvature = "convex"

    def __init__(self, B: Expression, X: Expression) -> None:
        super().__init__(B.shape[-1:], True, B, X)

    def _root(self, X: Array) -> Array:
        """R with X^-1 = R^H R."""
        return per_point(lambda A: np.linalg.inv(np.linalg.cholesky(A)), self.args[1].shape, X)

    def value(self, *args: Array) -> Array:
        B, X = args
        return np.asarray(np.sum(np.abs(self._root(X) @ B) ** 2, axis=-2))

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        B, X = args
        R = self._root(X)
        Y = adjoint(R) @ R @ B
        weighted = Y * slope[..., None, :]
        return np.asarray(-weighted @ adjoint(Y) if which else 2 * weighted)

    def interval(self) -> Interval:
        return 0.0, np.inf
