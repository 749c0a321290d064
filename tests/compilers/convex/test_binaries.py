"""The rounding of relaxed binary variables."""

from itertools import combinations

import numpy as np
import pytest

import beamcompare as bc

RNG = np.random.default_rng(0)
GAINS = 1e3 * RNG.exponential(size=(2, 3))


@pytest.mark.parametrize("mask", [None, np.array([[1, 1, 0], [0, 1, 1]])])
def test_each_subcarrier_goes_to_its_best_user(mask):
    p = bc.Variable("p", (2, 3), real=True, bounds=(0, None))
    s = bc.Variable("s", (2, 3), binary=True, mask=mask)
    problem = bc.Problem(
        bc.maximize(bc.log2(1 + GAINS * p).sum()), one=s.sum(0) <= 1, on=p <= s, total=p.sum() <= 1
    )
    best = (GAINS if mask is None else GAINS * mask).max(axis=0)
    level = (1 + (1 / best).sum()) / 3
    result = bc.solve(problem, "sdr")
    assert result.feasible and result.objective == pytest.approx(np.log2(level * best).sum(), 1e-5)


def test_the_strongest_antennas_are_kept():
    h, w, s = bc.rayleigh(RNG, 6), bc.Variable("w", 6), bc.Variable("s", 6, binary=True)
    problem = bc.Problem(
        bc.maximize((h.conj() @ w).real),
        on=abs(w) ** 2 <= s,
        chains=s.sum() == 2,
        budget=bc.power(w) <= 1,
    )
    best = max(np.linalg.norm(h[list(pair)]) for pair in combinations(range(6), 2))
    result = bc.solve(problem, "sdr")
    assert result.feasible and result.objective == pytest.approx(best, 1e-5)


def test_a_count_of_antennas_as_the_objective():
    h, w, s = bc.rayleigh(RNG, 4), bc.Variable("w", 4), bc.Variable("s", 4, binary=True)
    floor = (h.conj() @ w).real >= 0.3 * np.abs(h).max()
    result = bc.solve(bc.Problem(bc.minimize(s.sum()), on=abs(w) <= s, floor=floor), "sdr")
    assert result.feasible and result.bound <= 1 <= result.objective


def test_binaries_alone():
    s = bc.Variable("s", 3, binary=True)
    problem = bc.Problem(bc.maximize(np.array([6, 5, 1]) @ s), room=np.array([3, 3, 2]) @ s <= 5)
    result = bc.solve(problem, "sdr")
    assert result.feasible and result.objective == 7


def test_users_are_dropped_until_the_rest_can_be_served():
    w, admitted = bc.Variable("w", 2), bc.Variable("admitted", 2, binary=True)
    served = bc.received(np.diag([1.1, 1.05j]), w).reshape(2) >= admitted
    problem = bc.Problem(bc.maximize(admitted.sum()), served=served, budget=bc.power(w) <= 1.6)
    result = bc.solve(problem, "sdr")
    assert result.feasible and result.objective == 1
