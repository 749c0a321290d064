"""Antennas or users that a binary unknown switches on."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, each, fading, looped, tabled, total


def antenna_selection() -> Spellings:
    """The least power under SINR targets, on three of five antennas, with a big M."""
    H, limit_w = fading(120, 5, 2, gain=1e-10), 1.0
    W, on = bc.Variable("W", (5, 2)), bc.Variable("on", 5, binary=True)
    users = looped(H, [W[:, 0], W[:, 1]], NOISE_W)
    return {
        "radio": bc.Problem(
            bc.minimize(bc.power(W)),
            sinr=bc.sinr(H, W, NOISE_W) >= 10,
            switch=bc.antenna_power(W) <= limit_w * on,
            chains=on.sum() <= 3,
        ),
        "loop, cleared": bc.Problem(
            bc.minimize(bc.norm(W) ** 2),
            **each("user", (signal >= 10 * rest for signal, rest in users)),
            **each("switch", (bc.norm(W[m]) ** 2 <= limit_w * on[m] for m in range(5))),
            chains=total(on) <= 3,
        ),
    }


def switched_sum_rate() -> Spellings:
    """The sum rate on three of five antennas, with the switches inside the channel."""
    H, noise = fading(121, 5, 2), 0.1
    W, on = bc.Variable("W", (5, 2)), bc.Variable("on", 5, binary=True)
    own, heard = tabled(H.conj().T @ bc.diag(on) @ W)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(H, on[:, None] * W, noise))),
            budget=bc.power(W) <= 1,
            chains=on.sum() == 3,
        ),
        "diagonal switch": bc.Problem(
            bc.maximize(bc.log2(1 + own / (heard - own + noise)).sum()),
            budget=bc.norm(W) <= 1,
            chains=on.sum() == 3,
        ),
    }


def receive_selection() -> Spellings:
    """log2 det(I + snr H^H diag(on) H), on three of six receive antennas (Dua et al.)."""
    H, snr, on = fading(122, 6, 2), 10.0, bc.Variable("on", 6, binary=True)
    outer = total(on[m] * np.outer(row.conj(), row) for m, row in enumerate(H))
    return {
        "diagonal switch": bc.Problem(
            bc.maximize(bc.logdet(np.eye(2) + snr * H.conj().T @ bc.diag(on) @ H) / np.log(2)),
            chains=on.sum() == 3,
        ),
        "outer products": bc.Problem(
            bc.maximize(bc.logdet(np.eye(2) + snr * outer) / np.log(2)), chains=total(on) == 3
        ),
    }


def user_scheduling() -> Spellings:
    """The sum rate of at most two of four users."""
    H, noise = fading(123, 2, 4), 0.1
    W, on = bc.Variable("W", (2, 4)), bc.Variable("on", 4, binary=True)
    own, heard = tabled(H.conj().T @ W)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(H, W, noise))),
            budget=bc.power(W) <= 1,
            switch=bc.antenna_power(W.T) <= on,
            served=on.sum() <= 2,
        ),
        "difference of logs": bc.Problem(
            bc.maximize((bc.log2(heard + noise) - bc.log2(heard - own + noise)).sum()),
            budget=(abs(W) ** 2).sum() <= 1,
            switch=(abs(W) ** 2).sum(axis=0) <= on,
            served=on.sum() <= 2,
        ),
    }


PROBLEMS = entries(
    "selection", antenna_selection, switched_sum_rate, receive_selection, user_scheduling
)
