"""The blocks of a problem do not depend on its spelling."""

import numpy as np
import pytest

import beamcompare as bc

rng = np.random.default_rng(0)
G, g, H = bc.rayleigh(rng, 3, 4), bc.rayleigh(rng, 4, 2), bc.rayleigh(rng, 3, 2)
W = bc.Variable("W", (3, 2))


def blocks(objective, **constraints):
    return bc.Problem(objective, **constraints).blocks


def signal_and_interference(table):
    return (table * np.eye(2)).sum(1), (table * (1 - np.eye(2))).sum(1) + 0.1


def per_user(channels, beams):
    table = bc.stack([bc.stack([abs(w.conj() @ h) ** 2 for w in beams]) for h in channels])
    signal, interference = signal_and_interference(table)
    return signal / interference


FLOORS = {
    "word": lambda C: bc.sinr(C, W, 0.1),
    "loop": lambda C: per_user([C[:, 0], C[:, 1]], [W[:, 0], W[:, 1]]),
    "worst ratio": lambda C: bc.sinr(bc.uncertain(C, 0.1), W, 0.1),
    "worst power": lambda C: bc.received(bc.uncertain(C, 0.1), W),
    "covariance": lambda C: bc.diag(C.H @ bc.gram(W) @ C).real,
    "streams": lambda C: bc.mimo_rate(C.T[:, :, None], W, 0.1),
}


@pytest.mark.parametrize("spelling", FLOORS)
@pytest.mark.parametrize("angles", [False, True])
def test_beams_come_first_and_the_surface_second(spelling, angles):
    x = bc.Variable("surface", 4, real=angles)
    channels = bc.cascade(G, bc.exp(1j * x) if angles else x, g, H)
    rules = {"floor": FLOORS[spelling](channels) >= 1, "unit": None if angles else bc.phases(x)}
    assert blocks(bc.minimize(bc.power(W)), **rules) == [("W",), ("surface",)]


def test_one_variable_per_beam_is_one_block():
    a, b = bc.Variable("a", (3, 1)), bc.Variable("b", (3, 1))
    whitened = a.H @ H @ bc.inv(np.eye(2) + H.conj().T @ bc.gram(b) @ H) @ H.conj().T @ a
    for floor in (
        per_user(H.T, [a[:, 0], b[:, 0]]),
        bc.sinr(bc.uncertain(H, 0.1), np.concatenate([a, b], axis=1), 0.1),
        bc.trace(bc.gram(a + b)).real,
        whitened.real,
    ):
        assert blocks(bc.minimize(bc.power(a, b)), floor=floor >= 1) == [("a", "b")]


def test_a_level_is_no_block():
    t = bc.Variable("t", 1, real=True, bounds=(0, None))
    signal, interference = signal_and_interference(abs(H.conj().T @ W) ** 2)
    for level in (
        signal / interference >= t,
        signal >= t * interference,
        signal - interference * t >= 0,
    ):
        assert blocks(bc.maximize(t.sum()), level=level, budget=bc.power(W) <= 1) == [("t", "W")]


def test_real_powers_are_a_block_beside_the_directions():
    p = bc.Variable("p", 2, real=True, bounds=(0, None))
    gains = abs(H.conj().T @ W) ** 2
    signal, interference = signal_and_interference(gains * p)
    normalised = signal_and_interference(gains / (abs(W) ** 2).sum(0) * p)
    for floor in (
        bc.sinr(H, W * bc.sqrt(p), 0.1) >= 1,
        signal / interference >= 1,
        signal - interference >= 0,
        normalised[0] / normalised[1] >= 1,
    ):
        assert blocks(bc.minimize(p.sum()), floor=floor, unit=bc.power(W) <= 2) == [("W",), ("p",)]
