"""Beams that several users decode."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, beams, each, fading, total


def multicast_max_min() -> Spellings:
    """The smallest SNR of six users of one beam, in SI units (Sidiropoulos et al.)."""
    H, w, t = fading(140, 3, 6, gain=1e-11), bc.Variable("w", 3), bc.Variable("t", real=True)
    forms = [np.outer(h, h.conj()) / NOISE_W for h in H.T]
    return {
        "radio": bc.Problem(
            bc.maximize(bc.minimum(bc.sinr(H, w, NOISE_W, groups=[0] * 6))), budget=bc.power(w) <= 1
        ),
        "conjugate beam": bc.Problem(
            bc.maximize(bc.minimum(abs(w.conj() @ H) ** 2) / NOISE_W), budget=bc.norm(w) <= 1
        ),
        "level, quadratic forms": bc.Problem(
            bc.maximize(t),
            **each("user", ((w.conj() @ R @ w).real >= t for R in forms)),
            budget=(w.conj() @ w).real <= 1,
        ),
    }


def multigroup() -> Spellings:
    """The least power for two groups of two (Karipidis, Sidiropoulos and Luo)."""
    H, noise, groups = fading(141, 4, 4), 1.0, [0, 0, 1, 1]
    W, w = bc.Variable("W", (4, 2)), beams(4, 2)
    floors = (
        abs(w[group].conj() @ h) ** 2 / (abs(w[1 - group].conj() @ h) ** 2 + noise) >= 4
        for h, group in zip(H.T, groups, strict=True)
    )
    return {
        "radio": bc.Problem(
            bc.minimize(bc.power(W)), sinr=bc.sinr(H, W, noise, groups=groups) >= 4
        ),
        "a beam each": bc.Problem(
            bc.minimize(total(bc.norm(beam) ** 2 for beam in w)), **each("user", floors)
        ),
    }


PROBLEMS = entries("multicast", multicast_max_min, multigroup)
