"""Signals whose entries have a fixed modulus, or one of a few values.

Only `phases` names a grid, so the longhand spellings build four points from two bits `b`.
"""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import Matrix, each, fading, total

CORNER = np.exp(1j * np.pi / 4)
SYMBOLS = CORNER * np.array([1, 1j])


def _from_bits(antennas: int) -> Matrix:
    """(+-1 +- j) / sqrt(2) on each antenna: the points CORNER * x, for x on the grid of 2 bits."""
    b = bc.Variable("b", (2, antennas), binary=True)
    return ((2 * b[0] - 1) + 1j * (2 * b[1] - 1)) / np.sqrt(2)


def one_bit_margin() -> Spellings:
    """The smallest distance from the edges of the users' QPSK quadrants (Jedda et al.)."""
    H, x, t = fading(130, 4, 2), bc.Variable("x", 4), bc.Variable("t", real=True)
    turned, sent = H.conj().T @ (CORNER * x) / SYMBOLS, _from_bits(4)
    users = [H[:, k].conj() @ sent * SYMBOLS[k].conj() for k in range(2)]
    return {
        "radio": bc.Problem(
            bc.maximize(bc.minimum(turned.real - abs(turned.imag))), dac=bc.phases(x, bits=2)
        ),
        "level": bc.Problem(
            bc.maximize(t),
            above=turned.real - turned.imag >= t,
            below=turned.real + turned.imag >= t,
            dac=bc.phases(x, bits=2),
        ),
        "bits": bc.Problem(
            bc.maximize(t), **each("user", (abs(y.imag) <= y.real - t for y in users))
        ),
    }


def one_bit_error() -> Spellings:
    """||s - beta H^H x||^2 + beta^2 users noise, over x and a gain beta (Jacobsson et al.)."""
    H, noise, x = fading(131, 4, 2), 0.1, bc.Variable("x", 4)
    beta = bc.Variable("beta", real=True, bounds=(0, None))
    error = SYMBOLS - beta * (H.conj().T @ _from_bits(4))
    return {
        "radio": bc.Problem(
            bc.minimize(bc.power(SYMBOLS - beta * (CORNER * H.conj().T @ x)) + 2 * noise * beta**2),
            dac=bc.phases(x, bits=2),
        ),
        "bits": bc.Problem(bc.minimize(bc.norm(error) ** 2 + 2 * noise * beta**2)),
    }


def constant_envelope() -> Spellings:
    """The interference left by antennas of fixed amplitude (Mohammed and Larsson)."""
    H, wanted = fading(132, 4, 2), 4 * SYMBOLS
    theta, phi = bc.Variable("theta", 4), bc.Variable("phi", 4, real=True)
    errors = [H[:, k].conj() @ bc.exp(1j * phi) - wanted[k] for k in range(2)]
    return {
        "radio": bc.Problem(
            bc.minimize(bc.power(H.conj().T @ theta - wanted)), envelope=bc.phases(theta)
        ),
        "modulus": bc.Problem(
            bc.minimize(bc.norm(wanted - H.conj().T @ theta) ** 2), envelope=abs(theta) == 1
        ),
        "angles": bc.Problem(bc.minimize(total(abs(error) ** 2 for error in errors))),
    }


def quantised_beam() -> Spellings:
    """One user's rate from phase shifters of two bits."""
    h, noise, x = fading(133, 5), 2.0, bc.Variable("x", 5)
    return {
        "radio": bc.Problem(
            bc.maximize(bc.sum_rate(bc.sinr(h[:, None], x, noise))), grid=bc.phases(x, bits=2)
        ),
        "bits": bc.Problem(bc.maximize(bc.log2(1 + abs(h.conj() @ _from_bits(5)) ** 2 / noise))),
    }


PROBLEMS = entries("quantised", one_bit_margin, one_bit_error, constant_envelope, quantised_beam)
