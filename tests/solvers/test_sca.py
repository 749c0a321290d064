"""Convex steps against closed forms and plain CVXPY, however the problem is typed."""

import cvxpy as cp
import numpy as np
import pytest

import beamcompare as bc


def water_filling(gains, budget):
    """The most of sum_k ln(1 + gains[k] p[k])."""
    gains = np.sort(gains)[::-1]
    levels = (budget + np.cumsum(1 / gains)) / np.arange(1, len(gains) + 1)
    wet = np.flatnonzero(levels > 1 / gains)[-1]
    return np.log(levels[wet] * gains[: wet + 1]).sum()


def jammed(jammer_db, noise_w):
    a, J = bc.steering(10, [0.0])[:, 0], bc.steering(10, [30.0, -50.0])
    return a, noise_w * (10 ** (jammer_db / 10) * J @ J.conj().T + np.eye(10))


@pytest.mark.parametrize(("jammer_db", "noise_w"), [(30, 1.0), (60, 1e-13)])
@pytest.mark.parametrize("spelling", ["form", "trace", "root"])
def test_mvdr_is_exact_however_it_is_typed(spelling, jammer_db, noise_w):
    (a, R), w = jammed(jammer_db, noise_w), bc.Variable("w", (10, 1))
    output = {
        "form": w[:, 0].conj() @ R @ w[:, 0],
        "trace": bc.trace(w.H @ R @ w),
        "root": bc.power(np.linalg.cholesky(R).conj().T @ w),
    }[spelling]
    result = bc.solve(bc.Problem(bc.minimize(output), look=a.conj() @ w == 1), "sca", starts=1)
    assert result.feasible
    assert result.objective == pytest.approx(1 / np.vdot(a, np.linalg.solve(R, a)).real, rel=1e-5)


@pytest.mark.parametrize("snr", [1e-3, 1.0, 1e6])
def test_capacity_is_that_of_water_filling(snr):
    H = 1e-6 * bc.rayleigh(np.random.default_rng(0), 4, 4) * np.logspace(0, -2, 4)
    Z, p = bc.Covariance("Z", 4), bc.Variable("p", 4, real=True, bounds=(0, None))
    gains = np.linalg.svd(H, compute_uv=False) ** 2 / 1e-13
    for nats, used in (
        (bc.logdet(np.eye(4) + H.conj().T @ Z @ H / 1e-13), bc.power(Z)),
        (bc.log(1 + gains * p).sum(), p.sum()),
    ):
        result = bc.solve(bc.Problem(bc.maximize(nats), budget=used <= snr), "sca", iterations=1)
        assert result.feasible
        assert result.objective == pytest.approx(water_filling(gains, snr), rel=1e-5)


def test_a_cone_program_takes_one_step():
    rng = np.random.default_rng(1)
    A, b = rng.normal(size=(12, 6)) * np.logspace(0, -3, 6), rng.normal(size=12)
    x, y = bc.Variable("x", 6, real=True), cp.Variable(6)
    problem = bc.Problem(bc.minimize(bc.norm(A @ x - b) + 1e-3 * abs(x).sum()), c=x.sum() == 1)
    plain = cp.Problem(cp.Minimize(cp.norm(A @ y - b) + 1e-3 * cp.norm1(y)), [cp.sum(y) == 1])
    result = bc.solve(problem, "sca", iterations=1)
    assert result.feasible and result.objective == pytest.approx(plain.solve("CLARABEL"), rel=1e-6)


def test_binary_variables_are_not_left_relaxed():
    x = bc.Variable("x", 3, binary=True)
    problem = bc.Problem(
        bc.maximize(np.array([6, 5, 5]) @ x), load=np.array([3, 2.6, 2.4]) @ x <= 5
    )
    assert bc.solve(problem, "sca", starts=2).objective == pytest.approx(10)


