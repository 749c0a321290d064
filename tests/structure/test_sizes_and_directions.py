"""Signals that are written in parts: a power and a direction, two signs, or two stages."""

from itertools import product

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.bounds.search import instance_bound
from beamcompare.structure.restating.steps import restated

RNG = np.random.default_rng(3)
H, h = bc.rayleigh(RNG, 4, 2), bc.rayleigh(RNG, 4)
U, u, v = bc.Variable("U", (4, 2)), bc.Variable("u", 4), bc.Variable("v", 4)
p = bc.Variable("p", 2, real=True, bounds=(0, None))


def rate(X):
    heard = [[abs(g.conj() @ X[:, j]) ** 2 for j in (0, 1)] for g in H.T]
    return bc.maximize(sum(bc.log2(1 + heard[k][k] / (heard[k][1 - k] + 0.1)) for k in (0, 1)))


def rate_in_gains(powers):
    heard = abs(H.conj().T @ U) ** 2 * powers
    own = bc.diag(heard)
    return bc.maximize(bc.log2(1 + own / (heard.sum(1) - own + 0.1)).sum())


def digital():
    return bc.Problem(rate(U), budget=bc.power(U) <= 4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: bc.Problem(rate(U * bc.sqrt(p)), unit=bc.norm(U, axis=0) == 1, sum=p.sum() <= 4),
        lambda: bc.Problem(
            rate(U @ bc.diag(bc.sqrt(p))),
            first=bc.norm(U[:, 0]) == 1,
            second=bc.norm(U[:, 1]) ** 2 == 1,
            budget=p.sum() <= 4,
        ),
        lambda: bc.Problem(rate_in_gains(p), unit=bc.norm(U, axis=0) == 1, sum=p.sum() <= 4),
        lambda: bc.Problem(rate(2 * U / bc.norm(U))),
        lambda: bc.Problem(rate(U * (2 / bc.sqrt(bc.power(U))))),
    ],
)
def test_powers_and_directions_are_beams(make):
    result, plain = bc.solve(make()), bc.solve(digital())
    assert result.feasible and result.objective == pytest.approx(plain.objective, 1e-4)
    assert result.bound == pytest.approx(plain.bound, 1e-4)


def test_caps_on_the_powers_are_kept():
    q = bc.Variable("q", 2, real=True, bounds=(0, [1, 3]))
    heard = abs(h.conj() @ (U * bc.sqrt(q))) ** 2
    result = bc.solve(bc.Problem(bc.maximize(heard.sum()), unit=bc.norm(U, axis=0) == 1), "sdr")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(4 * np.linalg.norm(h) ** 2, 1e-5)


@pytest.mark.parametrize("spelling", ["coefficients", "angles"])
def test_a_surface_that_splits_its_energy(spelling):
    beta = bc.Variable("beta", 4, real=True, bounds=(0, 1))
    through, back, limits = u, v, {"u": bc.phases(u), "v": abs(v) == 1}
    if spelling == "angles":
        through, back = (bc.exp(1j * bc.Variable(name, 4, real=True)) for name in "ab")
        limits = {}
    gains = [abs(h @ (bc.sqrt(beta) * through)) ** 2, abs(h @ (bc.sqrt(1 - beta) * back)) ** 2]
    result = bc.solve(bc.Problem(bc.maximize(bc.minimum(gains)), **limits), "sdr")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(np.abs(h).sum() ** 2 / 2, 1e-5)


@pytest.mark.parametrize(
    "make",
    [
        lambda: bc.Problem(rate(U * bc.sqrt(p)), rows=bc.norm(U, axis=1) == 1, sum=p.sum() <= 4),
        lambda: bc.Problem(rate(U * bc.sqrt(p)), long=bc.norm(U, axis=0) == 2, sum=p.sum() <= 4),
        lambda: bc.Problem(
            rate(U * bc.sqrt(p)), unit=bc.norm(U, axis=0) == 1, null=h @ U == 0.5, sum=p.sum() <= 4
        ),
        lambda: bc.Problem(rate(U / bc.norm(U)), large=abs(U[0, 0]) >= 2),
        lambda: bc.Problem(rate_in_gains(p[::-1]), unit=bc.norm(U, axis=0) == 1, sum=p.sum() <= 4),
        lambda: bc.Problem(rate((U + 1) / bc.norm(U))),
        lambda: bc.Problem(rate(U / bc.norm(U) ** 2)),
        lambda: bc.Problem(rate(U / bc.norm(U[:, 0]))),
        lambda: bc.Problem(
            bc.maximize(abs(h @ (bc.sqrt(bc.Variable("b", 4, real=True, bounds=(0, 1))) * u)) ** 2),
            grid=bc.phases(u, bits=1),
        ),
        lambda: bc.Problem(bc.maximize(abs(h @ u) ** 2), re=abs(u.real) == 1, im=abs(u.imag) == 2),
    ],
)
def test_a_direction_that_means_more_stays_as_written(make):
    assert not restated(make()).changes


