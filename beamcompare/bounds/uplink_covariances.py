"""The uplink covariances and the prices of power at which the capacity's plane is lowest."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from ..spec.arrays import Array
from ..spec.atoms.atom import adjoint
from ..verifier.broadcast.uplink import Plane, plane

_GAP = 1e-7
_OVERLOAD = 1e-5  # the share by which a limit may be exceeded where the prices count as settled
_STEPS_WITH_PRICES, _STEPS_WITHOUT = 400, 5
_LEAST_PRICE = 1e-13


@dataclass(frozen=True, eq=False)
class Saddle:
    """The `factors` of covariances of total trace 1, `prices` that add up to 1, and their plane."""

    factors: Array
    prices: Array
    top: Plane

    @property
    def value(self) -> float:
        return self.top.height + self.top.slope

    @property
    def merit(self) -> float:
        """The value plus its gap to the rate, which alone tells good covariances at low SNR."""
        return 2 * self.value - self.top.rate


def saddle(H: Array, weights: Array, limits: Array) -> Saddle:
    """For channels H (K, M, R) under `limits` @ antenna powers <= 1.

    Each covariance grows along its gradient, and each price with its limit's load. The square
    root of the load is the exact step at low SNR, and half of it at high SNR.
    """
    factors = np.tile(np.eye(H.shape[2], dtype=complex), (len(H), 1, 1))
    prices, best = np.ones(len(limits)), None
    for _ in range(_STEPS_WITH_PRICES if len(limits) > 1 else _STEPS_WITHOUT):
        factors, prices = factors / np.linalg.norm(factors), prices / prices.sum()
        costs = prices @ limits
        now = Saddle(factors, prices, plane(H / np.sqrt(costs)[:, None], weights, factors))
        best = now if best is None or now.merit < best.merit else best
        loads = limits @ (now.top.shares / costs)
        if not now.top.rate or (
            now.value <= now.top.rate * (1 + _GAP) and loads.max() < 1 + _OVERLOAD
        ):
            return best
        values, axes = np.linalg.eigh(now.top.gradient / now.top.slope)
        factors = (axes * np.sqrt(values.clip(0))[:, None]) @ adjoint(axes) @ factors
        prices = np.maximum(prices * np.sqrt(loads), _LEAST_PRICE)
    assert best is not None
    found = [_polished(H / np.sqrt(best.prices @ limits)[:, None], weights, best)]
    # The price of a nearly slack limit falls slowly, so each total budget is also tried alone.
    for k in np.flatnonzero(limits.all(axis=1)) if len(limits) > 1 else ():
        found.append(replace(saddle(H, weights, limits[[k]]), prices=np.eye(len(limits))[k]))
    return min(found, key=lambda each: each.value)


def _polished(H: Array, weights: Array, best: Saddle) -> Saddle:
    """The covariances at fixed prices, by a quasi-Newton method."""
    unit = best.top.slope

    def loss(z: Array) -> tuple[float, Array]:
        nonlocal best
        size = np.linalg.norm(z)
        factors = (z / size).view(complex).reshape(best.factors.shape)
        now = Saddle(factors, best.prices, plane(H, weights, factors))
        best = now if now.merit < best.merit else best
        if now.value <= now.top.rate * (1 + _GAP):
            return -now.top.rate / unit, 0 * z
        ascent = now.top.gradient @ factors
        ascent -= np.vdot(factors, ascent).real * factors
        return -now.top.rate / unit, -2 * ascent.ravel().view(float) / (size * unit)

    settings = {"maxfun": 300, "ftol": 1e-15, "gtol": 1e-10}
    minimize(loss, best.factors.ravel().view(float), jac=True, method="L-BFGS-B", options=settings)
    return best


def rates(H: Array, weights: Array, limits: Array, at: Saddle) -> Array:
    """Each user's rate in nats in the uplink, where heavier users are decoded last."""
    order = np.argsort(-weights, kind="stable")
    sent = (H / np.sqrt(at.prices @ limits)[:, None] @ at.factors)[order]
    spectra = (
        np.linalg.svd(np.hstack(list(sent[: k + 1])), compute_uv=False) for k in range(len(H))
    )
    return np.diff([np.log1p(s**2).sum() for s in spectra], prepend=0)[np.argsort(order)]
