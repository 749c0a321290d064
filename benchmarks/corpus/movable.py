"""Antennas whose positions x, in wavelengths, are unknowns inside the channel."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, Matrix, each, fading, tabled, total


def movable_sum_rate() -> Spellings:
    """The sum rate of two users in line of sight, in SI units."""
    sines, amplitude = np.sin(np.radians([10.0, 25.0])), 3e-6
    x, W = bc.Variable("x", 3, real=True, bounds=(0, 4)), bc.Variable("W", (3, 2))
    H = amplitude * bc.exp(-2j * np.pi * x[:, None] * sines)
    rows = bc.vstack([amplitude * bc.exp(2j * np.pi * sine * x) for sine in sines])
    own, heard = tabled(rows @ W)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(H, W, NOISE_W))),
            budget=bc.power(W) <= 1,
            spacing=x[1:] - x[:-1] >= 0.5,
        ),
        "channels as rows": bc.Problem(
            bc.maximize(bc.log2(1 + own / (heard - own + NOISE_W)).sum()),
            budget=bc.norm(W) <= 1,
            **each("spacing", (x[m + 1] >= x[m] + 0.5 for m in range(2))),
        ),
    }


def movable_multipath() -> Spellings:
    """One user's SNR over three paths (Zhu, Ma and Zhang)."""
    sines, paths, noise = np.array([-0.6, 0.1, 0.8]), fading(150, 3), 0.5
    x, w = bc.Variable("x", 2, real=True, bounds=(0, 3)), bc.Variable("w", 2)
    H = bc.exp(2j * np.pi * x[:, None] * sines) @ paths[:, None]
    h: Matrix = total(paths[i] * bc.exp(2j * np.pi * sines[i] * x) for i in range(3))
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sinr(H, w, noise).sum()),
            budget=bc.power(w) <= 1,
            spacing=x[1] - x[0] >= 0.5,
        ),
        "sum of paths": bc.Problem(
            bc.maximize(abs(h.conj() @ w) ** 2 / noise),
            budget=bc.norm(w) ** 2 <= 1,
            spacing=x[0] + 0.5 <= x[1],
        ),
    }


PROBLEMS = entries("movable antennas", movable_sum_rate, movable_multipath)
