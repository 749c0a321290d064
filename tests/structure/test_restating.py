"""Changes of variables keep the optimum, and lead back to a point."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.structure.restating.steps import restated

RNG = np.random.default_rng(0)
H, W = bc.rayleigh(RNG, 3, 2), bc.Variable("W", (3, 2))
a = bc.rayleigh(RNG, 6)


def solved(problem, solver):
    result = bc.solve(problem, solver)
    assert restated(problem).changes and result.status == "optimal"
    return result


@pytest.mark.parametrize("bounds", [None, (0, 2 * np.pi), (-10, -3), (None, 0)])
def test_angles_come_back_within_their_bounds(bounds):
    phi = bc.Variable("phi", 6, real=True, bounds=bounds)
    problem = bc.Problem(bc.maximize(abs(0.5j + a @ bc.exp(-1j * phi)) ** 2))
    assert solved(problem, "sdr").objective == pytest.approx((0.5 + np.abs(a).sum()) ** 2, 1e-5)


def test_angles_that_cannot_turn_full_circle_stay_angles():
    phi = bc.Variable("phi", 6, real=True, bounds=(0, 3))
    assert not restated(bc.Problem(bc.maximize(abs(a @ bc.exp(1j * phi)) ** 2))).changes


def test_a_direct_path_within_discs():
    theta = bc.Variable("theta", 6)
    problem = bc.Problem(bc.maximize(abs(2 + a @ theta) ** 2), passive=abs(theta) <= 0.5)
    assert solved(problem, "sdr").objective == pytest.approx((2 + np.abs(a).sum() / 2) ** 2, 1e-5)


def test_balanced_links_reach_the_perron_root():
    gains, p = RNG.exponential(size=(4, 4)), bc.Variable("p", 4, real=True, bounds=(0, None))
    own, t = np.diag(gains), bc.Variable("t", real=True)
    cross = gains - np.diag(own)
    problem = bc.Problem(bc.maximize(t), floor=own * p >= t * (cross @ p + 0.1), total=p.sum() <= 2)
    root = np.linalg.eigvals((cross + 0.1 / 2) / own[:, None]).real.max()
    assert solved(problem, "sdr").objective == pytest.approx(1 / root, 1e-5)


def test_beams_in_any_order_get_duality():
    w = [bc.Variable(name, 3) for name in "ba"]
    heard = [[abs(h @ beam) ** 2 for beam in w] for h in H.conj().T]
    floors = {f"user{k}": heard[k][k] >= 2 * (heard[k][1 - k] + 1) for k in (1, 0)}
    problem = bc.Problem(bc.minimize(bc.power(*w)), **floors)
    plain = bc.Problem(bc.minimize(bc.power(W)), floor=bc.sinr(H, W, 1.0) >= 2)
    assert solved(problem, "duality").objective == pytest.approx(bc.solve(plain).objective)


def test_chained_slacks_give_the_sum_rate():
    rates, ratios = bc.Variable("r", 2, real=True), bc.Variable("s", 2, real=True, bounds=(0, None))
    problem = bc.Problem(
        bc.maximize(rates.sum()),
        rate=rates <= bc.log2(1 + ratios),
        sinr=ratios <= bc.sinr(H, W, 1.0),
        budget=bc.power(W) <= 10,
    )
    plain = bc.Problem(bc.maximize(bc.sum_rate(bc.sinr(H, W, 1.0))), budget=bc.power(W) <= 10)
    result = bc.solve(problem, "wmmse")
    assert result.feasible and result.objective == pytest.approx(bc.solve(plain, "wmmse").objective)


def test_a_slack_with_a_bound_of_its_own_keeps_it():
    t, w = bc.Variable("t", 2, real=True, bounds=(0, [0.1, 100])), bc.Variable("w", 3)
    problem = bc.Problem(
        bc.maximize(t.sum()), heard=t <= bc.received(H, w), budget=bc.power(w) <= 1
    )
    result = bc.solve(problem, "sdr")
    assert result.status == "optimal" and result.point["t"][0] == pytest.approx(0.1, 1e-3)


def test_a_root_of_a_slack_keeps_its_domain():
    t, x = bc.Variable("t", real=True), bc.Variable("x", real=True, bounds=(-1, 1))
    assert not restated(bc.Problem(bc.minimize(bc.sqrt(t) + x), above=t >= x)).changes


def test_bits_come_back_from_phases():
    b = bc.Variable("b", (2, 3), binary=True)
    problem = bc.Problem(bc.maximize(abs(a[:3] @ ((2 * b[0] - 1) + 1j * (1 - 2 * b[1]))) ** 2))
    corners = np.array(np.meshgrid(*[[1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]] * 3)).reshape(3, -1)
    result = bc.solve(problem)
    assert restated(problem).changes and result.feasible
    assert result.objective == pytest.approx(np.abs(a[:3] @ corners).max() ** 2)


@pytest.mark.parametrize("objective", [bc.maximize, lambda t: bc.minimize(-2 * t)])
def test_a_level_keeps_its_own_limits(objective):
    def solution(limit):
        t = bc.Variable("t", real=True)
        floors = {"floor": bc.sinr(H, W, 0.1) >= t, "own": limit(t)}
        return bc.solve(bc.Problem(objective(t), budget=bc.power(W) <= 1, **floors), "sdr")

    free = solution(lambda t: t >= 0).point["t"]
    capped = solution(lambda t: t <= free / 2)
    assert capped.status == "optimal" and capped.point["t"] == pytest.approx(free / 2)
    assert solution(lambda t: t >= 2 * free).status == "infeasible"
