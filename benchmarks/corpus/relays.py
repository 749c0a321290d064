"""Two hops: f or F leads to the relays, and g or G from them."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, each, fading


def distributed_relays() -> Spellings:
    """The SNR through four relays that amplify, in SI units (Havary-Nassab et al.)."""
    f, g, w = fading(100, 4, gain=1e-10), fading(101, 4, gain=1e-10), bc.Variable("w", 4)
    h, taken_in = (f * g).conj(), abs(f) ** 2 + NOISE_W
    R, Q, D = np.outer(h, h.conj()), NOISE_W * np.diag(abs(g) ** 2), np.diag(taken_in)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sinr(h[:, None], w, NOISE_W * (1 + bc.power(g * w))).sum()),
            budget=bc.power(np.sqrt(taken_in) * w) <= 1,
        ),
        "quadratic forms": bc.Problem(
            bc.maximize((w.conj() @ R @ w).real / ((w.conj() @ Q @ w).real + NOISE_W)),
            budget=(w.conj() @ D @ w).real <= 1,
        ),
        "sums": bc.Problem(
            bc.maximize(
                abs((f * w * g).sum()) ** 2 / (NOISE_W * (abs(w * g) ** 2).sum() + NOISE_W)
            ),
            budget=(taken_in * abs(w) ** 2).sum() <= 1,
        ),
    }


def relay_least_power() -> Spellings:
    """The least power of a relay matrix A that serves two pairs (Chalise and Vandendorpe)."""
    F, G, noise, A = fading(102, 3, 2), fading(103, 3, 2), 0.02, bc.Variable("A", (3, 3))
    R = F @ F.conj().T + noise * np.eye(3)
    own, heard = abs(bc.diag(G.conj().T @ A @ F)) ** 2, bc.diag(G.conj().T @ A @ R @ A.H @ G).real
    rows = [g.conj() @ A for g in G.T]
    floors = (
        abs(row @ F[:, k]) ** 2
        >= 4 * (abs(row @ F[:, 1 - k]) ** 2 + noise * bc.norm(row) ** 2 + noise)
        for k, row in enumerate(rows)
    )
    return {
        "radio": bc.Problem(
            bc.minimize(bc.power(A @ F) + noise * bc.power(A)),
            sinr=bc.sinr(G, A @ F, noise * (1 + bc.antenna_power(G.conj().T @ A))) >= 4,
        ),
        "traces": bc.Problem(
            bc.minimize(bc.trace(A @ R @ A.H).real), sinr=own / (heard - own + noise) >= 4
        ),
        "loop, cleared": bc.Problem(
            bc.minimize(bc.norm(A @ F) ** 2 + noise * bc.norm(A) ** 2), **each("pair", floors)
        ),
    }


def mimo_relay() -> Spellings:
    """The rate through a half-duplex relay matrix A (Tang and Hua)."""
    F, G, noise, A = fading(104, 2, 2), fading(105, 2, 2), 0.1, bc.Variable("A", (2, 2))
    S, N = G @ A @ F @ F.conj().T @ A.H @ G.conj().T, noise * (G @ A @ (G @ A).H + np.eye(2))
    sent = bc.trace(A @ (F @ F.conj().T + noise * np.eye(2)) @ A.H).real
    coloured = noise * (np.eye(2) + bc.gram(G @ A))
    return {
        "radio": bc.Problem(
            bc.maximize(0.5 * bc.mimo_rate(G.conj().T[None], A @ F, coloured).sum()),
            budget=bc.power(A @ F) + noise * bc.power(A) <= 2,
        ),
        "inverse": bc.Problem(
            bc.maximize(bc.logdet(np.eye(2) + bc.inv(N) @ S) / np.log(4)), budget=sent <= 2
        ),
        "difference of log-dets": bc.Problem(
            bc.maximize((bc.logdet(N + S) - bc.logdet(N)) / np.log(4)), budget=sent <= 2
        ),
    }


def decode_and_forward() -> Spellings:
    """The rate of the weaker hop, where the source's and the relay's beams share a budget."""
    f, g, noise = fading(106, 3), fading(107, 3, gain=0.3), 0.1
    W, w0, w1 = bc.Variable("W", (3, 2)), bc.Variable("w0", 3), bc.Variable("w1", 3)
    t, hops = bc.Variable("t", real=True), np.stack([f, g], axis=1)
    ratios = bc.sinr(hops, W, noise, interferers=np.eye(2, dtype=bool))
    return {
        "radio": bc.Problem(
            bc.maximize(0.5 * bc.minimum(bc.rate(ratios))), budget=bc.power(W) <= 1
        ),
        "level": bc.Problem(
            bc.maximize(t),
            first=2 * t <= bc.log2(1 + abs(f.conj() @ w0) ** 2 / noise),
            second=2 * t <= bc.log2(1 + abs(g.conj() @ w1) ** 2 / noise),
            budget=bc.norm(w0) ** 2 + bc.norm(w1) ** 2 <= 1,
        ),
    }


PROBLEMS = entries("relays", distributed_relays, relay_least_power, mimo_relay, decode_and_forward)
