"""Adaptive arrays and pattern synthesis."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import NOISE_W, Matrix, each, toward


def _interference(noise: float) -> Matrix:
    """The covariance (6, 6) of two jammers, each 30 dB above the noise, and the noise."""
    jammers = toward(6, [-35, 25])
    return noise * (1e3 * jammers @ jammers.conj().T + np.eye(6))


def mvdr() -> Spellings:
    """min w^H R w with unit gain toward the source, in SI units (Capon)."""
    R, a, w = _interference(NOISE_W), toward(6, [0])[:, 0], bc.Variable("w", 6)
    root = np.linalg.cholesky(R).conj().T
    return {
        "radio": bc.Problem(
            bc.minimize(bc.received(bc.covariances(R), w).sum()), look=a.conj() @ w == 1
        ),
        "quadratic form": bc.Problem(bc.minimize(w.conj() @ R @ w), look=w.conj() @ a == 1),
        "Cholesky": bc.Problem(
            bc.minimize(bc.norm(root @ w) ** 2),
            real=(a.conj() @ w).real == 1,
            imaginary=(a.conj() @ w).imag == 0,
        ),
    }


def robust_mvdr() -> Spellings:
    """MVDR for every steering vector within a ball (Vorobyov, Gershman and Luo)."""
    R, a, w, radius = _interference(1.0), toward(6, [0])[:, 0], bc.Variable("w", 6), 0.5
    return {
        "radio": bc.Problem(
            bc.minimize(bc.received(bc.covariances(R), w).sum()),
            look=(a.conj() @ w).real >= 1 + radius * bc.sqrt(bc.power(w)),
        ),
        "cone": bc.Problem(
            bc.minimize((w.conj() @ R @ w).real),
            look=bc.norm(radius * w) <= (w.conj() @ a).real - 1,
        ),
    }


def lowest_sidelobe() -> Spellings:
    """The highest sidelobe's power, with unit gain at broadside (Lebret and Boyd)."""
    A, a = toward(6, np.r_[-90:-20:10, 30:91:10]), toward(6, [0])[:, 0]
    w, t = bc.Variable("w", 6), bc.Variable("t", real=True)
    look = a.conj() @ w == 1
    return {
        "radio": bc.Problem(bc.minimize(bc.maximum(bc.received(A, w))), look=look),
        "amplitudes": bc.Problem(bc.minimize(bc.maximum(abs(A.conj().T @ w)) ** 2), look=look),
        "level": bc.Problem(
            bc.minimize(t), **each("side", (abs(x.conj() @ w) ** 2 <= t for x in A.T)), look=look
        ),
    }


PROBLEMS = entries("arrays", mvdr, robust_mvdr, lowest_sidelobe)
