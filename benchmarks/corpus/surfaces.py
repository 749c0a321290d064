"""Reflecting surfaces. G leads to the surface, g from it, and Hd is the direct path."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, beams, each, fading, looped, tabled, total


def surface_snr() -> Spellings:
    """One user's SNR, in SI units (Wu and Zhang)."""
    G, g = fading(20, 3, 8, gain=1e-6), fading(21, 8, 1, gain=1e-6)
    Hd, w = fading(22, 3, 1, gain=1e-11), bc.Variable("w", 3)
    theta, v, phi = bc.Variable("theta", 8), bc.Variable("v", 8), bc.Variable("phi", 8, real=True)
    row = g[:, 0].conj() @ bc.diag(v) @ G.conj().T + Hd[:, 0].conj()
    column = Hd[:, 0] + G @ (bc.exp(1j * phi) * g[:, 0])
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sinr(bc.cascade(G, theta, g, Hd), w, NOISE_W).sum()),
            budget=bc.power(w) <= 1,
            surface=bc.phases(theta),
        ),
        "channel as a row": bc.Problem(
            bc.maximize(abs(row @ w) ** 2 / NOISE_W), budget=bc.norm(w) <= 1, surface=abs(v) == 1
        ),
        "angles": bc.Problem(
            bc.maximize(abs(column.conj() @ w) ** 2 / NOISE_W), budget=bc.norm(w) ** 2 <= 1
        ),
    }


def surface_least_power() -> Spellings:
    """min ||W||^2 under SINR targets."""
    G, g, Hd, noise = fading(23, 3, 6), fading(24, 6, 2, gain=0.2), fading(25, 3, 2), 0.1
    W, w = bc.Variable("W", (3, 2)), beams(3, 2)
    theta, v = bc.Variable("theta", 6), bc.Variable("v", 6)
    own, heard = tabled((g.conj().T @ bc.diag(v) @ G.conj().T + Hd.conj().T) @ W)
    users = looped(Hd + G @ bc.diag(theta) @ g, w, noise)
    return {
        "radio": bc.Problem(
            bc.minimize(bc.power(W)),
            sinr=bc.sinr(bc.cascade(G, theta, g, Hd), W, noise) >= 5,
            surface=bc.phases(theta),
        ),
        "channels as rows": bc.Problem(
            bc.minimize(bc.norm(W) ** 2), sinr=own / (heard - own + noise) >= 5, surface=abs(v) == 1
        ),
        "a beam each, cleared": bc.Problem(
            bc.minimize(total(bc.norm(beam) ** 2 for beam in w)),
            **each("user", (signal >= 5 * rest for signal, rest in users)),
            surface=abs(theta) ** 2 == 1,
        ),
    }


def surface_sum_rate() -> Spellings:
    """The sum rate of two users, in SI units (Guo et al.)."""
    G, g = fading(26, 3, 6, gain=1e-5), fading(27, 6, 2, gain=1e-6)
    Hd, W = fading(28, 3, 2, gain=1e-11), bc.Variable("W", (3, 2))
    theta, phi = bc.Variable("theta", 6), bc.Variable("phi", 6, real=True)
    own, heard = tabled((Hd + G @ bc.diag(bc.exp(1j * phi)) @ g).H @ W)
    H = bc.stack([Hd[:, k] + (G * g[:, k]) @ theta for k in range(2)], axis=1)
    users = looped(H, [W[:, 0], W[:, 1]], NOISE_W)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(bc.cascade(G, theta, g, Hd), W, NOISE_W))),
            budget=bc.power(W) <= 1,
            surface=bc.phases(theta),
        ),
        "angles, difference of logs": bc.Problem(
            bc.maximize((bc.log2(heard + NOISE_W) - bc.log2(heard - own + NOISE_W)).sum()),
            budget=bc.trace(W @ W.H).real <= 1,
        ),
        "a matrix per user": bc.Problem(
            bc.maximize(total(bc.log2(1 + signal / rest) for signal, rest in users)),
            budget=bc.norm(W) <= 1,
            surface=abs(theta) == 1,
        ),
    }


def surface_mimo() -> Spellings:
    """The rate of one link with two streams (Zhang and Zhang)."""
    G, g, Hd, noise = fading(29, 3, 6), fading(30, 6, 2, gain=0.1), fading(31, 3, 2), 1.0
    W, theta, v = bc.Variable("W", (3, 2)), bc.Variable("theta", 6), bc.Variable("v", 6)
    rows = Hd.conj().T + g.conj().T @ bc.diag(v) @ G.conj().T
    return {
        "radio": bc.Problem(
            bc.maximize(bc.mimo_rate(bc.cascade(G, theta, g, Hd), W, noise).sum()),
            budget=bc.power(W) <= 2,
            surface=bc.phases(theta),
        ),
        "log-det": bc.Problem(
            bc.maximize(bc.logdet(np.eye(2) + rows @ W @ W.H @ rows.H / noise) / np.log(2)),
            budget=bc.trace(W @ W.H).real <= 2,
            surface=abs(v) == 1,
        ),
    }


