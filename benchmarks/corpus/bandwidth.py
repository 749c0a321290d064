"""Users that share a band or a frame, so that each rate is a perspective."""

import numpy as np

import beamcompare as bc

from .entry import Spellings, entries
from .longhand import each, total

DENSITY_W_PER_HZ = 4e-21  # -174 dBm/Hz
GAINS = np.array([2e-13, 1e-12, 6e-12])


def shared_band() -> Spellings:
    """The smallest of B_k log2(1 + g_k p_k / (N0 B_k)), in bit/s, over 10 MHz and 1 W."""
    B = bc.Variable("B", 3, real=True, bounds=(1e3, None))
    p, t = bc.Variable("p", 3, real=True, bounds=(0, None)), bc.Variable("t", real=True)
    noise = DENSITY_W_PER_HZ * B
    rates = [B[k] * bc.log(1 + GAINS[k] / DENSITY_W_PER_HZ * p[k] / B[k]) for k in range(3)]
    limits = {"band": B.sum() <= 1e7, "budget": p.sum() <= 1}
    return {
        "radio": bc.Problem(bc.maximize(bc.minimum(B * bc.rate(GAINS * p / noise))), **limits),
        "level, in nats": bc.Problem(
            bc.maximize(t), **each("user", (rate / np.log(2) >= t for rate in rates)), **limits
        ),
        "difference of logs": bc.Problem(
            bc.maximize(bc.minimum(B * (bc.log2(noise + GAINS * p) - bc.log2(noise)))), **limits
        ),
    }


def band_least_power() -> Spellings:
    """The least power that gives each user its bit rate within 10 MHz."""
    B = bc.Variable("B", 3, real=True, bounds=(1e3, 1e7))
    p, wanted = bc.Variable("p", 3, real=True, bounds=(0, 1)), np.array([5e6, 1e7, 2e7])
    rates = [B[k] * bc.log2(1 + p[k] * GAINS[k] / (B[k] * DENSITY_W_PER_HZ)) for k in range(3)]
    return {
        "radio": bc.Problem(
            bc.minimize(p.sum()),
            floor=B * bc.rate(GAINS * p / (DENSITY_W_PER_HZ * B)) >= wanted,
            band=B.sum() <= 1e7,
        ),
        "loop": bc.Problem(
            bc.minimize(total(p)),
            **each("user", (rates[k] >= wanted[k] for k in range(3))),
            band=total(B) <= 1e7,
        ),
    }


def harvest_then_transmit() -> Spellings:
    """The throughput of users that harvest in slot 0 and then send in turn (Ju and Zhang)."""
    gains, tau = np.array([2.0, 10.0, 0.5]), bc.Variable("tau", 4, real=True, bounds=(1e-6, 1))
    rates = (tau[k + 1] * bc.log2(1 + gains[k] * tau[0] / tau[k + 1]) for k in range(3))
    return {
        "radio": bc.Problem(
            bc.maximize((tau[1:] * bc.rate(gains * tau[0] / tau[1:])).sum()), frame=tau.sum() <= 1
        ),
        "loop": bc.Problem(bc.maximize(total(rates)), frame=total(tau) <= 1),
    }


PROBLEMS = entries("bandwidth", shared_band, band_least_power, harvest_then_transmit)
