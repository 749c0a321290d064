"""An analog stage F of phase shifters, behind a digital stage D."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, each, fading, looped, tabled, total


def hybrid_sum_rate() -> Spellings:
    """The sum rate of two users on two chains (Sohrabi and Yu)."""
    H, noise = fading(80, 6, 2), 1.0
    F, D = bc.Variable("F", (6, 2)), bc.Variable("D", (2, 2))
    shifters = bc.exp(1j * bc.Variable("angles", (6, 2), real=True))
    own, heard = tabled(H.conj().T @ F @ D)
    users = looped(H, [shifters @ D[:, k] for k in range(2)], noise)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(H, F @ D, noise))),
            budget=bc.power(F @ D) <= 4,
            analog=bc.phases(F),
        ),
        "table": bc.Problem(
            bc.maximize(bc.log2(1 + own / (heard - own + noise)).sum()),
            budget=bc.trace(F @ D @ D.H @ F.H).real <= 4,
            analog=abs(F) == 1,
        ),
        "angles": bc.Problem(
            bc.maximize(total(bc.log2(1 + signal / rest) for signal, rest in users)),
            budget=bc.norm(shifters @ D) <= 2,
        ),
    }


def hybrid_least_power() -> Spellings:
    """The least power under SINR targets, in SI units."""
    H = fading(81, 5, 2, gain=1e-11)
    F, D = bc.Variable("F", (5, 2)), bc.Variable("D", (2, 2))
    w = [F @ D[:, k] for k in range(2)]
    return {
        "radio": bc.Problem(
            bc.minimize(bc.power(F @ D)), sinr=bc.sinr(H, F @ D, NOISE_W) >= 5, analog=bc.phases(F)
        ),
        "loop, cleared": bc.Problem(
            bc.minimize(total(bc.norm(beam) ** 2 for beam in w)),
            **each("user", (signal >= 5 * rest for signal, rest in looped(H, w, NOISE_W))),
            analog=abs(F) == 1,
        ),
    }


def hybrid_mimo() -> Spellings:
    """The rate of one link with two streams, at low SNR (El Ayach et al.)."""
    H, noise = fading(82, 6, 3), 20.0
    F, D = bc.Variable("F", (6, 2)), bc.Variable("D", (2, 2))
    rows = H.conj().T
    return {
        "radio": bc.Problem(
            bc.maximize(bc.mimo_rate(H[None], F @ D, noise).sum()),
            budget=bc.power(F @ D) <= 2,
            analog=bc.phases(F),
        ),
        "log-det": bc.Problem(
            bc.maximize(bc.logdet(np.eye(3) + rows @ F @ D @ D.H @ F.H @ H / noise) / np.log(2)),
            budget=bc.norm(F @ D) ** 2 <= 2,
            analog=abs(F) == 1,
        ),
    }


def hybrid_factorisation() -> Spellings:
    """min ||best - F D||^2, the distance from the best digital precoder (Yu et al.)."""
    best = np.linalg.svd(fading(83, 6, 3))[0][:, :2]
    F, D = bc.Variable("F", (6, 2)), bc.Variable("D", (2, 2))
    return {
        "radio": bc.Problem(bc.minimize(bc.power(best - F @ D)), analog=bc.phases(F)),
        "norm": bc.Problem(bc.minimize(bc.norm(F @ D - best) ** 2), analog=abs(F) == 1),
    }


PROBLEMS = entries("hybrid", hybrid_sum_rate, hybrid_least_power, hybrid_mimo, hybrid_factorisation)
