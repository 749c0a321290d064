"""The baselines away from their default operating points."""

import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import beamcompare as bc

sys.path.append(str(Path(__file__).resolve().parents[2]))
from benchmarks.sweep import DECLARED, LIMIT_DB, drawn, outcome


def zero_forcing(H, snr):
    gains = 1 / np.linalg.norm(np.linalg.pinv(H.conj().T), axis=0) ** 2
    return np.log2(1 + snr / H.shape[1] * gains).sum()


@pytest.mark.parametrize("seed", range(6))
def test_no_subset_of_users_beats_the_local_methods(seed):
    H = bc.rayleigh(np.random.default_rng(seed), 4, 5)
    floor = max(
        zero_forcing(H[:, list(s)], 1e3) for k in (2, 3, 4) for s in combinations(range(5), k)
    )
    problem = bc.load_problem("sum-rate", H=H, power_w=1, noise_w=1e-3)
    for solver in ("auto", "sca", "local"):
        assert bc.solve(problem, solver, bound="none").objective >= floor


def test_through_a_surface_the_rate_rises_with_the_snr():
    rng = np.random.default_rng(0)
    H, g, Hd = (bc.rayleigh(rng, *shape) for shape in ((3, 12), (12, 3), (3, 3)))
    rates = []
    for snr in (1e4, 1e8, 1e15):
        problem = bc.load_problem("ris-sum-rate", H=H, g=g, Hd=Hd, power_w=1, noise_w=1 / snr)
        rates.append(bc.solve(problem, bound="none").objective)
        assert rates[-1] >= zero_forcing(Hd + H @ g, snr)
    assert np.diff(rates) == pytest.approx(3 * np.log2([1e4, 1e7]), rel=0.01)


@pytest.mark.parametrize("fast", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_an_objective_that_can_vanish_does_not_outweigh_the_constraints(seed, fast):
    rng, W = np.random.default_rng(seed), bc.Variable("W", (4, 2))
    H, He = bc.rayleigh(rng, 4, 2), bc.rayleigh(rng, 4, 1)
    leak = bc.minimize(bc.received(He, W).sum())
    problem = bc.Problem(leak, sinr=bc.sinr(H, W, 1.0) >= 3, budget=bc.power(W) <= 100)
    result = bc.solve(problem, "local", starts=2, fast=fast, bound="none")
    assert result.feasible and result.objective < 1e-8


def test_an_ill_conditioned_surface_link_has_a_point():
    rng = np.random.default_rng(0)
    ray = bc.steering(4, 20) @ bc.steering(16, -30).conj().T
    H, g = 1e-3 * (ray + 1e-3 * bc.rayleigh(rng, 4, 16)), 1e-3 * bc.rayleigh(rng, 16, 3)
    problem = bc.load_problem("ris-power", H=H, g=g, sinr_db=20)
    auto, ao = (bc.solve(problem, solver, bound="none") for solver in ("auto", "ao"))
    assert auto.feasible and auto.objective <= ao.objective * 10 ** (LIMIT_DB / 10)


@pytest.mark.slow
def test_ten_interfering_links(shared_data):
    data = np.load(shared_data.parent / "published" / "interference.npz")
    for gains, best in zip(data["gains"][:6], data["sum_rate_K10"], strict=False):
        links = {"H": np.sqrt(gains[:10, :10]).T, "serves": np.eye(10), "power_w": 1.0}
        problem = bc.load_problem("multicell", noise_w=0.01, **links)
        assert bc.solve(problem, bound="none").objective >= best - 0.01


@pytest.mark.parametrize(("name", "seed"), [("isac-crb", 4), ("robust", 5)])
def test_hopeless_operating_points_are_proven_so(name, seed):
    assert bc.solve(drawn(name, seed)[0], bound="none").status == "infeasible"


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["multicast", "ris-power", "ris-sum-rate", "sum-rate", "rsma", "hybrid", DECLARED]
)
def test_a_slice_of_the_sweep(name):
    assert outcome(name, 7, ("sca", "local", "rzf", "wmmse")).behind_db <= LIMIT_DB


def test_auto_keeps_its_point_when_a_later_method_fails(monkeypatch):
    def broken(*_):
        raise ValueError("no model")

    monkeypatch.setattr("beamcompare.solvers._descent.convex_steps.Steps.descend", broken)
    result = bc.solve(bc.load_problem("secrecy-rate"), bound="none")
    assert result.feasible and "sca failed: ValueError: no model" in result.message
