"""Least power under SINR targets and limits sum_j w_j^H Q_k w_j <= 1, at unit noise.

With multipliers mu on the limits, what is left is least power under SINR targets alone, measured by
N = I + sum_k mu_k Q_k, which uplink duality solves on whitened channels. Its uplink powers q give
the dual function sum(q) - sum(mu). That is concave, and its gradient is each limit's use less 1.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import Bounds, minimize

from beamcompare.bounds.uplink import solve_vectors
from beamcompare.options import Array
from beamcompare.structure.tables.shared_limits import SharedLimits

_EXCESS = 5e-8
_GAP = 2e-7
_STAGES = 40


@dataclass(frozen=True, eq=False)
class Limited:
    """Beams `W` (M, U), and multipliers of the SINR rows (U,) and of the limit rows (K,).

    The rows are 1 + interference - signal / target <= 0, and use - 1 <= 0. If the status is
    "optimal", sum(sinr_multipliers) - sum(limit_multipliers) is the Lagrangian bound. Otherwise
    `W` is None, and if it is "infeasible", the multipliers weight the rows to a sum that is
    positive for all beams.
    """

    status: Literal["optimal", "infeasible", "not converged"]
    W: Array | None
    sinr_multipliers: Array
    limit_multipliers: Array
    evaluations: int


def least_power(H: Array, targets: Array, limits: SharedLimits) -> Limited:
    """For channel vectors H (M, U) and positive linear `targets` (U,)."""
    dual = _Dual(H.astype(complex), targets, limits)
    with np.errstate(all="ignore"), suppress(_Stop, np.linalg.LinAlgError):
        dual.evaluate(np.zeros(len(limits.weights)))
        free = dual.value
        # Alone, a limit's use falls with the square of 1 + mu ||Q||.
        for _ in range(3):
            dual.evaluate(((dual.mu + dual.knee) * np.sqrt(dual.use) - dual.knee).clip(0))
        for _ in range(_STAGES):
            dual.climb()
            if dual.value > 2 * free and (ray := dual.ray()):
                return ray
    if dual.W is not None and dual.solved:
        return Limited("optimal", dual.W, dual.q, dual.mu, dual.evaluations)
    return dual.ray() or Limited("not converged", None, dual.q, dual.mu, dual.evaluations)


class _Stop(Exception):
    """The last evaluation was optimal, or could not meet the targets."""


class _Dual:
    """The dual function, with everything from its latest evaluation."""

    def __init__(self, H: Array, targets: Array, limits: SharedLimits) -> None:
        self.H, self.targets, self.limits = H, targets, limits
        norms = limits.weights.max(axis=1) + limits.by_owner(_row_powers(limits.factors.T))
        # The multiplier at which each limit starts to matter beside the power itself.
        self.knee = 1 / np.where(norms > 0, norms, 1)
        self.mu: Array = np.zeros(len(norms))
        self.use: Array = np.zeros(len(norms))
        self.q: Array = np.zeros(H.shape[1])
        self.W: Array | None = None
        self.value, self.evaluations, self.solved = 0.0, 0, False

    def evaluate(self, mu: Array) -> None:
        limits, self.mu = self.limits, mu
        self.evaluations += 1
        if not (heard := self.H.any(axis=0)).all():
            self.q = np.where(heard, 0.0, 1.0)
            raise _Stop
        # N^(-1/2) up to a rotation, as a diagonal and a correction of low rank.
        scale = 1 / np.sqrt(1 + mu @ limits.weights)[:, None]
        H = scale * self.H
        if limits.owner.size:
            factors = scale * limits.factors * np.sqrt(mu[limits.owner])
            axes, singular, _ = np.linalg.svd(factors, full_matrices=False)
            shrunk = axes * (1 - 1 / np.sqrt(1 + singular**2))
            H = H - shrunk @ (axes.conj().T @ H)
        uplink = solve_vectors(H, self.targets, None if self.W is None else self.q)
        self.q, W = uplink.q, uplink.W
        if W is None:
            raise _Stop
        self.W = scale * (W - shrunk @ (axes.conj().T @ W) if limits.owner.size else W)
        self.use, self.value = limits.use(self.W), float(self.q.sum() - mu.sum())
        if self.use.max(initial=0) <= 1 + _EXCESS:
            gains = np.abs(self.H.conj().T @ self.W) ** 2
            sinr = gains.diagonal() / (1 + (gains * (1 - np.eye(len(gains)))).sum(axis=1))
            close = abs(self.value / _row_powers(self.W).sum() - 1) <= _GAP
            self.solved = bool(close and (sinr >= self.targets * (1 - _EXCESS)).all())
            if self.solved:
                raise _Stop

    def climb(self) -> None:
        """One run of L-BFGS-B, on log(mu + knee) scaled to a curvature near 1."""
        mu, slope, value = self.mu, self.use - 1, self.value
        base = mu + self.knee
        unit = 1 / np.sqrt(2 * base)
        # The slope that is left, in the same scale, makes the first step of length 1 a good one.
        reach = max(float(np.linalg.norm(np.where(mu > 0, slope, slope.clip(0)) / unit)), 1e-300)
        length = min(reach / 2, 1 / unit.min())
        unit = unit * length
        # Near the top, differences of the value drown in rounding, and the slopes tell them better.
        near = length**2 < 1e-8 * self.q.sum()

        def cost(x: Array) -> tuple[float, Array]:
            if x.any() or self.mu is not mu:
                self.evaluate((mu + base * np.expm1(unit * x)).clip(0))
            now = self.use - 1
            gain = (slope + now) @ (self.mu - mu) / 2 if near else self.value - value
            return -float(gain) / length**2, -now * (self.mu + self.knee) * unit / length**2

        # Each run stays where its scaling holds.
        bounds = Bounds(np.log(self.knee / base).clip(-5) / unit, 5 / unit)
        options = {"maxiter": 60, "maxcor": 30, "maxls": 8, "ftol": 1e-9, "gtol": 0}
        minimize(cost, 0 * mu, jac=True, method="L-BFGS-B", bounds=bounds, options=options)

    def ray(self) -> Limited | None:
        """Multipliers that contradict the rows without the objective's I, if these come close.

        With T = sum_k mu_k Q_k + H diag(q) H^H, beam j's matrix is T - q_j (1 + 1 / target_j)
        h_j h_j^H. It is positive semidefinite if h_j's leverage in T is small enough.
        """
        surplus, limits = self.q.sum() - self.mu.sum(), self.limits
        if not (np.isfinite(surplus) and surplus > 0):
            return None
        # Half of the surplus pays for a margin, and to stand in for I where the limits can.
        mu = self.mu * (1 + surplus / 4 / (self.mu.sum() or 1))
        mu = mu + surplus / 4 * self.knee / self.knee.sum()
        diagonal = np.diag(np.sqrt(mu @ limits.weights))
        columns = np.hstack(
            [self.H * np.sqrt(self.q), limits.factors * np.sqrt(mu[limits.owner]), diagonal]
        )
        _, singular, right = np.linalg.svd(columns, full_matrices=False)
        spanned = right[singular > 1e-15 * singular[0], : len(self.q)]
        if (_row_powers(spanned.T) * (1 + 1 / self.targets) > 1 + 1e-12).any():
            return None
        return Limited("infeasible", None, self.q / surplus, mu / surplus, self.evaluations)


def _row_powers(X: Array) -> Array:
    powers: Array = (X.real**2 + X.imag**2).sum(axis=1)
    return powers
