"""Powers p as real unknowns. G[k, j] is the gain from sender j to receiver k."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, Matrix, each, fading, total


def _gains(seed: int, direct: float, cross: float) -> Matrix:
    """The gains (3, 3) of three links that fade about these means."""
    fades = (abs(fading(seed, 3, 3, 4)) ** 2).mean(axis=2)
    return fades * np.where(np.eye(3), direct, cross)


def _looped(G: Matrix, p: Matrix, noise: float) -> list[tuple[Matrix, Matrix]]:
    """For each link k, G_kk p_k and sum_{j != k} G_kj p_j + noise."""
    return [
        (G[k, k] * p[k], sum(G[k, j] * p[j] for j in range(3) if j != k) + noise) for k in range(3)
    ]


def least_total_power() -> Spellings:
    """The least power under SINR targets, in SI units (Foschini and Miljanic)."""
    G, p = _gains(110, 1e-10, 4e-12), bc.Variable("p", 3, real=True, bounds=(0, None))
    free, own = bc.Variable("p", 3, real=True), np.diag(G)
    cross = G - np.diag(own)
    return {
        "ratios": bc.Problem(bc.minimize(p.sum()), sinr=own * p / (cross @ p + NOISE_W) >= 4),
        "linear program": bc.Problem(
            bc.minimize(free.sum()),
            sinr=(np.eye(3) - 4 * cross / own[:, None]) @ free >= 4 * NOISE_W / own,
            positive=free >= 0,
        ),
        "loop, in bits": bc.Problem(
            bc.minimize(total(p)),
            **each("link", (bc.log2(1 + s / n) >= np.log2(5) for s, n in _looped(G, p, NOISE_W))),
        ),
    }


def balanced_links() -> Spellings:
    """The smallest SINR, under a limit on each sender."""
    G, noise = _gains(111, 1.0, 0.1), 0.01
    p, t = bc.Variable("p", 3, real=True, bounds=(0, 1)), bc.Variable("t", real=True)
    own = np.diag(G) * p
    return {
        "total minus own": bc.Problem(bc.maximize(bc.minimum(own / (G @ p - own + noise)))),
        "level, cleared": bc.Problem(
            bc.maximize(t), **each("link", (s >= t * n for s, n in _looped(G, p, noise)))
        ),
    }


def interfering_sum_rate() -> Spellings:
    """The sum rate of three links, in SI units (Chiang et al.)."""
    G, p = _gains(112, 1e-10, 1e-11), bc.Variable("p", 3, real=True, bounds=(0, 0.2))
    cross = G - np.diag(np.diag(G))
    return {
        "radio": bc.Problem(bc.maximize(bc.sum_rate(np.diag(G) * p / (cross @ p + NOISE_W)))),
        "difference of logs": bc.Problem(
            bc.maximize((bc.log2(G @ p + NOISE_W) - bc.log2(cross @ p + NOISE_W)).sum())
        ),
        "loop": bc.Problem(
            bc.maximize(total(bc.log2(1 + s / n) for s, n in _looped(G, p, NOISE_W)))
        ),
    }


def water_filling() -> Spellings:
    """The rate of six parallel channels, at low SNR."""
    gains, noise = abs(fading(113, 6)) ** 2, 5.0
    p, free = bc.Variable("p", 6, real=True, bounds=(0, None)), bc.Variable("p", 6, real=True)
    floor = noise / gains
    return {
        "radio": bc.Problem(bc.maximize(bc.sum_rate(gains * p / noise)), budget=p.sum() <= 2),
        "above the floor": bc.Problem(
            bc.maximize((bc.log2(floor + free) - np.log2(floor)).sum()),
            budget=free.sum() <= 2,
            positive=free >= 0,
        ),
        "log-det": bc.Problem(
            bc.maximize(bc.logdet(np.eye(6) + bc.diag(p / floor)) / np.log(2)), budget=total(p) <= 2
        ),
    }


def efficient_links() -> Spellings:
    """The sum rate over the power consumed (Zappone and Jorswieck)."""
    G, noise = _gains(114, 1.0, 0.05), 0.01
    p = bc.Variable("p", 3, real=True, bounds=(0, 1))
    own = np.diag(G) * p
    rates = [bc.log2(s + n) - bc.log2(n) for s, n in _looped(G, p, noise)]
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(own / (G @ p - own + noise)) / (2.5 * p.sum() + 1))
        ),
        "loop": bc.Problem(bc.maximize(total(rates) / (1 + total(power / 0.4 for power in p)))),
    }


PROBLEMS = entries(
    "power control",
    least_total_power,
    balanced_links,
    interfering_sum_rate,
    water_filling,
    efficient_links,
)
