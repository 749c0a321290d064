"""Declarations just outside a rule's premises, with points that a false bound would cut off."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.bounds.search import instance_bound

H, h, I2 = np.array([[1, 0.3j], [0.2, 1]]), np.array([1, 1j]), np.eye(2)
W, w, v = bc.Variable("W", (2, 2)), bc.Variable("w", 2), bc.Variable("v", 2)
RATE = bc.sum_rate(bc.sinr(H, W, 1.0))


def a_level_whose_bounds_prove_a_sign():
    t, heard = bc.Variable("t", real=True, bounds=(0, 1)), bc.received(h, w)
    limits = {"level": heard >= t, "floor": heard >= 4, "budget": (1 - t) ** 2 + bc.power(w) <= 5}
    return bc.Problem(bc.maximize(t), **limits), {"t": 1, "w": 1.01 * h}


def rates_that_differ_in_what_is_not_read():
    J, S = bc.Variable("J", (2, 1)), H.conj().T @ W
    weak, strong = (bc.logdet(I2 + S.H @ bc.inv(I2 + N @ N.H) @ S) for N in (0.1 * J, 3 * J))
    problem = bc.Problem(bc.maximize(weak - strong), budget=bc.power(W, J) <= 5)
    return problem, {"W": I2, "J": np.ones((2, 1))}


def a_covariance_as_a_stage():
    Z = bc.Covariance("Z", 2)
    problem = bc.Problem(
        bc.maximize(bc.received(h, Z @ w).sum()), trace=bc.power(Z) <= 4, unit=bc.power(w) <= 1
    )
    return problem, {"Z": 2 * np.outer(h, h.conj()), "w": h / 2**0.5}


def efficiency(consumed):
    return bc.Problem(bc.maximize(RATE / (0.1 + consumed)), budget=bc.power(W) <= 5), {"W": I2}


def a_divisor_that_comes_to_a_number():
    return efficiency(bc.power(np.zeros((2, 1)) * W))


def a_divisor_that_is_no_transmit_power():
    return efficiency(bc.received(h, W).sum())


def a_cost_that_is_monotone_only_within_its_range():
    q = bc.Variable("q", real=True, bounds=(1, 2))
    objective = bc.maximize(RATE - (10 * bc.log(1 + q) - 6.9) ** 2)
    return bc.Problem(objective, budget=bc.power(W) <= 5 * q), {"q": 1, "W": I2}


def interference_that_helps():
    gain = v[0].real + bc.power(w) * (-1 / (bc.received(h, v).sum() + 1))
    problem = bc.Problem(bc.maximize(gain), floor=w[0].real >= 1, budget=bc.power(v) <= 8)
    return problem, {"w": [1, 0], "v": [8**0.5, 0]}


@pytest.mark.parametrize(
    "case",
    [
        a_level_whose_bounds_prove_a_sign,
        rates_that_differ_in_what_is_not_read,
        a_covariance_as_a_stage,
        a_divisor_that_comes_to_a_number,
        a_divisor_that_is_no_transmit_power,
        a_cost_that_is_monotone_only_within_its_range,
        interference_that_helps,
    ],
)
def test_no_bound_cuts_off_a_feasible_point(case):
    problem, point = case()
    known, bound = bc.verify(problem, point, bound="none"), instance_bound(problem)
    assert known.feasible
    assert bound is None or bound >= known.objective - 1e-9 * abs(known.objective)


def test_a_limit_on_a_variable_with_broadcast_bounds_is_kept():
    P = bc.Variable("P", (3, 2), real=True, bounds=(0, [5.0, 6.0]))
    result = bc.solve(bc.Problem(bc.maximize(bc.rate(P).sum()), cap=P <= 1))
    assert result.status == "optimal" and result.objective == pytest.approx(6)


def test_a_grid_on_some_elements_is_not_turned():
    theta = bc.Variable("theta", 3)
    gain = abs(1 + np.array([1j, 1j, 1]) @ theta) ** 2
    limits = {"circle": bc.phases(theta), "grid": bc.phases(theta[:2], bits=1)}
    result = bc.solve(problem := bc.Problem(bc.maximize(gain), **limits))
    assert result.feasible and result.objective >= bc.verify(problem, [1, 1, 1j]).objective


def test_a_block_of_an_inverse_has_the_bound_of_its_diagonal():
    Z = bc.Covariance("Z", 3)
    problem = bc.Problem(
        bc.minimize(bc.trace(bc.inv(Z + np.eye(3))[:2, :2])), budget=bc.power(Z) <= 2
    )
    assert instance_bound(problem) == pytest.approx(1, 1e-5)
