"""Superposition with successive cancellation. User 0 is the weakest, and is decoded first."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, Matrix, beams, each, fading, total


def _decodings(H: Matrix, W: Matrix, noise: float) -> Matrix:
    """The SINRs of stream 0 at users 0 and 1, and of stream 1 at user 1 once 0 is cancelled."""
    uncancelled = np.array([[True, True], [True, True], [False, True]])
    return bc.sinr(H[:, [0, 1, 1]], W, noise, groups=[0, 0, 1], interferers=uncancelled)


def noma_least_power() -> Spellings:
    """The least power for a far and a near user, in SI units."""
    H = fading(60, 3, 2) * np.sqrt([1e-11, 1e-10])
    W, w = bc.Variable("W", (3, 2)), beams(3, 2)
    heard = [[abs(H[:, k].conj() @ beam) ** 2 for beam in w] for k in range(2)]
    return {
        "radio": bc.Problem(
            bc.minimize(bc.power(W)),
            floor=bc.rate(_decodings(H, W, NOISE_W)) >= np.array([1.0, 1.0, 3.0]),
        ),
        "a beam each, cleared": bc.Problem(
            bc.minimize(bc.norm(w[0]) ** 2 + bc.norm(w[1]) ** 2),
            **each("far", (heard[k][0] >= heard[k][1] + NOISE_W for k in range(2))),
            near=heard[1][1] >= (2**3 - 1) * NOISE_W,
        ),
    }


def noma_sum_rate() -> Spellings:
    """The sum rate of two users, with a floor for the far one (Hanif et al.)."""
    H, noise, W = fading(61, 3, 2) * np.array([0.4, 1.0]), 0.05, bc.Variable("W", (3, 2))
    rates, heard = bc.rate(_decodings(H, W, noise)), abs(H.conj().T @ W) ** 2
    far = bc.log2(1 + bc.minimum(heard[:, 0] / (heard[:, 1] + noise)))
    return {
        "radio": bc.Problem(
            bc.maximize(bc.minimum(rates[:2]) + rates[2]),
            floor=rates[:2] >= 1,
            budget=bc.power(W) <= 1,
        ),
        "table": bc.Problem(
            bc.maximize(far + bc.log2(1 + heard[1, 1] / noise)),
            floor=far >= 1,
            budget=bc.norm(W) <= 1,
        ),
    }


def noma_power_split() -> Spellings:
    """The smallest rate of three users of one antenna (Timotheou and Krikidis)."""
    gains = np.array([2e-12, 2e-11, 3e-10])
    p, t = bc.Variable("p", 3, real=True, bounds=(0, None)), bc.Variable("t", real=True)
    later = np.triu(np.ones((3, 3)), 1) @ p
    ratios = [
        gains[k] * p[k] / (gains[k] * sum(p[j] for j in range(k + 1, 3)) + NOISE_W)
        for k in range(3)
    ]
    return {
        "radio": bc.Problem(
            bc.maximize(bc.minimum(bc.rate(p / (later + NOISE_W / gains)))), budget=p.sum() <= 1
        ),
        "level": bc.Problem(
            bc.maximize(t),
            **each("user", (bc.log2(1 + ratio) >= t for ratio in ratios)),
            budget=total(p) <= 1,
        ),
    }


PROBLEMS = entries("NOMA", noma_least_power, noma_sum_rate, noma_power_split)
