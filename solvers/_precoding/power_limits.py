"""Beams under a total budget and per-antenna limits: the set, and two updates within it."""

import numpy as np

from beamcompare import Unsupported
from beamcompare.options import Array
from beamcompare.spec.channels import Channels
from beamcompare.spec.variables import Variable
from beamcompare.structure.tables.form import NormalForm
from beamcompare.structure.tables.queries import PowerLimits, power_limits, require_only


def only_power_limits(problem: NormalForm, W: Variable, *also: str) -> PowerLimits:
    """The limits of a problem that has no other constraints, beyond those named in `also`."""
    limits = power_limits(problem, W)
    require_only(problem, *limits.names, *also)
    if not np.isfinite(limits.budget):
        raise Unsupported("needs a power budget")
    return limits


def fit(W: Array, limits: PowerLimits, stretch: float = 1.0) -> Array:
    """The projection of `stretch` W onto the limits. An infinite stretch maximises Re <W, .>."""
    rows = np.maximum(np.sum(np.abs(W) ** 2, axis=1), 1e-300)
    # Row m gets the power min(c rows[m], antenna[m]), for the largest c that the total allows.
    order = np.argsort(limits.antenna / rows)
    capped = np.r_[0, np.cumsum(limits.antenna[order])[:-1]]
    with np.errstate(all="ignore"):
        c = np.nanmax((limits.total - capped) / np.cumsum(rows[order][::-1])[::-1])
        factors = np.minimum(min(c, stretch**2), limits.antenna / rows)
    return np.asarray(W * np.sqrt(factors)[:, None])


def strongest_beam(A: Array, limits: PowerLimits) -> Array:
    """A beam w (M, 1) that maximises ||A^H w||: exactly, or locally under per-antenna limits."""
    w = fit(np.linalg.svd(A, full_matrices=False).U[:, :1], limits, np.inf)
    for _ in range(30 if np.isfinite(limits.antenna).any() else 0):
        pull = A @ (A.conj().T @ w)
        w = fit(pull / (np.abs(pull).max() or 1.0), limits, np.inf)
    return w


def weighted_mmse(
    channels: Channels, weights: Array, limits: PowerLimits, W: Array, steps: int, tolerance: float
) -> tuple[Array, list[float]]:
    """Raise the weighted sum rate from W, at unit noise. Returns W and the rate at each step.

    Each step maximises the concave minorant 2 Re <B, W> - Tr(W^H A W), which touches the rate at
    the current W, so the rate never falls.
    """
    F, owner = channels.factors, channels.owner
    own, rates = (np.arange(len(owner)), owner), list[float]()
    while True:
        Y = F.conj().T @ W
        heard = np.abs(Y) ** 2
        signal = np.bincount(owner, heard[own])
        heard[own] = 0
        rest = 1 + np.bincount(owner, heard.sum(axis=1))
        rates.append(float(weights @ np.log1p(signal / rest)) / np.log(2))
        if len(rates) > steps or (len(rates) > 1 and rates[-1] <= rates[-2] * (1 + tolerance)):
            return W, rates
        A = (F * (weights * signal / (rest * (signal + rest)))[owner]) @ F.conj().T
        C = np.zeros_like(Y)
        C[own] = (weights / rest)[owner] * Y[own]
        W = _maximise(A, F @ C, limits, W)


def _maximise(A: Array, B: Array, limits: PowerLimits, W: Array) -> Array:
    values, axes = np.linalg.eigh(A)
    if values[-1] <= 0:
        return W
    if np.isfinite(limits.antenna).any():
        for _ in range(20):
            W = fit(W + (B - A @ W) / values[-1], limits)
        return W
    heard = values > 1e-14 * values[-1]
    values, axes = values[heard], axes[:, heard]
    rotated = axes.conj().T @ B
    energy, mu = np.sum(np.abs(rotated) ** 2, axis=1), 0.0
    for _ in range(50):  # Newton's method on 1 / ||W(mu)||, which is nearly linear
        parts = energy / (values + mu) ** 2
        power = parts.sum()
        if power <= limits.total * (1 + 1e-10):
            break
        mu += power * (np.sqrt(power / limits.total) - 1) / (parts / (values + mu)).sum()
    # Using the whole budget raises every SINR.
    return np.asarray(axes @ (rotated / (values + mu)[:, None]) * np.sqrt(limits.total / power))
