"""Radar, alone or beside communication."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, beams, each, fading, looped, tabled, total, toward


def weakest_target() -> Spellings:
    """The smallest gain toward three targets, under SINR targets (Hua, Xu and Han)."""
    H, A = fading(70, 4, 2, gain=1e-10), toward(4, [-40, 0, 30])
    W, Z, t = bc.Variable("W", (4, 2)), bc.Covariance("Z", 4), bc.Variable("t", real=True)
    R, (own, heard) = W @ W.H + Z, tabled(H.conj().T @ W)
    probing = bc.diag(H.conj().T @ Z @ H).real
    return {
        "radio": bc.Problem(
            bc.maximize(bc.minimum(bc.received(A, W, Z))),
            sinr=bc.sinr(H, W, NOISE_W, jamming=Z) >= 10,
            budget=bc.power(W, Z) <= 1,
        ),
        "level, quadratic forms": bc.Problem(
            bc.maximize(t),
            **each("target", ((a.conj() @ R @ a).real >= t for a in A.T)),
            sinr=own >= 10 * (heard - own + probing + NOISE_W),
            budget=bc.trace(R).real <= 1,
        ),
    }


def cramer_rao() -> Spellings:
    """trace R^-1, the Cramer-Rao bound for an extended target, under SINR targets (Liu et al.)."""
    H, noise = fading(71, 4, 2), 0.03
    W, Z = bc.Variable("W", (4, 2)), bc.Covariance("Z", 4)
    w = [W[:, [k]] for k in range(2)]
    R = total(beam @ beam.H for beam in w) + Z
    own = [abs(H[:, k].conj() @ W[:, k]) ** 2 for k in range(2)]
    heard = [(h.conj() @ R @ h).real for h in H.T]
    return {
        "radio": bc.Problem(
            bc.minimize(bc.trace(bc.inv(bc.gram(W, Z)))),
            sinr=bc.sinr(H, W, noise, jamming=Z) >= 10,
            budget=bc.power(W, Z) <= 1,
        ),
        "outer products": bc.Problem(
            bc.minimize(bc.trace(bc.inv(R)).real),
            **each("user", (own[k] / (heard[k] - own[k] + noise) >= 10 for k in range(2))),
            budget=bc.trace(R).real <= 1,
        ),
    }


def echo_over_clutter() -> Spellings:
    """The echo over the clutter and noise, a single ratio of quadratics, under SINR targets."""
    H, a, clutter, noise = fading(72, 4, 2), toward(4, [10]), toward(4, [-30, 25]), 0.1
    W, w = bc.Variable("W", (4, 2)), beams(4, 2)
    A, C = a @ a.conj().T, clutter @ clutter.conj().T
    echo, rest = (total((beam.conj() @ R @ beam).real for beam in w) for R in (A, C))
    return {
        "radio": bc.Problem(
            bc.maximize(bc.received(a, W).sum() / (bc.received(clutter, W).sum() + 1)),
            sinr=bc.sinr(H, W, noise) >= 3,
            budget=bc.power(W) <= 2,
        ),
        "quadratic forms": bc.Problem(
            bc.maximize(echo / (rest + 1)),
            **each("user", (signal >= 3 * other for signal, other in looped(H, w, noise))),
            budget=total(bc.norm(beam) ** 2 for beam in w) <= 2,
        ),
    }


def pattern_matching() -> Spellings:
    """The squared error from a flat-top pattern of free height (Stoica, Li and Xie)."""
    degrees = np.linspace(-90, 90, 19)
    A, wanted = toward(5, degrees), 1.0 * (abs(degrees) <= 20)
    R, height = bc.Covariance("R", 5), bc.Variable("height", real=True)
    pattern = bc.diag(A.conj().T @ R @ A).real
    return {
        "radio": bc.Problem(
            bc.minimize(((bc.received(A, R) - height * wanted) ** 2).sum()),
            antenna=bc.antenna_power(R) == 0.2,
        ),
        "norm": bc.Problem(
            bc.minimize(bc.norm(height * wanted - pattern) ** 2), antenna=bc.diag(R) == 0.2
        ),
    }


def rate_while_sensing() -> Spellings:
    """The sum rate, with a floor on the gain toward a target."""
    H, a, noise, W = fading(73, 4, 2), toward(4, [20]), 0.1, bc.Variable("W", (4, 2))
    own, heard = tabled(H.conj().T @ W)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(H, W, noise))),
            target=bc.received(a, W) >= 2.5,
            budget=bc.power(W) <= 1,
        ),
        "traces": bc.Problem(
            bc.maximize(bc.log2(heard + noise).sum() - bc.log2(heard - own + noise).sum()),
            target=bc.trace(a @ a.conj().T @ W @ W.H).real >= 2.5,
            budget=bc.trace(W @ W.H).real <= 1,
        ),
    }


PROBLEMS = entries(
    "sensing", weakest_target, cramer_rao, echo_over_clutter, pattern_matching, rate_while_sensing
)
