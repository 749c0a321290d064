"""Whatever the penalty form offers, every heuristic gets, and none is held back."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from beamcompare.solvers._swarms.search import _Stalled, _watched

import beamcompare as bc

SEARCHES = ["fa", "cma-es", "pso", "de"]
x = bc.Variable("x", 2, real=True)


def minimum_of(cost):
    return bc.Problem(bc.minimize(bc.function(cost, x)))


@pytest.mark.parametrize("solver", [*SEARCHES, "random"])
def test_each_restarts_on_a_stall_in_the_same_rescaled_form(solver, monkeypatch):
    refit, refits = bc.PenaltyForm.refit, []
    monkeypatch.setattr(
        bc.PenaltyForm, "refit", lambda form: (refit(form), refits.append(form.evaluations))
    )
    result = bc.solve(minimum_of(lambda x: 1 + x @ x), solver, evaluations=4000)
    assert result.objective < 1.01 and result.evaluations == 4000
    assert 0 < refits[0] < 4000


@pytest.mark.parametrize("fast", [True, False])
def test_a_refit_brings_the_best_point_to_unit_size_for_anyone(fast):
    """Nearly parallel users need far more power than either would alone."""
    H, W = np.array([[1, 1], [0, 0.02]]), bc.Variable("W", (2, 2))
    problem = bc.Problem(bc.minimize(bc.power(W)), sinr=bc.sinr(H, W, 1.0) >= 10)
    form, point = bc.penalty_form(problem, fast=fast), {"W": 3.2 * np.linalg.inv(H.T)}
    before = form.encode(point)
    form.cost(before)
    best = form.best()["W"]
    form.refit()
    assert np.linalg.norm(before) > 10 * np.linalg.norm(form.encode(point))
    assert form.best()["W"] == pytest.approx(best)


def test_a_run_is_ended_only_when_it_stops_gaining():
    calls = itertools.count()
    cost = _watched(form := bc.penalty_form(minimum_of(lambda x: max(3000 - next(calls), 1))))
    with pytest.raises(_Stalled):
        for _ in range(100):
            cost(np.zeros((100, 2)))
    assert 4400 < form.evaluations < 4800


@pytest.mark.parametrize("solver", SEARCHES)
def test_no_box_binds(solver):
    problem = minimum_of(lambda x: 1 + np.sum((x / 1000 - 1) ** 2))
    assert np.abs(bc.penalty_form(problem).encode({"x": [1000, 1000]})).min() > 100
    assert bc.solve(problem, solver, evaluations=2500).objective < 1.001


@pytest.mark.parametrize("solver", SEARCHES)
def test_nearly_parallel_users_are_within_reach_of_all(solver):
    H, W = bc.rayleigh(np.random.default_rng(0), 4, 2), bc.Variable("W", (4, 2))
    H[:, 1] = H[:, 0] + 0.2 * H[:, 1]
    problem = bc.Problem(bc.maximize(-bc.power(W)), sinr=bc.sinr(H, W, 1.0) >= 10)
    least = bc.solve(problem, "sdr").objective
    result = bc.solve(problem, solver, target=1.02 * least, bound="none")
    assert result.feasible and result.objective >= 1.02 * least


@pytest.mark.parametrize("solver", SEARCHES)
@pytest.mark.parametrize("kind", [ValueError, RuntimeError, StopIteration])
@pytest.mark.parametrize("after", [10, 100])
def test_the_users_own_exception_is_shown(solver, kind, after):
    calls = itertools.count()

    def cost(x):
        if next(calls) > after:
            raise kind("mine") from OSError("its cause")
        return x @ x

    result = bc.solve(minimum_of(cost), solver, evaluations=500)
    assert result.status == "error" and result.message.startswith(f"{kind.__name__}: mine")


def test_importing_niapy_leaves_the_root_logger_alone():
    script = (
        "import logging, beamcompare.solvers.pso;"
        "print(logging.root.handlers, logging.root.level == logging.WARNING)"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout == "[] True\n"


def test_a_library_may_wrap_the_end_of_the_budget_in_its_own_error():
    def wrapping(problem, rng):
        form = bc.penalty_form(problem)
        try:
            while True:
                form.cost(rng.standard_normal(form.size))
        except Exception as error:
            raise RuntimeError("the cost function failed") from error

    table = bc.compare(bc.load_problem("max-min"), [wrapping], budget={"evaluations": 50})
    assert table["feasible"][0] and table["evaluations"][0] == 50