def test_two_signs_are_four_phases():
    problem = bc.Problem(bc.maximize(abs(h @ u) ** 2), re=abs(u.real) == 0.5, im=u.imag**2 == 0.25)
    corners = np.array(list(product([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j], repeat=4))) / 2
    result = bc.solve(problem)
    assert result.feasible and result.objective == pytest.approx(np.abs(corners @ h).max() ** 2)
    assert result.bound >= result.objective * (1 - 1e-9)


def test_real_amplitudes_reach_the_perron_root():
    gains, x = RNG.exponential(size=(3, 3)), bc.Variable("x", 3, real=True, bounds=(0, None))
    own, cross = np.diag(gains), gains - np.diag(np.diag(gains))
    worst = bc.minimum(own * x**2 / (cross @ x**2 + 0.1))
    result = bc.solve(bc.Problem(bc.maximize(worst), total=(x**2).sum() <= 2), "sdr")
    root = np.linalg.eigvals((cross + 0.1 / 2) / own[:, None]).real.max()
    assert result.status == "optimal" and result.objective == pytest.approx(1 / root, 1e-5)


F, D = bc.Variable("F", (4, 2)), bc.Variable("D", (2, 2))
ANALOG = bc.exp(1j * bc.Variable("angles", (4, 2), real=True)) / 2


@pytest.mark.parametrize(
    ("X", "limits"),
    [
        (ANALOG @ D, {}),
        (F / 2 @ D, {"analog": bc.phases(F)}),
        (F @ (3 * D), {"analog": bc.phases(F)}),
        (bc.Variable("s", 4, binary=True)[:, None] * U, {}),
    ],
)
def test_stages_under_a_budget_are_at_best_digital(X, limits):
    problem = bc.Problem(rate(X), budget=bc.norm(X) ** 2 <= 4, **limits)
    assert instance_bound(problem) == pytest.approx(instance_bound(digital()), 1e-4)


def test_a_large_unitary_surface_is_bounded_by_its_cap():
    a, b, Theta = bc.rayleigh(RNG, 6), bc.rayleigh(RNG, 6), bc.Variable("Theta", (6, 6))
    problem = bc.Problem(bc.maximize(abs(a @ Theta @ b) ** 2), lossless=bc.unitary(Theta))
    assert bc.explain(problem).auto == "local"
    assert instance_bound(problem) == pytest.approx((np.linalg.norm(a) * np.linalg.norm(b)) ** 2)


def test_a_level_over_the_eavesdroppers_is_their_largest_rate():
    t, Z = bc.Variable("t", real=True), bc.Covariance("Z", 4)

    def rate_at(g):
        return bc.log2(1 + abs(g.conj() @ u) ** 2 / ((g.conj() @ Z @ g).real + 0.1))

    leaks, budget = bc.stack([rate_at(3 * g) for g in H.T]), bc.power(u, Z) <= 1
    level = bc.Problem(bc.maximize(rate_at(h) - t), leaks=leaks <= t, budget=budget)
    largest = bc.Problem(bc.maximize(rate_at(h) - bc.maximum(leaks)), budget=budget)
    assert instance_bound(level) == pytest.approx(instance_bound(largest), 1e-5)
    found, unheard = bc.solve(largest, "local"), np.log2(1 + np.linalg.norm(h) ** 2 / 0.1)
    assert found.objective <= instance_bound(level) < 0.99 * unheard


def test_stacked_sinrs_beside_sensing_beams_are_cleared():
    X = bc.Variable("X", (4, 6))
    heard = [[abs(g.conj() @ x) ** 2 for x in X.T] for g in H.T]
    sinrs = bc.stack([row[k] / (sum(row[:k] + row[k + 1 :]) + 0.1) for k, row in enumerate(heard)])
    error = bc.minimize(bc.trace(bc.inv(X @ X.H)).real)
    result = bc.solve(bc.Problem(error, floor=sinrs >= 0.1, budget=bc.norm(X) <= 1), "sdr")
    assert result.feasible and result.objective == pytest.approx(4**2, 1e-4)
