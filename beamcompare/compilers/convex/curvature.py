"""One rule per atom: the curvature that a convex approximation keeps of it.

A row is approximated by its tangent plus squares of first-order changes. An atom adds squares
only where its slope in the row makes it curve upward; where it curves down, its tangent already
lies above it. For an SINR to raise this gives the usual concave minorant, and for a convex
quadratic the function itself. Atoms of two unknown arguments have their rules in `saddles`. An atom
without a rule is left to the trust region.

In each rule the first axis of `slope` runs over rows, `x` is the argument and `out` the atom's
value at the point, and dx is the change of x.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import Atom, Elementwise, Gram, InverseDiagonal, LogDet, Norm, Square
from ...spec.atoms.atom import adjoint
from ..scaling.manifolds import Circle, Polar

_TINY = 1e-150  # keeps a divisor from zero, and can still be squared
_SHORTEST_NORM = 1e-6  # as a share of the longest; at zero the curvature would be infinite
_RELATIVE_STEP, _SMALLEST_STEP = 1e-6, 1e-12  # of a difference: of the entry, and of the largest
_NEGLIGIBLE_EIGENVALUE = 1e-9  # as a share of the largest


@dataclass(frozen=True, eq=False)
class SquaredChanges:
    """Row e gains sum_k weights[e, k] |transform(dx)[k]|^2. A negative weight counts as none."""

    weights: Array
    transform: Callable[[Array], Array] | None = None


@singledispatch
def curvature_of(atom: Atom, slope: Array, out: Array, x: Array) -> Iterator[SquaredChanges]:
    """The squares that `atom` adds to each row, by the rule for its type."""
    return iter(())


@curvature_of.register
def square_curvature(atom: Square, slope: Array, out: Array, x: Array) -> Iterator[SquaredChanges]:
    """|x + dx|^2 is its tangent plus |dx|^2."""
    yield SquaredChanges(slope)


@curvature_of.register
def norm_curvature(atom: Norm, slope: Array, out: Array, x: Array) -> Iterator[SquaredChanges]:
    """|x + dx| is at most its tangent plus |dx|^2 / (2 |x|), since 2 a b <= a^2 + b^2."""
    weights = slope / (2 * np.maximum(out, _SHORTEST_NORM * out.max() + _TINY))
    yield SquaredChanges(np.broadcast_to(weights[..., None], (len(slope), *x.shape[1:])))


@curvature_of.register
def elementwise_curvature(
    atom: Elementwise, slope: Array, out: Array, x: Array
) -> Iterator[SquaredChanges]:
    """Taylor's term f''(x) dx^2 / 2 of a real function, with f'' by a difference."""
    if atom.is_real:
        step = _RELATIVE_STEP * np.abs(x) + _SMALLEST_STEP * np.abs(x).max() + _TINY
        ahead = atom.derivative(x + step, atom.value(x + step))
        yield SquaredChanges(slope * (ahead - atom.derivative(x, out)) / (2 * step))


@curvature_of.register
def gram_curvature(atom: Gram, slope: Array, out: Array, x: Array) -> Iterator[SquaredChanges]:
    """Tr(S X X^H) is its tangent plus sum_i s_i |u_i^H dX|^2, for the slope S = U diag(s) U^H."""
    values, axes = np.linalg.eigh(np.nan_to_num(slope + adjoint(slope)) / 2)
    for row in np.flatnonzero(slope.reshape(len(slope), -1).any(axis=1)):
        # The slope of one receiver's row has rank one, and the model need not hold the rest.
        kept = np.abs(values[row]) > _NEGLIGIBLE_EIGENVALUE * np.abs(values[row]).max(-1)[..., None]
        weights = np.zeros((len(slope), *x.shape[1:]))
        weights[row] = (values[row] * kept)[..., None]
        yield SquaredChanges(weights, adjoint(axes[row]).__matmul__)


@curvature_of.register
def log_det_curvature(atom: LogDet, slope: Array, out: Array, x: Array) -> Iterator[SquaredChanges]:
    """Taylor's term of ln det X, which is -|R dX R^H|^2 / 2 where R X R^H = I."""
    if atom.hermitian:
        R = whitener(atom.shifted(x))
        weights = np.broadcast_to(-slope[..., None, None] / 2, (len(slope), *x.shape[1:]))
        yield SquaredChanges(weights, lambda change: R @ change @ adjoint(R))


@curvature_of.register
def inverse_diagonal_curvature(
    atom: InverseDiagonal, slope: Array, out: Array, x: Array
) -> Iterator[SquaredChanges]:
    """Taylor's term of entry k of the diagonal of X^-1: |R dX X^-1 e_k|^2, where X^-1 = R^H R."""
    R = whitener(x)
    weights = np.broadcast_to(slope[..., None, :], (len(slope), *x.shape[1:]))
    yield SquaredChanges(weights, lambda change: R @ change @ adjoint(R) @ R)


@curvature_of.register
def circle_curvature(atom: Circle, slope: Array, out: Array, x: Array) -> Iterator[SquaredChanges]:
    """A step dx along the tangent of a circle falls inward by |dx|^2 / (2 |x|^2) of the radius."""
    outward = (slope.conj() * out).real * (atom.radius > 0)
    yield SquaredChanges(-outward / (2 * np.abs(x) ** 2 + _TINY))


@curvature_of.register
def polar_curvature(atom: Polar, slope: Array, out: Array, x: Array) -> Iterator[SquaredChanges]:
    """As on a circle, for each column of a unitary matrix."""
    outward = (slope.conj() * out).real.sum(axis=-2, keepdims=True)
    yield SquaredChanges(np.broadcast_to(-outward / 2, slope.shape))


def whitener(X: Array) -> Array:
    """R with R X R^H = I, for X positive definite."""
    values, axes = np.linalg.eigh(np.nan_to_num(X))
    return np.asarray(adjoint(axes) / np.sqrt(np.abs(values) + 1e-300)[..., None])
