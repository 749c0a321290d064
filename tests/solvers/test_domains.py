"""Roots at zero, and logarithms of what may be negative."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.catalogue.registry import get_solver


@pytest.mark.parametrize("solver", ["sca", "local"])
def test_powers_under_a_root_may_reach_zero(solver):
    p = bc.Variable("p", 3, real=True, bounds=(0, None))
    H = 1e-5 * np.diag([2, 1, 0.1])
    rates = bc.sum_rate(bc.sinr(H, np.eye(3) * bc.sqrt(p), 1e-10))
    result = bc.solve(bc.Problem(bc.maximize(rates), budget=p.sum() <= 2), solver, starts=2)
    level = (2 + 1 / 4 + 1) / 2  # water-filling leaves the third link dry
    assert result.objective == pytest.approx(np.log2(4 * level) + np.log2(level), rel=1e-4)


@pytest.mark.parametrize("solver", ["sca", "ao", "local"])
def test_a_start_outside_the_domain_of_a_logarithm_is_brought_in(solver):
    W, theta = bc.Variable("W", (4, 4)), bc.Variable("theta", 4)
    rates = bc.rate(bc.sinr(bc.cascade(np.eye(4), theta, np.eye(4)), W, 0.01))
    fair = bc.maximize(bc.log(rates - 3).sum())
    problem = bc.Problem(fair, budget=bc.power(W) <= 4, surface=bc.phases(theta))
    result = bc.solve(problem, solver, starts=1)
    assert result.objective == pytest.approx(4 * np.log(np.log2(101) - 3), rel=1e-4)


def test_the_penalty_form_prefers_fewer_undefined_entries():
    x = bc.Variable("x", 2, real=True, bounds=(-1, 1))
    form = bc.penalty_form(bc.Problem(bc.maximize(bc.log(x).sum())))
    none, one, both = (form.cost(form.encode(np.array(p))) for p in ([1, 1], [1, -1], [-1, -1]))
    assert none < one < both


def test_an_undefined_objective_is_named_as_the_cause():
    x = bc.Variable("x", 1, real=True)
    result = bc.verify(bc.Problem(bc.maximize(bc.log(x).sum()), cap=x <= 1), {"x": [-1.0]})
    assert result.status == "no_feasible_point" and "undefined" in result.message


@pytest.mark.parametrize("solver", ["sca", "local"])
@pytest.mark.parametrize("watt", [1.0, 1e-9])
@pytest.mark.parametrize("given", [False, True])
def test_a_start_outside_the_domain_of_a_log_determinant_is_brought_in(solver, watt, given):
    U = np.linalg.qr(bc.rayleigh(np.random.default_rng(0), 4, 4)).Q
    floor = watt * (U * [0.8, 0.6, 0.1, 0.05]) @ U.conj().T
    W = bc.Variable("W", (4, 4))
    spare = bc.logdet(bc.gram(W) - (floor + floor.conj().T) / 2)
    problem = bc.Problem(bc.maximize(spare), budget=bc.power(W) <= 2 * watt)
    options = {"start": {"W": 0.1 * watt**0.5 * np.eye(4) + 0j}} if given else {"starts": 1}
    point = get_solver(solver).run(problem, np.random.default_rng(0), options).point
    result = bc.verify(problem, point, bound="none")
    assert result.feasible
    assert result.objective == pytest.approx(4 * np.log((2 - 1.55) * watt / 4), rel=1e-5)
