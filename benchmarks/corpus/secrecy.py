"""Transmission that an eavesdropper overhears."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, each, fading


def wiretap() -> Spellings:
    """The user's rate less the eavesdropper's, in SI units (Khisti and Wornell)."""
    h, e, w = fading(90, 3, gain=1e-11), fading(91, 3, gain=1e-11), bc.Variable("w", 3)
    user, spy = (bc.rate(bc.sinr(x[:, None], w, NOISE_W)) for x in (h, e))
    wanted, leaked = abs(h.conj() @ w) ** 2, abs(e.conj() @ w) ** 2
    return {
        "radio": bc.Problem(bc.maximize((user - spy).sum()), budget=bc.power(w) <= 1),
        "difference of logs": bc.Problem(
            bc.maximize(bc.log2(1 + wanted / NOISE_W) - bc.log2(1 + leaked / NOISE_W)),
            budget=bc.norm(w) <= 1,
        ),
        "log of a ratio": bc.Problem(
            bc.maximize(bc.log2((NOISE_W + wanted) / (NOISE_W + leaked))),
            budget=(w.conj() @ w).real <= 1,
        ),
    }


def mimo_wiretap() -> Spellings:
    """The secrecy rate where everyone has several antennas."""
    H, E, noise, W = fading(92, 3, 2), fading(93, 3, 2), 0.2, bc.Variable("W", (3, 2))
    user, spy = (bc.logdet(np.eye(2) + X.conj().T @ W @ W.H @ X / noise) for X in (H, E))
    return {
        "radio": bc.Problem(
            bc.maximize(bc.mimo_rate(H[None], W, noise) - bc.mimo_rate(E[None], W, noise)),
            budget=bc.power(W) <= 1,
        ),
        "difference of log-dets": bc.Problem(
            bc.maximize((user - spy) / np.log(2)), budget=bc.trace(W @ W.H).real <= 1
        ),
    }


def artificial_noise() -> Spellings:
    """The least power that serves a user and keeps three eavesdroppers low (Liao et al.)."""
    h, E, noise = fading(94, 3, 1), fading(95, 3, 3), 0.01
    w, Z = bc.Variable("w", 3), bc.Covariance("Z", 3)
    user, *spies = (
        (abs(x.conj() @ w) ** 2, (x.conj() @ Z @ x).real + noise) for x in (h[:, 0], *E.T)
    )
    return {
        "radio": bc.Problem(
            bc.minimize(bc.power(w, Z)),
            user=bc.sinr(h, w, noise, jamming=Z) >= 10,
            spies=bc.sinr(E, w, noise, groups="every", jamming=Z) <= 0.5,
        ),
        "cleared": bc.Problem(
            bc.minimize(bc.norm(w) ** 2 + bc.trace(Z).real),
            user=user[0] >= 10 * user[1],
            **each("spy", (signal <= 0.5 * rest for signal, rest in spies)),
        ),
    }


def surface_secrecy() -> Spellings:
    """The secrecy rate through a surface (Cui, Zhang and Zhang)."""
    G, g, Hd, noise = fading(96, 2, 5), fading(97, 5, 2, gain=0.2), fading(98, 2, 2), 0.5
    w, theta, v = bc.Variable("w", 2), bc.Variable("theta", 5), bc.Variable("v", 5)
    rates = bc.rate(bc.sinr(bc.cascade(G, theta, g, Hd), w, noise, groups=[0, 0]))
    user, spy = (
        abs((g[:, k].conj() @ bc.diag(v) @ G.conj().T + Hd[:, k].conj()) @ w) ** 2 for k in range(2)
    )
    return {
        "radio": bc.Problem(
            bc.maximize(rates[0] - rates[1]), budget=bc.power(w) <= 1, surface=bc.phases(theta)
        ),
        "channels as rows": bc.Problem(
            bc.maximize(bc.log2(1 + user / noise) - bc.log2(1 + spy / noise)),
            budget=bc.norm(w) ** 2 <= 1,
            surface=abs(v) == 1,
        ),
    }


PROBLEMS = entries("secrecy", wiretap, mimo_wiretap, artificial_noise, surface_secrecy)
