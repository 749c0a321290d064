"""Water-filling without interference, against closed forms and a conic solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import beamcompare as bc
from beamcompare.bounds import water_filling
from beamcompare.bounds.search import instance_bound
from beamcompare.verifier.checks import certify

POWERS = [1e-20, 1e-6, 1e-2, 10.0, 1e10, 1e20]


def evidence(problem):
    with np.errstate(all="ignore"):
        return water_filling.find(problem, "standard")


def assert_bound(problem, exact, rel=1e-5):
    assert exact * (1 - 1e-13) <= certify(problem, evidence(problem)) <= exact * (1 + rel)


def filled(gains, weights, total):
    """The weighted rate in bit/s/Hz, by a search for the SNR of the best mode."""
    worth = (weights * gains / np.max(weights * gains)).ravel()
    weights, gains = np.broadcast_to(weights, gains.shape).ravel(), gains.ravel()

    def snrs(logarithm):
        return (worth * np.exp(logarithm) + (worth - 1)).clip(0)

    best = brentq(lambda x: np.log((snrs(x) / gains).sum() / total), -99, 99, xtol=1e-14)
    return weights @ np.log1p(snrs(best)) / np.log(2)


@pytest.mark.parametrize("power", POWERS)
@pytest.mark.parametrize("streams", [1, 2])
def test_each_user_fills_as_many_modes_as_it_has_streams(power, streams):
    H, weights = 1e-6 * bc.rayleigh(np.random.default_rng(0), 3, 5, 4), np.array([1, 2.5, 0.4])
    keys = {"power_w": power, "noise_w": 1e-13, "weights": weights, "streams": streams}
    gains = np.linalg.svd(H, compute_uv=False)[:, :streams] ** 2 / 1e-13
    assert_bound(
        bc.load_problem("mimo-sum-rate", H=H, **keys), filled(gains, weights[:, None], power)
    )


@pytest.mark.parametrize("power", POWERS)
def test_a_covariance_counts_with_its_largest_eigenvalue(power):
    F, weights = bc.rayleigh(np.random.default_rng(1), 3, 4, 2), np.array([1, 2.5, 0.4])
    R = F @ F.conj().swapaxes(1, 2)
    problem = bc.load_problem("sum-rate", R=R, power_w=power, weights=weights)
    assert_bound(problem, filled(np.linalg.eigvalsh(R)[:, -1], weights, power))


def test_two_beams_in_one_sinr_share_one_mode():
    W, users = bc.Variable("W", (2, 2)), bc.covariances(np.diag([2.0, 1.9]))
    problem = bc.Problem(bc.maximize(bc.rate(bc.received(users, W).sum())), p=bc.power(W) <= 50)
    assert_bound(problem, np.log2(101))


@pytest.mark.parametrize("power", POWERS)
def test_links_with_budgets_of_their_own_each_use_them_up(power):
    H, budgets = bc.rayleigh(np.random.default_rng(2), 6, 3), power * np.array([1, 3, 0.2])
    mask = np.kron(np.eye(3), np.ones((2, 1))) > 0
    W = bc.Variable("W", (6, 3), mask=mask)
    sent = bc.antenna_power(W).reshape((3, 2)).sum(1)
    problem = bc.Problem(bc.maximize(bc.sum_rate(bc.sinr(H, W, 1))), links=sent <= budgets)
    assert_bound(problem, np.log1p(budgets * (abs(H * mask) ** 2).sum(0)).sum() / np.log(2))


@pytest.mark.parametrize("power", POWERS)
def test_one_user_adds_the_amplitudes_of_its_antennas(power):
    h = bc.rayleigh(np.random.default_rng(3), 4, 1)
    problem = bc.load_problem("sum-rate", H=h, power_w=5 * power, antenna_power_w=power)
    assert_bound(problem, np.log1p(power * np.abs(h).sum() ** 2) / np.log(2))


@pytest.mark.parametrize("power", [0.05, 20.0])
def test_limits_per_antenna_agree_with_a_conic_solver(power):
    import cvxpy as cp

    H = bc.rayleigh(np.random.default_rng(4), 2, 3, 2)
    Q = [cp.Variable((3, 3), hermitian=True) for _ in H]
    rates = [cp.log_det(np.eye(2) + h.conj().T @ q @ h) for h, q in zip(H, Q, strict=True)]
    sent = cp.real(cp.diag(Q[0] + Q[1]))
    limits = [sent <= 0.36 * power, cp.sum(sent) <= power, *(q >> 0 for q in Q)]
    exact = cp.Problem(cp.Maximize(rates[0] + 2 * rates[1]), limits).solve("CLARABEL") / np.log(2)
    keys = {"weights": [1, 2], "power_w": power, "antenna_power_w": 0.36 * power}
    problem = bc.load_problem("mimo-sum-rate", H=H, **keys)
    assert certify(problem, evidence(problem)) == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("power", POWERS)
def test_the_smallest_rate_inverts_the_channels(power):
    H, W = bc.rayleigh(np.random.default_rng(5), 4, 3), bc.Variable("W", (4, 3))
    rates = bc.rate(bc.sinr(H, W, 1))
    problem = bc.Problem(bc.maximize(bc.minimum(rates * [1, 1, 1.0])), p=bc.power(W) <= power)
    snr = power / (1 / (abs(H) ** 2).sum(0)).sum()
    assert_bound(problem, np.log1p(snr) / np.log(2), 1e-3)


def test_a_floor_takes_its_power_first():
    W = bc.Variable("W", (2, 2))
    rates = bc.rate(bc.sinr(np.diag([2.0, 0.5]), W, 1))
    problem = bc.Problem(bc.maximize(rates.sum()), floor=rates >= 1.5, p=bc.power(W) <= 10)
    assert_bound(problem, 1.5 + np.log2(1 + 4 * (10 - 4 * (2**1.5 - 1))), 1e-3)


@pytest.mark.parametrize("gain", [1e-17, 1.0, 1e6, 1e19])
def test_efficiency_on_a_covariance_is_that_of_a_line_search(gain):
    W, p = bc.Variable("W", (2, 1)), np.geomspace(1e-4, 10, 200_001)
    rate = bc.sum_rate(bc.sinr(bc.covariances(gain * np.diag([1.0, 0.7])), W, 1))
    problem = bc.Problem(bc.maximize(rate / (2 * bc.power(W) + 5)), p=bc.power(W) <= 10)
    assert_bound(problem, (np.log1p(gain * p) / np.log(2) / (2 * p + 5)).max(), 1e-4)


def test_a_stream_with_two_decoders_pays_for_its_power_once():
    w = bc.Variable("w", 1)
    rates = bc.rate(bc.sinr(np.array([[1.0, 2.0]]), w, 1, groups=np.zeros(2)))
    problem = bc.Problem(bc.maximize(rates.sum()), p=bc.power(w) <= 10)
    assert_bound(problem, np.log2(11 * 41))
    assert certify(problem, replace(evidence(problem), served=np.ones(2, bool))) is None


def test_tight_branches_on_the_gains_through_a_surface():
    rng = np.random.default_rng(1)
    H, g = bc.rayleigh(rng, 6, 24), bc.rayleigh(rng, 24, 2)
    problem = bc.load_problem("ris-sum-rate", H=H, g=g, power_w=1, noise_w=100)
    reached = bc.solve(problem, bound="none").objective
    assert reached <= instance_bound(problem, "tight") < instance_bound(problem) * (1 - 1e-4)
