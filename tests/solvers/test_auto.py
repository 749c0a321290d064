import numpy as np
import pytest
from beamcompare.solvers import auto

import beamcompare as bc
from beamcompare.bounds import relaxations
from beamcompare.structure.restating.steps import restated


def worst_sinr_outside_the_tables(antennas, users):
    H = bc.rayleigh(np.random.default_rng(0), antennas, users)
    W = bc.Variable("W", (antennas, users))
    heat = ((abs(W) ** 2).sum(axis=1) ** 2).sum()
    return bc.Problem(bc.maximize(bc.minimum(bc.sinr(H, W, 1.0))), heat=heat <= 4)


def worst_gain_with_a_direct_path(elements, users):
    rng, theta = np.random.default_rng(0), bc.Variable("theta", elements)
    gains = abs(bc.rayleigh(rng, users) + bc.rayleigh(rng, users, elements) @ theta) ** 2
    return bc.Problem(bc.maximize(bc.minimum(gains)), surface=abs(theta) == 1)


@pytest.mark.parametrize(
    ("make", "large", "find"),
    [
        (worst_sinr_outside_the_tables, (32, 8), relaxations.from_graph),
        (worst_gain_with_a_direct_path, (256, 4), relaxations.from_tables),
    ],
)
def test_a_relaxation_that_takes_minutes_is_left_to_those_who_ask(make, large, find):
    assert bc.explain(make(4, 2)).auto == "sdr"
    found = bc.explain(problem := make(*large))
    assert found.auto == "local" and found.solvers["sdr"] is None
    assert find(restated(problem).problem, "standard") is None


def test_auto_says_why_it_left_out_the_relaxation(monkeypatch):
    monkeypatch.setattr(relaxations, "_MINUTES", 0)
    result = bc.solve(worst_gain_with_a_direct_path(4, 2), bound="none")
    assert result.feasible and "chose local" in result.message and "minutes" in result.message


def test_beams_are_switched_for_a_sum_of_rates_in_nats(monkeypatch):
    tried = []
    monkeypatch.setattr(auto, "switched", lambda problem, point, rng: tried.append(point))
    H, W = bc.rayleigh(np.random.default_rng(0), 2, 3), bc.Variable("W", (2, 3))
    nats = np.log(1 + bc.sinr(H, W, 0.1)).sum()
    problem = bc.Problem(bc.maximize(nats), budget=bc.power(W) <= 1)
    assert not problem.unit.startswith("bit/")
    assert bc.solve(problem, bound="none").feasible and tried
