"""Caps on the gains, for problems through a surface that are not made of rates."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.bounds import gain_caps
from beamcompare.bounds.search import instance_bound
from beamcompare.verifier.checks import certify

RNG = np.random.default_rng(0)
INTO, OUT = 1e-3 * bc.rayleigh(RNG, 8, 1), 1e-3 * bc.rayleigh(RNG, 8)
THETA, w = bc.Variable("Theta", (8, 8)), bc.Variable("w", 1)
BEST_GAIN = (np.linalg.norm(INTO) * np.linalg.norm(OUT)) ** 2


def bound(objective, **constraints):
    problem = bc.Problem(objective, **constraints)
    return certify(problem, gain_caps.find(problem, "standard"))


def test_a_unitary_surface_between_two_antennas_aligns_their_channels():
    gain = abs(OUT @ THETA @ INTO[:, 0]) ** 2
    assert bound(bc.maximize(gain), lossless=bc.unitary(THETA)) == pytest.approx(BEST_GAIN, 1e-6)


def test_the_least_power_is_that_at_the_best_gain():
    snr = abs(OUT @ THETA @ INTO @ w) ** 2 / 1e-12
    least = bound(bc.minimize(bc.power(w)), floor=snr >= 10, lossless=bc.unitary(THETA))
    assert least == pytest.approx(1e-11 / BEST_GAIN, 1e-5)


def test_two_surfaces_in_a_row_have_at_most_all_their_paths_in_phase():
    first, second, between = bc.Variable("a", 8), bc.Variable("b", 8), bc.rayleigh(RNG, 8, 8)
    gain = abs(OUT @ bc.diag(second) @ between @ bc.diag(first) @ INTO @ w) ** 2
    limits = {"first": bc.phases(first), "second": abs(second) <= 2, "budget": bc.power(w) <= 1}
    in_phase = 2 * np.abs(OUT) @ np.abs(between) @ np.abs(INTO[:, 0])
    assert bound(bc.maximize(gain), **limits) == pytest.approx(in_phase**2, 1e-5)


def test_a_surface_too_large_to_lift_has_the_cap_of_its_relaxation():
    theta, a = bc.Variable("theta", 400), bc.rayleigh(RNG, 400)
    heard = np.array([[3.0], [4.0]]) * (2 + a @ theta)
    problem = bc.Problem(bc.maximize(bc.norm(heard) ** 2), surface=bc.phases(theta))
    assert instance_bound(problem) == pytest.approx(25 * (2 + np.abs(a).sum()) ** 2, 1e-4)
