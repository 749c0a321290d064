"""The curvature of products of unknowns, such as w^H R w or x y, and of worst cases.

These curve up along some steps and down along others, and no one factor shows which. So their
second-order terms d^T H d are added up row by row, and the part of H that curves upward is kept.
A convex quadratic form is then modelled exactly, and an indefinite one as in the convex-concave
procedure.
"""

from collections.abc import Callable, Collection

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import Gram, MatMul, MatrixRatio, Multiply, Norm, Square, WorstPower, WorstRatio
from ...spec.atoms.atom import adjoint
from ...spec.blocks import denominators
from ...spec.expression import Expression
from ...spec.graph import Values, ordered
from ...spec.variables import Variable

Saddle = Multiply | MatMul | WorstPower | WorstRatio
Changes = Callable[[Expression], Array]  # how a node changes with each coordinate: (n, *shape)

_TINY = 1e-300
_MAX_ENTRIES = 300_000  # of all rows' Hessians; a larger model is left to the trust region
_NEGLIGIBLE_EIGENVALUE = 1e-13  # as a share of the largest: rounding error
_SMALLEST_GAP = 1e-2  # of Q + mu I from singular, as a share of mu; there a worst case has a kink


def saddles_in(outputs: list[Expression], movable: Collection[Variable]) -> list[Saddle]:
    """The worst cases under `outputs`, and the products of two factors that both move.

    A product inside a power, as h(theta)^H w is, is modelled by its first-order change, as in
    Gauss and Newton's method. A ratio has its curvature from its denominator.
    """

    def moves(x: Expression) -> bool:
        return not set(movable).isdisjoint(x.variables)

    def is_saddle(atom: Saddle) -> bool:
        if isinstance(atom, Multiply | MatMul):
            return all(map(moves, atom.args)) and not any(map(_is_quotient, atom.args))
        return moves(atom)

    outside = ordered(
        *outputs, opens=lambda x: not isinstance(x, Square | Norm | Gram | MatrixRatio)
    )
    return [atom for atom in outside if isinstance(atom, Saddle) and is_saddle(atom)]


def _is_quotient(x: Expression) -> bool:
    return any(denominators(node) for node in ordered(x))


def hessians(
    saddles: list[Saddle], values: Values, slopes: Values, changes: Changes, size: int
) -> dict[int, Array]:
    """For each row that holds a saddle, the H (size, size) of their second-order term d^T H d.

    The first axis of `slopes` runs over rows.
    """
    holders = {
        atom: np.flatnonzero(slopes[atom].reshape(len(slopes[atom]), -1).any(axis=1)).tolist()
        for atom in saddles
        if atom in slopes
    }
    rows = sorted({row for own in holders.values() for row in own})
    if len(rows) * size**2 > _MAX_ENTRIES:
        return {}
    found = {row: np.zeros((size, size)) for row in rows}
    for atom, own in holders.items():
        for row in own:
            if isinstance(atom, Multiply | MatMul):
                found[row] += product_hessian(atom, slopes[atom][row], values, changes)
            else:
                found[row] += worst_case_hessian(atom, slopes[atom][row], values, changes)
    return found


def with_upward_parts(
    row_hessians: dict[int, Array], changes: Array, weights: Array
) -> tuple[Array, Array]:
    """The `changes` and `weights` of `Quadratics`, with the upward part of each row's Hessian.

    The row's other squares join its Hessian first, since they may cancel, as in x^2 + y^2 - 2 x y.
    """
    size = changes.shape[1]
    squared = np.vstack([np.eye(size), changes]) if row_hessians else changes
    all_changes, all_weights = [changes], [weights := weights.copy()]
    for row, H in row_hessians.items():
        H = np.nan_to_num(H + H.T, posinf=0, neginf=0) / 2 + (squared.T * weights[row]) @ squared
        weights[row] = 0
        # Other coordinates stay exactly zero, which keeps the model sparse.
        used = np.flatnonzero(H.any(axis=0))
        curvatures, axes = np.linalg.eigh(H[np.ix_(used, used)])
        upward = curvatures > _NEGLIGIBLE_EIGENVALUE * np.abs(curvatures).max(initial=0)
        directions = np.zeros((len(used), size))
        directions[:, used] = (axes * upward).T
        all_changes.append(directions)
        all_weights.append(np.outer(np.arange(len(weights)) == row, curvatures * upward))
    return np.vstack(all_changes), np.hstack(all_weights)


def product_hessian(
    atom: Multiply | MatMul, slope: Array, values: Values, changes: Changes
) -> Array:
    """(A + dA)(B + dB) is its tangent plus dA dB, so d^T H d = Re <slope, dA dB>."""
    A, B = atom.args
    return _inner(atom.pull(0, slope[None], values[atom], values[A], changes(B)), changes(A))


def worst_case_hessian(
    atom: WorstPower | WorstRatio, slope: Array, values: Values, changes: Changes
) -> Array:
    """Taylor's term of the least x^H Q x over |x - h| <= r; the largest is minus that of -Q.

    With the ball's multiplier mu, the worst channel x = h + e solves Q x + mu e = 0. It follows a
    change, which adds dh^H Q dh + 2 Re(dh^H dQ x) - |P R (dQ x + Q dh)|^2 to the tangent. Here
    R^H R = (Q + mu I)^-1, and P removes the part along R e, since x stays on the sphere.
    A ratio f of A to B moves as the form of Q = A - f B does, divided by its denominator.
    """
    h, Q = (values[arg] for arg in atom.args[:2])
    dh, dQ = changes(atom.args[0])[..., None], changes(atom.args[1])
    if isinstance(atom, WorstRatio):
        B, noise = (values[arg] for arg in atom.args[2:])
        x, ratio = (
            atom.channels(h, Q, B, noise, values[atom])[..., None],
            values[atom][..., None, None],
        )
        Q, dQ = Q - ratio * B, dQ - ratio * changes(atom.args[2])
        slope = slope / ((adjoint(x) @ B @ x).real[..., 0, 0] + noise)[0]
    else:
        x = atom.channels(h, Q)[..., None]
    Q, dQ = -atom.side * np.nan_to_num(Q), -atom.side * dQ
    e = x - h[..., None]
    mu = (-(adjoint(e) @ Q @ x).real / ((adjoint(e) @ e).real + _TINY)).clip(0)
    eigenvalues, axes = np.linalg.eigh(Q)
    gaps = np.maximum(eigenvalues[..., None] + mu, _SMALLEST_GAP * mu)
    R = adjoint(axes) / np.sqrt(np.where(mu > 0, gaps, np.inf))
    normal, pushed = R @ e, R @ (dQ @ x + Q @ dh)
    pushed -= normal * (adjoint(normal) @ pushed).real / ((adjoint(normal) @ normal).real + _TINY)
    weight = -atom.side * slope[..., None, None]
    return _inner(weight * dh, Q @ dh + 2 * dQ @ x) - _inner(weight * pushed, pushed)


def _inner(left: Array, right: Array) -> Array:
    """Re <left[i], right[j]>, for two stacks of arrays that broadcast."""
    left, right = (x.reshape(len(x), -1) for x in np.broadcast_arrays(left, right))
    return np.asarray((left.conj() @ right.T).real)