def test_an_indefinite_form_keeps_the_part_that_curves_upward():
    """On the plane a^H w = 1 it is convex, and least at 1 / (a^H A^-1 a)."""
    (a, R), w = jammed(40, 1.0), bc.Variable("w", 10)
    A = R - np.outer(a, a.conj())
    assert np.linalg.eigvalsh(A)[0] < 0
    problem = bc.Problem(bc.minimize((w.conj() @ A @ w).real), look=a.conj() @ w == 1)
    result = bc.solve(problem, "sca", starts=1, iterations=40, bound="none")
    assert result.objective == pytest.approx(1 / np.vdot(a, np.linalg.solve(A, a)).real, rel=1e-5)


def near_and_far(seed):
    """Three users whose path losses span 30 dB."""
    H = 1e-6 * bc.rayleigh(np.random.default_rng(seed), 4, 3) * np.logspace(0, -1.5, 3)
    return H, bc.Variable("W", H.shape)


@pytest.mark.parametrize("seed", [0, 3])
def test_floors_typed_as_quadratic_forms_are_met_with_the_least_power(seed):
    (H, W), floors = near_and_far(seed), {}
    for k, h in enumerate(H.T):
        heard = [(W[:, j].conj() @ np.outer(h, h.conj()) @ W[:, j]).real for j in range(3)]
        floors[f"user{k}"] = heard.pop(k) >= 10 * (sum(heard) + 1e-13)
    result = bc.solve(bc.Problem(bc.minimize(bc.power(W)), **floors), "sca", starts=1, bound="none")
    worded = bc.Problem(bc.minimize(bc.power(W)), floors=bc.sinr(H, W, 1e-13) >= 10)
    assert result.feasible
    assert result.objective == pytest.approx(bc.solve(worded, "duality").objective, rel=1e-4)


@pytest.mark.parametrize("solver", ["sca", "local"])
@pytest.mark.parametrize("seed", [1, 8])
def test_worst_case_floors_leave_no_beam_dead(solver, seed):
    H, W = near_and_far(seed)
    users = bc.uncertain(H, 0.08 * np.linalg.norm(H, axis=0))
    problem = bc.Problem(bc.minimize(bc.power(W)), floors=bc.sinr(users, W, 1e-13) >= 3)
    result = bc.solve(problem, solver, starts=1, bound="none")
    assert result.feasible
    assert result.objective == pytest.approx(bc.solve(problem, "sdr").bound, rel=1e-4)


@pytest.mark.parametrize("solver", ["sca", "ao", "local"])
def test_a_start_whose_worst_case_signal_is_zero_is_aimed(solver):
    """One user, no direct path: the phases align, and the error takes its radius off the gain."""
    rng = np.random.default_rng(0)
    direction, g = bc.rayleigh(rng, 4, 1), 1e-6 * bc.rayleigh(rng, 5, 1)
    gain = np.linalg.norm(direction) * np.abs(g).sum()
    W, theta = bc.Variable("W", (4, 1)), bc.Variable("theta", 5)
    user = bc.uncertain(bc.cascade(direction * np.ones(5), theta, g), 0.7 * gain)
    problem = bc.Problem(
        bc.minimize(bc.power(W)), floor=bc.sinr(user, W, 1e-13) >= 3, surface=bc.phases(theta)
    )
    result = bc.solve(problem, solver, starts=1, bound="none")
    assert result.feasible
    assert result.objective == pytest.approx(3e-13 / (0.3 * gain) ** 2, rel=1e-4)


def test_a_narrow_valley_typed_term_by_term():
    x, c = bc.Variable("x", 2, real=True), 0.99995
    valley = 1e4 * (x[0] ** 2 + x[1] ** 2 - 2 * c * x[0] * x[1]) - x[0]
    result = bc.solve(bc.Problem(bc.minimize(valley)), "sca", starts=1, bound="none")
    assert result.objective == pytest.approx(-1 / (4e4 * (1 - c**2)), rel=1e-4)


def test_floors_on_products_of_unknowns():
    x, y = (bc.Variable(name, 5, real=True, bounds=(0, None)) for name in "xy")
    a = np.logspace(0, 4, 5)
    result = bc.solve(bc.Problem(bc.minimize(a @ x + y.sum()), floor=x * y >= 1), "sca", starts=1)
    assert result.objective == pytest.approx(2 * np.sqrt(a).sum(), rel=1e-5)
