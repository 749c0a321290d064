"""The two public forms, used as a researcher would."""

import cvxpy as cp
import numpy as np
import pytest

import beamcompare as bc
from beamcompare.catalogue.registry import _RESERVED
from beamcompare.metering import allowance


def capacity():
    H, W = 1e-6 * bc.rayleigh(np.random.default_rng(0), 1, 3, 2), bc.Variable("W", (3, 2))
    return bc.Problem(bc.maximize(bc.mimo_rate(H, W, 1e-13)), budget=bc.power(W) <= 1)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
@pytest.mark.parametrize("name", ["classic", "cognitive", "secure", "max-min", None])
def test_any_solver_can_take_the_model(name, solver):
    problem = bc.load_problem(name) if name else capacity()
    form = bc.convex_form(problem)
    assert type(form.model) is cp.Problem
    with pytest.raises(bc.InputError, match="solve"):
        form.point()
    # By default SCS stops at 1e-5, short of the verifier's tolerance.
    form.model.solve(solver, **{"eps": 1e-7} if solver == "SCS" else {})
    assert bc.verify(problem, form.point()).gap_db < 0.01


def test_without_a_relaxation_the_approximation_is_the_way():
    problem = bc.load_problem("sum-rate")
    with pytest.raises(bc.InputError, match="at=point"):
        bc.convex_form(problem)
    point, rates = {"W": problem.data["H"] / 3}, []
    for _ in range(25):
        form = bc.convex_form(problem, at=point)
        form.model.solve()
        result = bc.verify(problem, point := form.point(), bound="none")
        rates.append(result.objective if result.feasible else np.nan)
    assert (np.diff(rates) >= 0).all()
    assert rates[-1] == pytest.approx(bc.solve(problem, "wmmse").objective, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", _RESERVED["problem"].split())
def test_sca_through_cvxpy_is_as_good_as_auto(name):
    gaps = []
    for trial in range(3):
        problem = bc.load_problem(name, trial=trial)
        auto = bc.solve(problem, bound="none")
        sca = bc.solve(problem, "sca", backend="clarabel", starts=3, bound="none")
        assert sca.feasible
        gaps.append(problem.sign * 10 * np.log10(sca.objective / auto.objective))
    assert np.median(gaps) <= 0.1


@pytest.mark.parametrize("fast", [True, False])
@pytest.mark.parametrize("name", ["cognitive", "isac", "max-min", "ris-wpt"])
def test_the_cost_ranks_points_as_the_verifier_does(name, fast):
    problem = bc.load_problem(name)
    form = bc.penalty_form(problem, fast=fast)
    z = np.random.default_rng(0).uniform(*form.box.T, (12, form.size))
    z[0] = form.encode(bc.solve(problem, bound="none").point) * 1.0001
    costs = form.cost(z)
    assert [form.cost(each) for each in z] == pytest.approx(costs, rel=1e-12)
    results = [bc.verify(problem, form.point(z[k]), bound="none") for k in np.argsort(costs)]
    objectives = [problem.sign * result.objective for result in results if result.feasible]
    assert objectives == sorted(objectives)
    assert all(result.feasible for result in results[: len(objectives)])
    solution = form.solution()
    assert solution.evaluations == solution.trace[-1, 0] == 24
    assert solution.claimed == pytest.approx(results[0].objective)


def hill_climb(problem, rng):
    form = bc.penalty_form(problem)
    best = np.zeros(form.size)
    for step in np.geomspace(1, 0.01, 100):
        tried = best + step * rng.standard_normal((30, form.size))
        best = tried[form.cost(tried).argmin()]
    return bc.Solution(form.point(best), evaluations=7)


@pytest.mark.parametrize("problem", [lambda: bc.load_problem("classic"), capacity])
def test_the_form_counts_and_traces_a_users_search(problem):
    result = bc.solve(problem(), hill_climb)
    assert result.gap_db < 0.05 and result.evaluations == result.trace[-1, 0] == 3000
    with allowance(evaluations=500):
        stopped = bc.solve(problem(), hill_climb)
    assert stopped.feasible and stopped.evaluations == 500
    assert stopped.trace[-1, 2] == pytest.approx(stopped.objective)


def test_a_vector_of_the_wrong_size_is_named():
    with pytest.raises(bc.InputError, match=r"shape \(8,\) or \(n, 8\)"):
        bc.penalty_form(bc.load_problem("classic")).cost(np.ones(9))


@pytest.mark.slow
def test_ao_finds_the_blocks_of_a_hybrid_array_behind_a_surface():
    rng = np.random.default_rng(0)
    F, D, theta = bc.Variable("F", (3, 2)), bc.Variable("D", (2, 2)), bc.Variable("theta", 3)
    users = bc.cascade(bc.rayleigh(rng, 3, 3), theta, bc.rayleigh(rng, 3, 2))
    problem = bc.Problem(
        bc.maximize(bc.sum_rate(bc.sinr(users, F @ D, 1))),
        budget=bc.power(F @ D) <= 10,
        analog=bc.phases(F),
        surface=bc.phases(theta),
    )
    assert sorted(problem.blocks) == [("D",), ("F",), ("theta",)]
    ao, local = bc.solve(problem, "ao", starts=2), bc.solve(problem, "local")
    assert ao.feasible and ao.objective == pytest.approx(local.objective, rel=0.02)
