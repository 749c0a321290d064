"""A relaxation that is exact gives a feasible point at its bound, though its solution has rank."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.compilers.convex.ranks import spectral_factor


def line(antennas, degrees):
    return np.exp(1j * np.pi * np.outer(np.arange(antennas), np.cos(np.radians(degrees))))


@pytest.mark.parametrize("antennas", [1, 2, 7, 48])
def test_a_spectral_factor_has_the_matrixs_beampattern(antennas):
    V, A = bc.rayleigh(np.random.default_rng(0), antennas, 3), line(antennas, np.arange(180))
    w = spectral_factor(V @ V.conj().T)
    assert abs(A.conj().T @ w) == pytest.approx(np.linalg.norm(A.conj().T @ V, axis=1), rel=1e-7)


@pytest.mark.parametrize("mixed", [False, True], ids=["Toeplitz", "behind a network"])
@pytest.mark.parametrize("tables", [False, True])
def test_a_flat_top_beam_is_optimal(tables, mixed):
    network = np.linalg.qr(bc.rayleigh(np.random.default_rng(0), 8, 8)).Q if mixed else np.eye(8)
    inside = 1e-6 * network @ line(8, np.arange(70, 111, 4))
    outside = 1e-6 * network @ line(8, np.r_[0:51:4, 130:181:4])
    w = bc.Variable("w", 8)
    top, sidelobes = bc.received(inside, w), bc.received(outside, w)
    problem = bc.Problem(
        bc.minimize(bc.power(w) if tables else bc.maximum(sidelobes)),
        low=top >= 0.9e-12,
        high=top <= 1.1e-12,
        sidelobes=sidelobes <= 5e-16 if tables else None,
    )
    plain = bc.solve(problem, "sdr", reduce_rank=False)
    assert plain.rank > 1 and plain.status != "optimal"
    assert bc.solve(problem, "sdr").status == "optimal"


@pytest.mark.parametrize("fast", [False, True])
def test_a_relaxation_that_is_not_exact_still_gives_a_feasible_point(fast):
    H, w = bc.rayleigh(np.random.default_rng(2), 6, 10), bc.Variable("w", 6)
    gains = bc.received(H, w)
    problem = bc.Problem(bc.minimize(bc.power(w)), low=gains >= 1, high=gains <= 1.2)
    assert not bc.solve(problem, "sdr", fast=fast, reduce_rank=False).feasible
    assert bc.solve(problem, "sdr", fast=fast).feasible