def star_surface() -> Spellings:
    """The sum rate of a user on each side of a surface that splits its energy (Mu et al.)."""
    G, g, noise = fading(32, 3, 5), fading(33, 5, 2), 1.0
    W = bc.Variable("W", (3, 2))
    sides = [bc.Variable("reflected", 5), bc.Variable("transmitted", 5)]
    H = bc.hstack([bc.cascade(G, sides[k], g[:, [k]]) for k in range(2)])
    rows = bc.vstack([g[:, k].conj() @ bc.diag(sides[k]).H @ G.conj().T for k in range(2)])
    own, heard = tabled(rows @ W)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(H, W, noise))),
            budget=bc.power(W) <= 1,
            split=bc.antenna_power(bc.stack(sides, axis=1)) == 1,
        ),
        "channels as rows": bc.Problem(
            bc.maximize(bc.log2(1 + own / (heard - own + noise)).sum()),
            budget=bc.norm(W) ** 2 <= 1,
            split=abs(sides[0]) ** 2 + abs(sides[1]) ** 2 == 1,
        ),
    }


def active_surface() -> Spellings:
    """The sum rate through a surface that amplifies, adds noise and has a budget (Zhang et al.)."""
    G, g = fading(34, 3, 4, gain=1e-7), fading(35, 4, 2, gain=1e-7)
    Hd, W = fading(36, 3, 2, gain=1e-12), bc.Variable("W", (3, 2))
    theta, surface_w = bc.Variable("theta", 4), 1e-3
    Phi = bc.diag(theta.conj())
    own, heard = tabled((Hd.conj().T + g.conj().T @ Phi @ G.conj().T) @ W)
    amplified = NOISE_W * bc.norm(g.conj().T @ Phi, axis=1) ** 2
    noise = NOISE_W * (1 + abs(g.T) ** 2 @ abs(theta) ** 2)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(bc.cascade(G, theta, g, Hd), W, noise))),
            budget=bc.power(W) <= 1,
            surface=(abs(theta) ** 2 * (bc.received(G, W) + NOISE_W)).sum() <= surface_w,
        ),
        "norms": bc.Problem(
            bc.maximize(bc.log2(1 + own / (heard - own + amplified + NOISE_W)).sum()),
            budget=bc.norm(W) ** 2 <= 1,
            surface=bc.norm(Phi @ G.conj().T @ W) ** 2 + NOISE_W * bc.norm(Phi) ** 2 <= surface_w,
        ),
    }


def beyond_diagonal() -> Spellings:
    """The sum rate through a fully connected, reciprocal surface (Li, Shen and Clerckx)."""
    G, g, noise = fading(37, 2, 4), fading(38, 4, 2), 1.0
    W, Theta = bc.Variable("W", (2, 2)), bc.Variable("Theta", (4, 4))
    own, heard = tabled(g.conj().T @ Theta.H @ G.conj().T @ W)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(G @ Theta @ g, W, noise))),
            budget=bc.power(W) <= 1,
            surface=bc.unitary(Theta, symmetric=True),
        ),
        "equations": bc.Problem(
            bc.maximize(bc.log2((heard + noise) / (heard - own + noise)).sum()),
            budget=bc.norm(W) <= 1,
            lossless=np.eye(4) == Theta.H @ Theta,
            reciprocal=Theta == Theta.T,
        ),
    }


def surface_max_min() -> Spellings:
    """The smallest SNR of three users of one stream, with one antenna and lossy elements."""
    G, g, Hd, noise = fading(39, 1, 6), fading(40, 6, 3), fading(41, 1, 3), 10.0
    theta, t = bc.Variable("theta", 6), bc.Variable("t", real=True)
    gains = [abs(Hd[0, k] + (G[0] * g[:, k]) @ theta) ** 2 for k in range(3)]
    return {
        "radio": bc.Problem(
            bc.maximize(bc.minimum(bc.antenna_power(bc.cascade(G, theta, g, Hd).T) / noise)),
            surface=abs(theta) <= 1,
        ),
        "level": bc.Problem(
            bc.maximize(t),
            **each("user", (gain >= t * noise for gain in gains)),
            surface=abs(theta) ** 2 <= 1,
        ),
    }


PROBLEMS = entries(
    "surfaces",
    surface_snr,
    surface_least_power,
    surface_sum_rate,
    surface_mimo,
    star_surface,
    active_surface,
    beyond_diagonal,
    surface_max_min,
)
