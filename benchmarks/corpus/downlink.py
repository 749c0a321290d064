"""Beams for users with one antenna each."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, beams, each, fading, looped, tabled, total


def least_power() -> Spellings:
    """min ||W||^2 under SINR targets, in SI units (Bengtsson and Ottersten)."""
    H, target = fading(1, 4, 3, gain=1e-10), 10.0
    W, w = bc.Variable("W", (4, 3)), beams(4, 3)
    own, heard = tabled(H.conj().T @ W)
    return {
        "radio": bc.Problem(bc.minimize(bc.power(W)), sinr=bc.sinr(H, W, NOISE_W) >= target),
        "a beam each, cleared": bc.Problem(
            bc.minimize(total(bc.norm(beam) ** 2 for beam in w)),
            **each("user", (signal >= target * rest for signal, rest in looped(H, w, NOISE_W))),
        ),
        "table, cleared": bc.Problem(
            bc.minimize(bc.trace(W @ W.H).real), sinr=(1 + 1 / target) * own >= heard + NOISE_W
        ),
    }


def max_min_per_antenna() -> Spellings:
    """The smallest SINR, under a limit on each antenna."""
    H, noise, limit = fading(2, 4, 3), 0.1, 0.5
    W, t = bc.Variable("W", (4, 3)), bc.Variable("t", real=True)
    own, heard = tabled(H.conj().T @ W)
    users = looped(H, [W[:, k] for k in range(3)], noise)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.minimum(bc.sinr(H, W, noise))), antenna=bc.antenna_power(W) <= limit
        ),
        "table": bc.Problem(
            bc.maximize(bc.minimum(own / (heard - own + noise))),
            antenna=bc.diag(W @ W.H).real <= limit,
        ),
        "level, cleared": bc.Problem(
            bc.maximize(t),
            **each("user", (signal >= t * rest for signal, rest in users)),
            antenna=bc.norm(W, axis=1) <= np.sqrt(limit),
        ),
    }


def weighted_sum_rate() -> Spellings:
    """sum_k weight_k log2(1 + SINR_k), at 30 dB."""
    H, noise, weights = fading(3, 4, 3), 1e-3, np.array([1.0, 2.0, 0.5])
    W, w = bc.Variable("W", (4, 3)), beams(4, 3)
    own, heard = tabled(H.conj().T @ W)
    rates = [bc.log2(1 + signal / rest) for signal, rest in looped(H, w, noise)]
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(H, W, noise), weights)), budget=bc.power(W) <= 1
        ),
        "difference of logs": bc.Problem(
            bc.maximize((weights * (bc.log2(heard + noise) - bc.log2(heard - own + noise))).sum()),
            budget=bc.norm(W) <= 1,
        ),
        "a beam each": bc.Problem(
            bc.maximize(total(weight * rate for weight, rate in zip(weights, rates, strict=True))),
            budget=total((beam.conj() @ beam).real for beam in w) <= 1,
        ),
    }


def energy_efficiency() -> Spellings:
    """Bits per joule over 10 MHz, with a floor on each rate."""
    H, bandwidth_hz, efficiency, circuit_w = fading(4, 4, 2, gain=1e-11), 1e7, 0.35, 1.0
    W = bc.Variable("W", (4, 2))
    ratios = bc.sinr(H, W, NOISE_W)
    own, heard = tabled(H.conj().T @ W)
    bits = bandwidth_hz * bc.log(1 + own / (heard - own + NOISE_W)) / np.log(2)
    sent = (abs(W) ** 2).sum()
    return {
        "radio": bc.Problem(
            bc.maximize(
                bandwidth_hz * bc.sum_rate(ratios) / (bc.power(W) / efficiency + circuit_w)
            ),
            floor=bc.rate(ratios) >= 1,
            budget=bc.power(W) <= 4,
        ),
        "table, in nats": bc.Problem(
            bc.maximize(bits.sum() / (circuit_w + sent / efficiency)),
            floor=bits >= bandwidth_hz,
            budget=sent <= 4,
        ),
    }


def proportional_fairness() -> Spellings:
    """The sum of the logarithms of the rates."""
    H, noise = fading(5, 3, 3), 0.05
    W = bc.Variable("W", (3, 3))
    users = looped(H, [W[:, k] for k in range(3)], noise)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.log(bc.rate(bc.sinr(H, W, noise))).sum()), budget=bc.power(W) <= 2
        ),
        "loop": bc.Problem(
            bc.maximize(total(bc.log(bc.log2(1 + signal / rest)) for signal, rest in users)),
            budget=bc.trace(W.H @ W).real <= 2,
        ),
    }


def coordinated_cells() -> Spellings:
    """The sum rate of two cells with a user and a budget each, at low SNR."""
    H = fading(6, 2, 3, 2) * np.array([[1.0, 0.5], [0.5, 1.0]])[:, None]  # station, antenna, user
    W, w, noise = bc.Variable("W", (3, 2)), beams(3, 2), 10.0
    joint = bc.vstack([W * np.array([1.0, 0.0]), W * np.array([0.0, 1.0])])
    heard = [[abs(H[j, :, k].conj() @ w[j]) ** 2 for j in range(2)] for k in range(2)]
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(H.reshape(6, 2), joint, noise))),
            **each("station", (bc.power(W[:, j]) <= 1 for j in range(2))),
        ),
        "a beam each": bc.Problem(
            bc.maximize(
                total(bc.log2(1 + heard[k][k] / (heard[k][1 - k] + noise)) for k in range(2))
            ),
            **each("station", (bc.norm(beam) <= 1 for beam in w)),
        ),
    }


def harvested_power() -> Spellings:
    """The most power at two harvesters, while two users keep their SINRs (Xu, Liu and Zhang)."""
    H, G = fading(7, 4, 2, gain=1e-10), fading(8, 4, 2, gain=1e-3)
    W, w, R = bc.Variable("W", (4, 2)), beams(4, 2), 0.5 * G @ G.conj().T
    return {
        "radio": bc.Problem(
            bc.maximize(0.5 * bc.received(G, W).sum()),
            sinr=bc.sinr(H, W, NOISE_W) >= 10,
            budget=bc.power(W) <= 1,
        ),
        "quadratic forms": bc.Problem(
            bc.maximize(total((beam.conj() @ R @ beam).real for beam in w)),
            **each("user", (signal / rest >= 10 for signal, rest in looped(H, w, NOISE_W))),
            budget=total(bc.norm(beam) ** 2 for beam in w) <= 1,
        ),
    }


PROBLEMS = entries(
    "downlink",
    least_power,
    max_min_per_antenna,
    weighted_sum_rate,
    energy_efficiency,
    proportional_fairness,
    coordinated_cells,
    harvested_power,
)
