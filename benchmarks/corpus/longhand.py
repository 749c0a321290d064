"""What authors write for themselves where they have no radio words."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add
from typing import Any

import numpy as np

import beamcompare as bc
from beamcompare.spec.constraints import Constraint
from beamcompare.spec.expression import Expression

# Numbers or an expression. NumPy's stubs would take `H @ W` for an array, so neither is named.
Matrix = Any

NOISE_W = 1e-12  # -90 dBm


def fading(seed: int, *shape: int, gain: float = 1.0) -> Matrix:
    """Independent CN(0, gain) entries."""
    return np.sqrt(gain) * bc.rayleigh(np.random.default_rng(seed), *shape)


def toward(antennas: int, degrees: Matrix) -> Matrix:
    """The responses (antennas, angles) of a half-wavelength line array."""
    return bc.steering(antennas, degrees)


def beams(antennas: int, users: int) -> list[Expression]:
    """One unknown per user: w0, w1, ..."""
    return [bc.Variable(f"w{k}", antennas) for k in range(users)]


def total(terms: Iterable[Matrix]) -> Matrix:
    """The sum of one or more terms."""
    return reduce(add, terms)


def each(name: str, rows: Iterable[Constraint]) -> dict[str, Constraint]:
    """Constraints made in a loop, as the keywords name0, name1, ..."""
    return {f"{name}{k}": row for k, row in enumerate(rows)}


def looped(H: Matrix, w: Sequence[Matrix], noise: Matrix) -> list[tuple[Matrix, Matrix]]:
    """For each user k, |h_k^H w_k|^2 and sum_{j != k} |h_k^H w_j|^2 + noise."""
    users = range(len(w))
    return [
        (
            abs(H[:, k].conj() @ w[k]) ** 2,
            sum(abs(H[:, k].conj() @ w[j]) ** 2 for j in users if j != k) + noise,
        )
        for k in users
    ]


def tabled(amplitudes: Matrix) -> tuple[Matrix, Matrix]:
    """From the table h_k^H w_j, the power that each user has of its own beam and of all beams."""
    powers = abs(amplitudes) ** 2
    return bc.diag(powers), powers.sum(axis=1)
