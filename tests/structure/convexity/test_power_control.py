"""Textbook power control gets `sdr` and a tight bound; its near misses get no relaxation."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import brentq

import beamcompare as bc
from beamcompare.spec.graph import Tape
from beamcompare.structure.convexity.exponentials import with_log_sum_exp
from beamcompare.structure.convexity.ratios import general_relaxation
from beamcompare.structure.convexity.roots import with_roots_multiplied_out
from beamcompare.structure.restating.steps import restated

NOISE, PEAK = 1e-13, 0.2
RNG = np.random.default_rng(0)
DIRECT, CROSS = 1e-10 * RNG.uniform(1, 2, 3), 2e-11 * RNG.exponential(size=(3, 3)) * (1 - np.eye(3))
FADING = 1e-12 * RNG.exponential(size=(5, 2))  # access points by users
ESTIMATED = FADING**2 / (FADING + NOISE)
y = bc.Variable("y", 3, real=True, bounds=(None, np.log(PEAK)))


def assert_solved(problem, optimum):
    result = bc.solve(problem, "sdr")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=2e-5)
    assert optimum - 1e-6 * abs(optimum) <= result.bound <= optimum + 2e-5 * abs(optimum)


def assert_declined(problem):
    with pytest.raises(bc.Unsupported, match="not proved"):
        general_relaxation(problem)


def assert_same_values(x, made, name, points):
    values = Tape(x, made).run({name: points})
    np.testing.assert_allclose(values[made], values[x], rtol=1e-12, atol=1e-12)


def test_water_filling_over_many_subcarriers():
    gains = 1e3 * np.random.default_rng(2).exponential(size=1024)
    level = brentq(lambda level: (level - 1 / gains).clip(0).sum() - 1, 0, 1, xtol=1e-15)
    p = bc.Variable("p", len(gains), real=True, bounds=(0, None))
    problem = bc.Problem(bc.maximize(bc.log2(1 + gains * p).sum()), budget=p.sum() <= 1)
    assert_solved(problem, np.log2((gains * level).clip(1)).sum())


@pytest.mark.parametrize("as_quotient", [True, False])
def test_a_sum_of_log_sinrs_matches_the_geometric_program(as_quotient):
    p = cp.Variable(3, pos=True)
    inverses = [
        (sum(CROSS[k, j] * p[j] for j in range(3) if j != k) + NOISE) / (DIRECT[k] * p[k])
        for k in range(3)
    ]
    least = cp.Problem(cp.Minimize(cp.prod(cp.hstack(inverses))), [p <= PEAK]).solve(gp=True)
    rest = CROSS @ bc.exp(y) + NOISE
    logs = bc.log(DIRECT * bc.exp(y) / rest) if as_quotient else np.log(DIRECT) + y - bc.log(rest)
    assert_solved(bc.Problem(bc.maximize(logs.sum())), -np.log(least))
    q = bc.Variable("q", 3, real=True, bounds=(0, PEAK))
    in_powers = bc.log(DIRECT * q / (CROSS @ q + NOISE))
    assert_solved(bc.Problem(bc.maximize(in_powers.sum())), -np.log(least))


def test_a_geometric_program_with_a_floor_that_binds():
    p, q = cp.Variable(3, pos=True), bc.Variable("q", 3, real=True, bounds=(0, PEAK))
    inverses = [
        (sum(CROSS[k, j] * p[j] for j in range(3) if j != k) + NOISE) / (DIRECT[k] * p[k])
        for k in range(3)
    ]
    product = cp.Minimize(cp.prod(cp.hstack(inverses)))
    least = cp.Problem(product, [p <= PEAK, inverses[0] <= 1 / 100]).solve(gp=True)
    assert inverses[0].value == pytest.approx(1 / 100, 1e-4)
    sinrs = DIRECT * q / (CROSS @ q + NOISE)
    assert_solved(bc.Problem(bc.maximize(bc.log(sinrs).sum()), vip=sinrs[0] >= 100), -np.log(least))


def test_a_power_that_may_be_off_stays_a_power():
    q = bc.Variable("q", 3, real=True, bounds=(0, PEAK))
    first = bc.log(DIRECT * q / (CROSS @ q + NOISE))[0]
    changes = restated(bc.Problem(bc.maximize(first))).changes
    assert not any("logarithms" in change.description for change in changes)


def test_logarithms_of_exponentials_keep_their_values():
    e = bc.exp(y)
    ragged = np.tril(np.ones((3, 3))) @ e
    for inner in (ragged, 2 / ragged, e.sum() ** 2 * e + 3, bc.sqrt(ragged + 1) / e[::-1]):
        for x in (bc.log(inner), bc.log(1 + ragged * e)):
            assert_same_values(x, with_log_sum_exp(x), "y", RNG.normal(size=(9, 3)))


def test_other_logarithms_of_exponentials_are_declined():
    e = bc.exp(y)
    assert_declined(bc.Problem(bc.maximize(bc.log(1 + DIRECT * e / (CROSS @ e + NOISE)).sum())))
    assert_declined(bc.Problem(bc.maximize((y - bc.log(1 + e - 0.1 * e[::-1])).sum())))
    assert_declined(bc.Problem(bc.maximize((bc.log(CROSS @ e + NOISE) - y).sum())))


@pytest.fixture(scope="module")
def cell_free_optimum():
    """By bisection over cone programs."""
    z, root = cp.Variable(FADING.shape, nonneg=True), cp.Parameter(nonneg=True)
    margin, rows = cp.Variable(), []
    for k in range(2):
        heard = cp.vec(cp.multiply(np.sqrt(FADING[:, [k]] / NOISE), z), order="C")
        signal = np.sqrt(ESTIMATED[:, k] / NOISE) @ z[:, k]
        rows.append(root * cp.norm(cp.hstack([heard, np.ones(1)])) + margin <= signal)
    program = cp.Problem(cp.Maximize(margin), [*rows, cp.norm(z, axis=1) <= 1])

    def best_margin(level):
        root.value = np.sqrt(level)
        return program.solve("CLARABEL")

    return brentq(best_margin, 0.1, 10, xtol=1e-8)


def cell_free(amplitudes, powers, gains=ESTIMATED**0.5):
    sinrs = (amplitudes * gains).sum(0) ** 2 / (FADING.T @ powers.sum(1) + NOISE)
    return bc.Problem(bc.maximize(bc.minimum(sinrs)), budgets=powers.sum(1) <= 1)


def test_cell_free_max_min_in_amplitudes(cell_free_optimum):
    z = bc.Variable("z", FADING.shape, real=True, bounds=(0, None))
    assert_solved(cell_free(z, z**2), cell_free_optimum)


def test_cell_free_max_min_in_powers(cell_free_optimum):
    p = bc.Variable("p", FADING.shape, real=True, bounds=(0, None))
    assert_solved(cell_free(bc.sqrt(p), p), cell_free_optimum)


def test_signals_that_may_cancel_are_declined():
    x = bc.Variable("x", FADING.shape, real=True, bounds=(0, None))
    gains = ESTIMATED**0.5 * np.array([[1], [1], [-1], [1], [1]])
    assert_declined(cell_free(x, x**2, gains))
    assert_declined(cell_free(bc.sqrt(x), x, gains))


def test_a_network_whose_cones_would_take_minutes_is_declined():
    fading = RNG.exponential(size=(100, 40))
    x = bc.Variable("x", fading.shape, real=True, bounds=(0, 1))
    for amplitudes, powers in ((x, x**2), (bc.sqrt(x), x)):
        sinrs = (amplitudes * fading).sum(0) ** 2 / (fading.T @ powers.sum(1) + 1)
        assert_declined(bc.Problem(bc.maximize(bc.minimum(sinrs))))


def test_squared_sums_of_roots_keep_their_values():
    p = bc.Variable("p", 7, real=True, bounds=(0, None))
    weights = np.tril(RNG.uniform(1, 2, (7, 7)))[[3, 0, 6, 2, 5, 1, 4]]
    for amplitude in (weights @ bc.sqrt(p), weights @ bc.sqrt(2 * p + 1) + np.arange(7) % 2):
        x = amplitude**2
        made = with_roots_multiplied_out(x)
        assert made.concave
        assert_same_values(x, made, "p", RNG.normal(1, 1, (9, 7)).clip(0))
