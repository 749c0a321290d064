"""The logarithm of a determinant."""

import numpy as np

from ..arrays import Array
from ..expression import Expression
from .atom import Atom, adjoint, per_point

_ROUNDING = 1e-12


class LogDet(Atom):
    """ln |det(shift I + X)| of each matrix, with a `shift` of 0 or 1 as in `Log`.

    It is not a number where shift I + X is Hermitian but not positive definite. If X is proved
    `hermitian` everywhere, it is concave, and the same value comes sooner by Cholesky's method.
    """

    def __init__(self, X: Expression, shift: int, hermitian: bool) -> None:
        self.shift, self.hermitian = shift, hermitian
        self.curvature = "concave" if hermitian else None
        super().__init__(X.shape[:-2], True, X)

    def shifted(self, X: Array) -> Array:
        return np.asarray(X + self.shift * np.eye(X.shape[-1]))

    def value(self, *args: Array) -> Array:
        X = args[0]
        if not self.hermitian:
            return _general(self.shifted(X))
        if X.shape[-1] == 2 and self.shift:  # LAPACK takes longer to be called than this takes
            a, b = X[..., 0, 0].real, X[..., 1, 1].real
            return np.log1p(np.where(a > -1, a + b + (a * b - np.abs(X[..., 0, 1]) ** 2), np.nan))
        root = per_point(np.linalg.cholesky, X.shape[1:], self.shifted(X))
        value = 2 * np.log(root.diagonal(axis1=-2, axis2=-1).real).sum(axis=-1)
        if self.shift and (np.abs(value) < 1e-4).any():  # where adding I may have rounded X away
            values = per_point(np.linalg.eigvalsh, X.shape[1:-1], X)
            value = np.log1p(values).sum(axis=-1)
        return np.asarray(value)

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        inverse = per_point(np.linalg.inv, self.args[0].shape, self.shifted(args[0]))
        return np.asarray(slope[..., None, None] * adjoint(inverse))


def _general(X: Array) -> Array:
    value = np.array(np.linalg.slogdet(X).logabsdet)
    hermitian = (np.abs(X - adjoint(X)) <= _ROUNDING * np.abs(X)).all(axis=(-2, -1))
    hermitian &= np.isfinite(value)
    if hermitian.any():
        value[hermitian] += np.where(np.linalg.eigvalsh(X[hermitian])[:, 0] > 0, 0.0, np.nan)
    return value
