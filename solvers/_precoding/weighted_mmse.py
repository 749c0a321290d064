"""Weighted MMSE (Shi, Razaviyayn, Luo and He, 2011), for any sum rate under power budgets."""

from typing import NamedTuple

import numpy as np

from beamcompare.options import Array
from beamcompare.structure.budgeted_rate import BudgetedRate, User

from .beam_update import BeamUpdate
from .streams import Streams


class _Minorant(NamedTuple):
    """The `rate` at some beams, and a concave function that touches it there from below.

    Up to a constant, that is 2 Re <B, W> - Tr(W^H A W) - `noise` * the power of the noise.
    """

    rate: float
    A: Array
    B: Array
    noise: float


class _SinrUsers:
    """Users with one SINR each: a single antenna, or a covariance for a channel."""

    def __init__(self, users: list[User], weights: Array, streams: int) -> None:
        self._weights, self._rows = weights, np.concatenate([user.rows for user in users])
        self._H = self._rows.conj().T
        self._owner = np.repeat(np.arange(len(users)), [len(user.rows) for user in users])
        decodes = np.zeros((len(users), streams), bool)
        for k, user in enumerate(users):
            decodes[k, user.streams] = True
        self._wanted = decodes[self._owner]

    def minorant(self, W: Array) -> _Minorant:
        heard, owner = self._rows @ W, self._owner
        wanted = heard * self._wanted
        signal = np.bincount(owner, _row_powers(wanted))
        rest = 1 + np.bincount(owner, _row_powers(heard - wanted))
        sinr = signal / rest
        curvature = self._weights * sinr / (signal + rest)
        return _Minorant(
            float(self._weights @ np.log1p(sinr)),
            (self._H * curvature[owner]) @ self._rows,
            (self._H * (self._weights / rest)[owner]) @ wanted,
            curvature.sum(),
        )


class _MimoUsers:
    """Users with the same numbers of antennas and streams, and rates ln det(I + S^H N^-1 S)."""

    def __init__(self, users: list[User], weights: Array, streams: int) -> None:
        self._weights, self._rows = weights, np.array([user.rows for user in users])
        self._streams = np.array([user.streams for user in users])
        self._others = np.ones((len(users), 1, streams))
        np.put_along_axis(self._others, self._streams[:, None], 0, axis=2)

    def minorant(self, W: Array) -> _Minorant:
        weights = self._weights[:, None, None]
        # Singular values keep the noise, which a Gram matrix loses at a high SNR.
        axes, interference, _ = np.linalg.svd(self._rows @ W * self._others)
        floor = np.ones((*axes.shape[:2], 1))
        floor[:, : interference.shape[1], 0] = np.sqrt(1 + interference**2)
        white = axes.conj().swapaxes(1, 2) @ self._rows / floor
        signal = white @ W.T[self._streams].swapaxes(1, 2)
        modes, gains, _ = np.linalg.svd(signal, full_matrices=False)
        filters = modes * (gains / np.sqrt(1 + gains**2))[:, None] * np.sqrt(weights)
        filtered = (filters.conj().swapaxes(1, 2) @ white).reshape(-1, len(W))
        B = np.zeros_like(W)
        B.T[self._streams] = weights * signal.swapaxes(1, 2) @ white.conj()
        rate = self._weights @ np.log1p(gains**2).sum(axis=1)
        return _Minorant(
            rate, filtered.conj().T @ filtered, B, np.sum(np.abs(filters / floor) ** 2)
        )


def _row_powers(X: Array) -> Array:
    return np.asarray((X * X.conj()).real.sum(axis=1))


def _batches(rate: BudgetedRate) -> list[_SinrUsers | _MimoUsers]:
    """The users, in groups whose receivers are updated together."""
    groups: dict[tuple[int, int] | None, list[int]] = {}
    for k, user in enumerate(rate.users):
        shape = None if user.has_one_sinr else (len(user.rows), len(user.streams))
        groups.setdefault(shape, []).append(k)
    return [
        (_MimoUsers if shape else _SinrUsers)(
            [rate.users[k] for k in group], rate.weights[group], rate.mask.shape[1]
        )
        for shape, group in groups.items()
    ]


def fitted(rate: BudgetedRate, W: Array) -> Array:
    """W, scaled so that the tightest budget is just met."""
    return np.asarray(W / np.sqrt((rate.budgets @ _row_powers(W)).max() or 1.0))


def regularised_start(rate: BudgetedRate, shares: Array | None = None) -> Array:
    """Regularised zero forcing, with the power split among the streams as `shares`, or equally."""
    shares = np.ones(rate.mask.shape[1]) if shares is None else shares
    powers = rate.total * shares / shares.sum()
    directions, _ = Streams.serving(rate.users, rate.mask).directions("rzf", powers)
    return np.asarray(directions * np.sqrt(powers))


def weighted_mmse(
    rate: BudgetedRate, W: Array, steps: int, tolerance: float
) -> tuple[Array, list[float]]:
    """Raise the rate from W. Returns the beams, and the rate in nats at each step.

    Each step maximises a minorant that touches the rate at the last beams, so the rate never falls.
    The noise is taken to grow with the tightest budget's load. The rate then ignores the size of
    W, and the budgets' multipliers have a known sum, which is never zero.
    """
    (first, *others), update = _batches(rate), BeamUpdate(rate.mask, rate.budgets)
    rates, best = list[float](), W
    while True:
        W = fitted(rate, W)
        value, A, B, noise = first.minorant(W)
        for more in (batch.minorant(W) for batch in others):
            value, A, B, noise = value + more.rate, A + more.A, B + more.B, noise + more.noise
        if rates and not value > rates[-1]:
            return best, rates
        settled = bool(rates) and value <= rates[-1] * (1 + tolerance)
        best = W
        rates.append(float(value))
        if settled or len(rates) > steps or not noise:
            return best, rates
        try:
            W = update(A / noise, B / noise)
        except np.linalg.LinAlgError:  # at an SNR that leaves no digits for the noise
            return best, rates
