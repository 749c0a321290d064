"""Links with several antennas at both ends."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, each, fading, total

LN2 = np.log(2)


def capacity_per_antenna() -> Spellings:
    """log2 det(I + H^H Q H / noise), under a limit on each antenna."""
    H, noise, Q = fading(10, 4, 2), 0.1, bc.Covariance("Q", 4)
    rows = H.conj().T
    return {
        "radio": bc.Problem(
            bc.maximize(bc.mimo_rate(H[None], Q, noise).sum()), antenna=bc.antenna_power(Q) <= 0.25
        ),
        "channels as rows": bc.Problem(
            bc.maximize(bc.logdet(np.eye(2) + rows @ Q @ rows.conj().T / noise) / LN2),
            antenna=bc.diag(Q).real <= 0.25,
        ),
        "noise taken out": bc.Problem(
            bc.maximize((bc.logdet(noise * np.eye(2) + rows @ Q @ H) - 2 * np.log(noise)) / LN2),
            **each("antenna", (Q[m, m].real <= 0.25 for m in range(4))),
        ),
    }


def mimo_broadcast() -> Spellings:
    """The sum rate of two users with two streams each, in SI units (Shi et al.)."""
    H, W = fading(11, 2, 4, 2, gain=1e-11), bc.Variable("W", (4, 4))
    V, noise = [bc.Variable(f"W{k}", (4, 2)) for k in range(2)], NOISE_W * np.eye(2)
    rates, differences = [], []
    for k in range(2):
        rows = H[k].conj().T
        S, N = rows @ V[k] @ V[k].H @ H[k], noise + rows @ V[1 - k] @ V[1 - k].H @ H[k]
        rates.append(bc.logdet(np.eye(2) + bc.inv(N) @ S) / LN2)
        everyone, other = rows @ W, rows @ W[:, 2 - 2 * k : 4 - 2 * k]
        differences.append(
            bc.logdet(noise + everyone @ everyone.H) - bc.logdet(noise + other @ other.H)
        )
    return {
        "radio": bc.Problem(
            bc.maximize(bc.mimo_rate(H, W, NOISE_W).sum()), budget=bc.power(W) <= 1
        ),
        "inverse": bc.Problem(
            bc.maximize(total(rates)), budget=total(bc.trace(X @ X.H).real for X in V) <= 1
        ),
        "difference of log-dets": bc.Problem(
            bc.maximize(total(differences) / LN2), budget=bc.norm(W) ** 2 <= 1
        ),
    }


def mimo_interference() -> Spellings:
    """The sum rate of two pairs that interfere, with one stream each."""
    H, noise = fading(12, 2, 2, 2, 3), 0.1 * np.eye(2)  # receiver, sender, then rows
    w = [bc.Variable(f"w{k}", (3, 1)) for k in range(2)]
    wanted = [H[k, k] @ w[k] for k in range(2)]
    leaked = [H[k, 1 - k] @ w[1 - k] for k in range(2)]
    links = [(s, noise + x @ x.H) for s, x in zip(wanted, leaked, strict=True)]
    budgets = each("sender", (bc.norm(beam) ** 2 <= 1 for beam in w))
    return {
        "inverse": bc.Problem(
            bc.maximize(total(bc.logdet(np.eye(2) + s @ s.H @ bc.inv(N)) for s, N in links) / LN2),
            **budgets,
        ),
        "difference of log-dets": bc.Problem(
            bc.maximize(total(bc.logdet(N + s @ s.H) - bc.logdet(N) for s, N in links) / LN2),
            **budgets,
        ),
        "SINR after MMSE": bc.Problem(
            bc.maximize(total(bc.log2(1 + (s.H @ bc.inv(N) @ s).real) for s, N in links)), **budgets
        ),
    }


def uplink_sum_capacity() -> Spellings:
    """log2 det(I + sum_k H_k Q_k H_k^H / noise), at low SNR (Yu et al.)."""
    H, noise = fading(13, 2, 3, 2), 20.0
    Q = [bc.Covariance(f"Q{k}", 2) for k in range(2)]
    heard = total(H[k] @ Q[k] @ H[k].conj().T for k in range(2))
    white = H / np.sqrt(noise)
    first, second = (white[k] @ Q[k] @ white[k].conj().T for k in range(2))
    return {
        "radio": bc.Problem(
            bc.maximize(bc.logdet(np.eye(3) + heard / noise) / LN2),
            **each("user", (bc.power(X) <= 1 for X in Q)),
        ),
        "whitened": bc.Problem(
            bc.maximize(1 / np.log(2) * bc.logdet(first + second + np.eye(3))),
            **each("user", (bc.trace(X).real <= 1 for X in Q)),
        ),
    }


def least_mse() -> Spellings:
    """trace (I + W^H H H^H W / noise)^-1, the error after an MMSE receiver (Palomar et al.)."""
    H, noise, W = fading(14, 4, 3), 0.5, bc.Variable("W", (4, 2))
    R, Y = H @ H.conj().T / noise, H.conj().T @ W
    return {
        "radio": bc.Problem(
            bc.minimize(bc.trace(bc.inv(np.eye(2) + bc.gram(Y.H) / noise)).real),
            budget=bc.power(W) <= 1,
        ),
        "quadratic form": bc.Problem(
            bc.minimize(bc.trace(bc.inv(np.eye(2) + W.H @ R @ W)).real),
            budget=bc.trace(W @ W.H).real <= 1,
        ),
    }


PROBLEMS = entries(
    "MIMO", capacity_per_antenna, mimo_broadcast, mimo_interference, uplink_sum_capacity, least_mse
)
