"""The beam update of weighted MMSE, within a mask and under several power budgets."""

import numpy as np
from scipy.optimize import nnls

from beamcompare.options import Array

_NEWTON_STEPS = 30
_DUALITY_GAP = 1e-9  # as a share of the largest load
_STEP_SIZES = 0.25 ** np.arange(8)
_SHRINK = 100  # the most by which one step divides a share
_LEAST_SHARE = 1e-11  # no step takes a share below this, so A + diag(...) stays invertible
_LEAST_CURVATURE = 1e-9  # keeps the Hessian definite where budgets are idle or alike
_SUM_WEIGHT = 1e4  # of the row that stands for sum(d) = 0 among the least squares


class BeamUpdate:
    """The W within `mask` that maximises 2 Re <B, W> - Tr(W^H A W) - its largest load.

    The loads are `budgets` (L, M) @ antenna powers. Each beam is (A + diag(shares @ budgets))^-1 b
    on its own antennas. The shares add up to 1 and minimise the dual function; Newton's method
    finds them, from those of the last update.
    """

    def __init__(self, mask: Array, budgets: Array) -> None:
        self._mask, self._budgets, self._is_full = mask, budgets, bool(mask.all())
        self._shares = np.full(len(budgets), 1 / len(budgets))
        # (K, m): the antennas of each beam, padded with others, which `_used` tells apart.
        self._antennas = np.argsort(~mask.T, axis=1, kind="stable")[:, : mask.sum(axis=0).max()]
        self._beams = np.arange(mask.shape[1])[:, None]
        self._used = mask.T[self._beams, self._antennas]

    def __call__(self, A: Array, B: Array) -> Array:
        budgets = self._budgets
        if len(budgets) == 1 and self._is_full:
            return np.linalg.solve(A + np.diag(budgets[0]), B)
        W, inverses = self._at(A, B, self._shares)
        for _ in range(_NEWTON_STEPS):
            loads = budgets @ np.sum(np.abs(W) ** 2, axis=1)
            largest = loads.max()
            if not largest - self._shares @ loads > _DUALITY_GAP * largest:
                break
            hessian = self._hessian(W, inverses)
            step = _newton_step(hessian / largest, 1 - loads / largest, self._shares)
            for size in _STEP_SIZES:
                trial = self._at(A, B, self._shares + size * step)
                # The fall of the dual function, without the cancellation of its two values.
                if step @ budgets @ np.sum(W.conj() * trial[0], axis=1).real > 0:
                    break
            else:
                break
            self._shares, (W, inverses) = self._shares + size * step, trial
        return W

    def _at(self, A: Array, B: Array, shares: Array) -> tuple[Array, Array]:
        """The beams, and their inverse matrices: one for all, or with a mask, one each."""
        T = A + np.diag(shares @ self._budgets)
        if self._is_full:
            inverse = np.linalg.inv(T)
            return inverse @ B, inverse
        antennas, used = self._antennas, self._used
        padding = np.eye(antennas.shape[1]) * T.diagonal().real.max()
        blocks = T[antennas[:, :, None], antennas[:, None]]
        inverses = np.linalg.inv(np.where(used[:, :, None] & used[:, None], blocks, padding))
        W, targets = np.zeros_like(B), B[antennas, self._beams] * used
        W[antennas, self._beams] = (inverses @ targets[:, :, None])[:, :, 0]
        return W, inverses

    def _hessian(self, W: Array, inverses: Array) -> Array:
        """Of the dual function: 2 Re sum_k (D_i w_k)^H T_k^-1 D_j w_k, for the budgets D."""
        budgets = self._budgets
        if self._is_full:
            return np.asarray(2 * budgets @ (inverses * (W.conj() @ W.T)).real @ budgets.T)
        loaded = budgets.T[self._antennas] * W[self._antennas, self._beams][:, :, None]
        solved = (inverses @ loaded).reshape(-1, len(budgets))
        return np.asarray(2 * (loaded.reshape(solved.shape).conj().T @ solved).real)


def _newton_step(hessian: Array, slope: Array, shares: Array) -> Array:
    """The step d in the shares that solves the quadratic program

        minimise  d^T `hessian` d / 2 + `slope`^T d   subject to  sum(d) = 0,  d >= lowest.

    In x = sizes d, the Hessian has a unit diagonal and a root R, and the cost is
    ||R x + R^-T slope / sizes||^2 / 2 plus a constant. With the sum as one more row of great
    weight, that is non-negative least squares in x - sizes lowest.
    """
    lowest = np.maximum(shares / _SHRINK, np.minimum(shares, _LEAST_SHARE)) - shares
    sizes = np.sqrt(np.abs(hessian.diagonal()) + _LEAST_CURVATURE)
    values, axes = np.linalg.eigh(hessian / np.outer(sizes, sizes))
    root = np.sqrt(values.clip(_LEAST_CURVATURE))
    rows = np.vstack([root[:, None] * axes.T, _SUM_WEIGHT * sizes.min() / sizes])
    target = np.append(-axes.T @ (slope / sizes) / root, 0) - rows @ (lowest * sizes)
    moved = shares + lowest + nnls(rows, target, maxiter=100 * len(shares))[0] / sizes
    return np.asarray(moved / moved.sum() - shares)
