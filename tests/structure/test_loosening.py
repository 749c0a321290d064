"""Honest relaxations, against the closed forms of what they relax to."""

import cvxpy as cp
import numpy as np
import pytest

import beamcompare as bc
from beamcompare.bounds.search import instance_bound

RNG = np.random.default_rng(0)
H, W = bc.rayleigh(RNG, 4, 2), bc.Variable("W", (4, 2))
GAINS = np.linalg.norm(H, axis=0) ** 2


def bound_of(objective, **constraints):
    """The bound, which a feasible point must not beat."""
    problem = bc.Problem(objective, **constraints)
    bound, found = instance_bound(problem), bc.solve(problem, "local", starts=2, bound="none")
    assert found.feasible and problem.sign * (found.objective - bound) >= -1e-5 * abs(bound)
    return bound


def water_filled(gains, total):
    level = (total + np.sum(1 / gains)) / len(gains)
    assert level > (1 / gains).max()
    return np.log2(level * gains).sum()


def test_a_hybrid_precoder_is_at_best_digital():
    F, D = bc.Variable("F", (4, 2)), bc.Variable("D", (2, 2))
    digital = bc.solve(bc.Problem(bc.minimize(bc.power(W)), floor=bc.sinr(H, W, 1.0) >= 3))
    bound = bound_of(
        bc.minimize(bc.power(F @ D)), floor=bc.sinr(H, F @ D, 1.0) >= 3, analog=bc.phases(F)
    )
    assert bound == pytest.approx(digital.objective, 1e-5)


@pytest.mark.parametrize("gated", [True, False])
def test_a_selection_at_best_uses_everything(gated):
    s = bc.Variable("s", 4, binary=True)
    rate = bc.sum_rate(bc.sinr(H, s[:, None] * W if gated else W, 1.0))
    limit = bc.antenna_power(W) <= (1 if gated else s)
    everything = bc.Problem(
        bc.maximize(bc.sum_rate(bc.sinr(H, W, 1.0))), limit=bc.antenna_power(W) <= 1
    )
    bound = bound_of(bc.maximize(rate), limit=limit, count=s.sum() <= 2)
    assert bound == pytest.approx(instance_bound(everything), 1e-4)


def test_a_secrecy_rate_on_uncertain_channels_is_at_most_the_user_s_rate():
    w, theta = bc.Variable("w", 4), bc.Variable("theta", real=True, bounds=(0, 1))
    user = bc.rate(bc.sinr(bc.uncertain(H[:, :1], 0.1), w, 1.0))
    spy = bc.rate(bc.sinr(H[:, 1:] * (1 + theta), w, 1.0))
    bound = bound_of(bc.maximize((user - spy).sum()), budget=bc.power(w) <= 2)
    assert bound == pytest.approx(np.log2(1 + 2 * GAINS[0]), 1e-5)


def test_a_movable_array_has_at_most_its_full_gain():
    x, w = bc.Variable("x", 4, real=True, bounds=(0, 3)), bc.Variable("w", 4)
    gain = abs(bc.exp(2j * np.pi * 0.3 * x) @ w) ** 2
    bound = bound_of(bc.maximize(gain), budget=bc.power(w) <= 2, spacing=np.diff(x) >= 0.5)
    assert bound == pytest.approx(8, 1e-5)


def test_an_uplink_is_at_best_free_of_interference():
    p, heard = bc.Variable("p", 2, real=True, bounds=(0, 3)), abs(W.H @ H) ** 2
    own = p * bc.diag(heard)
    ratios = own / (p[::-1] * heard[[0, 1], [1, 0]] + 0.1 * bc.norm(W, axis=0) ** 2)
    assert bound_of(bc.maximize(bc.rate(ratios).sum())) == pytest.approx(
        np.log2(1 + 30 * GAINS).sum(), 1e-5
    )


@pytest.mark.parametrize("worded", [True, False])
def test_directions_with_powers_are_at_best_water_filled(worded):
    p, table = bc.Variable("p", 2, real=True, bounds=(0, None)), abs(H.conj().T @ W) ** 2
    written = p * bc.diag(table) / (p[::-1] * table[[0, 1], [1, 0]] + 1)
    ratios = bc.sinr(H, W * bc.sqrt(p), 1.0) if worded else written
    bound = bound_of(
        bc.maximize(bc.rate(ratios).sum()), total=p.sum() <= 5, unit=bc.norm(W, axis=0) <= 1
    )
    assert bound == pytest.approx(water_filled(GAINS, 5), 1e-4)


def test_a_one_bit_precoder_is_at_best_within_its_square():
    x, gain, symbols = (
        bc.Variable("x", 4),
        bc.Variable("gain", real=True, bounds=(0, None)),
        np.array([1, 1j]),
    )
    error = bc.norm(symbols - gain * (H.conj().T @ x)) ** 2 + 0.3 * gain**2
    X, b = cp.Variable(4, complex=True), cp.Variable()
    square = [cp.abs(cp.real(X)) + cp.abs(cp.imag(X)) <= b]
    best = cp.Problem(
        cp.Minimize(cp.sum_squares(symbols - H.conj().T @ X) + 0.3 * b**2), square
    ).solve()
    assert bound_of(bc.minimize(error), grid=bc.phases(x, bits=2)) == pytest.approx(best, 1e-4)


def test_a_rate_over_a_distance_is_at_most_that_overhead():
    q = bc.Variable("q", 2, real=True)
    rates = bc.log2(1 + 1e6 / (100.0**2 + (q - [3.0, 500.0]) ** 2))
    assert bound_of(bc.maximize(rates.sum()), step=abs(q[0] - q[1]) <= 10) == pytest.approx(
        2 * np.log2(101)
    )


@pytest.mark.parametrize("inside", [True, False])
def test_assigned_subcarriers_are_at_best_all_used(inside):
    gains = np.array([[3.0, 5.0], [4.0, 6.0]])
    p, s = (
        bc.Variable("p", (2, 2), real=True, bounds=(0, None)),
        bc.Variable("s", (2, 2), binary=True),
    )
    rates = bc.log2(1 + s * gains * p) if inside else s * bc.log2(1 + gains * p)
    bound = bound_of(bc.maximize(rates.sum()), one=s.sum(0) <= 1, total=(s * p).sum() <= 5)
    assert bound == pytest.approx(water_filled(gains.ravel(), 5), 1e-4)


def test_a_power_that_counts_with_its_switch_off_is_not_charged():
    p, s = bc.Variable("p", 2, real=True, bounds=(0, 9)), bc.Variable("s", 2, binary=True)
    bound = bound_of(bc.maximize(bc.log2(1 + p).sum()), one=s.sum() == 1, paid=(s * p).sum() <= 1)
    assert bound >= np.log2(2 * 10)
