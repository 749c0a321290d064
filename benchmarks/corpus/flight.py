"""A drone at a fixed height, whose positions q in metres are unknowns."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, each, total

HEIGHT_M = 100.0
GAIN_AT_1_M = 1e-6


def flight_path() -> Spellings:
    """The mean rate to one user over five slots, between two fixed ends (Zeng and Zhang)."""
    user, start, end = np.array([200.0, 250.0]), np.zeros(2), np.array([400.0, 0.0])
    q, step_m, snr = bc.Variable("q", (5, 2), real=True), 100.0, 0.1 * GAIN_AT_1_M / NOISE_W
    path, stops = bc.vstack([start, q, end]), [start, *q, end]
    squares = [HEIGHT_M**2 + bc.norm(place - user) ** 2 for place in q]
    return {
        "radio": bc.Problem(
            bc.maximize(bc.rate(snr / (HEIGHT_M**2 + ((q - user) ** 2).sum(axis=1))).mean()),
            speed=bc.norm(path[1:] - path[:-1], axis=1) <= step_m,
        ),
        "loop, difference of logs": bc.Problem(
            bc.maximize(total(bc.log2(square + snr) - bc.log2(square) for square in squares) / 5),
            **each(
                "speed", (((stops[n + 1] - stops[n]) ** 2).sum() <= step_m**2 for n in range(6))
            ),
        ),
    }


def hovering_point() -> Spellings:
    """The smallest rate of three users on their own bands, over the place and the powers."""
    users = np.array([[0.0, 0.0], [300.0, 50.0], [100.0, 400.0]])
    q, t = bc.Variable("q", 2, real=True, bounds=(0, 400)), bc.Variable("t", real=True)
    p = bc.Variable("p", 3, real=True, bounds=(0, None))
    gains = GAIN_AT_1_M / (HEIGHT_M**2 + bc.norm(q - users, axis=1) ** 2)
    squares = [(q[0] - x) ** 2 + (q[1] - y) ** 2 + HEIGHT_M**2 for x, y in users]
    rates = [bc.log2(1 + GAIN_AT_1_M * p[k] / (NOISE_W * squares[k])) for k in range(3)]
    return {
        "radio": bc.Problem(
            bc.maximize(bc.minimum(bc.rate(p * gains / NOISE_W))), budget=p.sum() <= 1
        ),
        "level": bc.Problem(
            bc.maximize(t), **each("user", (rate >= t for rate in rates)), budget=total(p) <= 1
        ),
    }


PROBLEMS = entries("flight paths", flight_path, hovering_point)
