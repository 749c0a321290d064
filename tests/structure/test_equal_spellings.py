"""Links in W^H H^H H W, logarithms of products and margins for errors, against closed forms."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.spec.graph import Tape, generic_points
from beamcompare.structure.canonical.core import canonical
from beamcompare.structure.canonical.logarithms import with_logs_of_products_as_sums
from beamcompare.structure.canonical.margins import with_margins_as_worst_cases
from beamcompare.structure.canonical.streams import with_links_in_covariances

NOISE = 0.1


def channel(*shape):
    return bc.rayleigh(np.random.default_rng(1), *shape)


def values(x, points):
    return Tape(x).run(points)[x]


def assert_keeps_values(problem, points=None):
    points = points or generic_points(problem.variables)
    written, read = (values(p.objective, points) for p in (problem, canonical(problem)))
    np.testing.assert_allclose(read, written, rtol=1e-9)


def link(receive, transmit, streams):
    H, W = channel(receive, transmit), bc.Variable("W", (transmit, streams))
    gains = np.linalg.svd(H, compute_uv=False) ** 2 / NOISE
    return W, np.eye(streams) + W.H @ H.conj().T @ H @ W / NOISE, gains


@pytest.mark.parametrize("sizes", [(3, 4, 3), (2, 4, 3), (4, 2, 2)])
def test_the_least_power_for_a_rate_is_by_water_filling(sizes):
    W, M, gains = link(*sizes)
    nats = 12
    level = np.exp((nats - np.log(gains).sum()) / len(gains))
    assert level > 1 / gains.min()
    result = bc.solve(bc.Problem(bc.minimize(bc.power(W)), rate=bc.logdet(M) >= nats), "sdr")
    least = (level - 1 / gains).sum()
    assert (result.objective, result.bound) == pytest.approx((least, least), rel=1e-4)


@pytest.mark.parametrize("sizes", [(3, 4, 3), (2, 4, 3), (4, 2, 2)])
def test_the_least_total_error_has_its_closed_form(sizes):
    W, M, gains = link(*sizes)
    budget = 5
    level = (budget + (1 / gains).sum()) / (gains**-0.5).sum()
    assert level > gains.min() ** -0.5
    problem = bc.Problem(bc.minimize(bc.trace(bc.inv(M)).real), budget=bc.power(W) <= budget)
    result = bc.solve(problem, "sdr")
    least = (gains**-0.5).sum() / level + len(M) - len(gains)
    assert (result.objective, result.bound) == pytest.approx((least, least), rel=1e-4)


def test_a_link_keeps_its_values():
    H, W, F = channel(2, 4), bc.Variable("W", (4, 3)), bc.Variable("F", (4, 4))
    for X in (H @ W, (2 + 1j) * H @ W, H @ (3 * W), H @ F @ W, channel(5, 2, 4) @ W, W[:2]):
        for noise in (np.eye(3), 0.3 * np.eye(3), np.diag([1.0, 2, 3]), np.eye(3) + 0.1):
            M = noise + 2 * X.H @ X
            for x in (bc.logdet(M), bc.trace(bc.inv(M)).real):
                assert_keeps_values(bc.Problem(bc.maximize(x.sum())))


def test_other_functions_of_the_errors_stay():
    errors = bc.diag(bc.inv(link(2, 4, 3)[1])).real
    for x in (errors[:2].sum(), errors[[0, 0, 1]].sum(), (errors * [1, 2, 3]).sum()):
        assert_keeps_values(bc.Problem(bc.minimize(x)))


def test_a_link_with_few_streams_stays():
    problem = bc.Problem(bc.maximize(bc.logdet(link(3, 4, 2)[1])))
    assert with_links_in_covariances(problem) is problem


def test_the_log_of_a_product_is_a_sum_rate():
    own, cross = np.array([1, 2, 1.5]), 0.2 * abs(channel(3, 3)) ** 2 * (1 - np.eye(3))
    p = bc.Variable("p", 3, real=True, bounds=(0, 1))
    rest = cross @ p + NOISE
    expected = bc.solve(bc.Problem(bc.maximize(bc.log2(1 + own * p / rest).sum())), "local")
    for factors in (1 + own * p / rest, (own * p + rest) / rest):
        problem = bc.Problem(bc.maximize(bc.log2(np.prod(factors))))
        assert_keeps_values(problem, {"p": np.random.default_rng(2).random((5, 3))})
        assert bc.solve(problem, "local").bound == pytest.approx(expected.bound, rel=1e-2)


def test_the_log_of_a_product_keeps_its_values():
    p = bc.Variable("p", 2, real=True, bounds=(0, 1))
    product = 3 * (1 + p) ** 0.5 * (2 + p[0]) ** 3 / (1 + p[1])
    problem = bc.Problem(bc.maximize(bc.log(product).sum()))
    assert with_logs_of_products_as_sums(problem) is not problem
    assert_keeps_values(problem, {"p": np.random.default_rng(2).random((5, 2))})


def test_the_log_of_factors_that_may_be_negative_stays():
    x = bc.Variable("x", 2, real=True, bounds=(-3, -2))
    for product in (np.prod(1 + x), x[0] ** 4 * x[1] ** 4, x[0] * x[1]):
        problem = bc.Problem(bc.maximize(bc.log(product)))
        assert with_logs_of_products_as_sums(problem) is problem


def test_a_margin_for_errors_has_the_matched_beam():
    h, w, radius = channel(4, 1)[:, 0], bc.Variable("w", 4), 0.3
    least = 4 / (np.linalg.norm(h) - radius) ** 2
    for floor in (
        abs(h.conj() @ w) - radius * bc.norm(w) >= 2,
        3 * abs(w.conj() @ h) >= 6 + 3 * radius * bc.norm(w),
    ):
        result = bc.solve(bc.Problem(bc.minimize(bc.power(w)), floor=floor), "sdr")
        assert (result.objective, result.bound) == pytest.approx((least, least), rel=1e-4)


def test_margins_keep_the_feasible_points():
    H, W, radii = channel(4, 2), bc.Variable("W", (4, 2)), np.array([0.2, 0.4])
    margins = abs(bc.diag(H.conj().T @ W)) - radii * bc.norm(W, axis=0)
    problem = bc.Problem(bc.minimize(bc.power(W)), floor=margins >= 0.5)
    floor, points = canonical(problem).constraints["floor"], {"W": channel(50, 4, 2)}
    powers = values(margins, points).clip(0) ** 2
    np.testing.assert_allclose(values(floor.left - floor.right, points), powers - 0.25, atol=1e-9)


def test_what_is_no_margin_stays():
    h, w = channel(4, 1)[:, 0], bc.Variable("w", 4)
    for floor in (
        abs(h @ w) - bc.norm(w) >= -1,
        abs(h @ w) - bc.norm(w) <= 1,
        abs(h @ w) + bc.norm(w) >= 1,
        abs(h @ w + 1) - bc.norm(w) >= 1,
        abs(h @ w) - bc.norm(w[:3]) >= 1,
    ):
        problem = bc.Problem(bc.minimize(bc.power(w)), floor=floor)
        assert with_margins_as_worst_cases(problem) is problem
