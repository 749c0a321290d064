"""The search finds true optima, and leaves a valid tree wherever it stops."""

import numpy as np
import pytest

from beamcompare.bounds.trees import driver, search
from beamcompare.bounds.uplink import solve_vectors
from beamcompare.errors import InputError
from beamcompare.verifier.trees import (
    CommonBeam,
    LeastPower,
    Links,
    ReceivedPower,
    Selection,
    SumRate,
    Surface,
    tree_bound,
)

GAP = 10**0.001


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def test_it_agrees_with_exhaustive_search(case):
    found, merit = case.found, case.merit
    bound = tree_bound(case.structure, found.tree)
    assert found.stopped == "gap" and bound == pytest.approx(found.bound, rel=1e-10)
    assert found.value == pytest.approx(case.score(case.structure, found.point), rel=1e-9)
    assert merit(case.optimum) <= merit(bound) <= merit(found.value) * GAP
    assert merit(found.value) >= merit(case.optimum) * (1 - 1e-7)
    assert found.value == pytest.approx(case.optimum, rel=1e-3)


@pytest.mark.parametrize("snr_db", [-170, 200])
def test_any_snr(case, snr_db):
    structure = case.variant(1, snr_db)
    found = search(structure, 0.01, 60, nodes=5000)
    assert found.value == pytest.approx(case.score(structure, found.point), rel=1e-6, abs=0)
    assert 1 <= case.merit(tree_bound(structure, found.tree)) / case.merit(found.value) <= GAP


@pytest.mark.parametrize("limit", [{"seconds": 0}, {"seconds": 60, "nodes": 4}])
def test_an_early_stop_gives_a_point_and_a_true_bound(case, limit):
    found = search(case.structure, 0, **limit)
    assert found.nodes <= limit.get("nodes", 1) and found.stopped in limit
    assert found.value == pytest.approx(case.score(case.structure, found.point))
    assert case.merit(tree_bound(case.structure, found.tree)) >= case.merit(case.optimum)
    if "nodes" in limit:
        again = search(case.structure, 0, **limit)
        assert found.value == again.value
        assert np.array_equal(found.tree.evidence, again.tree.evidence, equal_nan=True)


def test_a_start_is_never_lost(case):
    found = search(case.structure, 0.01, 0, start=case.found.point)
    assert case.merit(found.value) >= case.merit(case.found.value) * (1 - 1e-9)
    with pytest.raises(InputError, match="the start needs"):
        search(case.structure, 0.01, 0, start={})


def test_memory_is_bounded_and_progress_is_reported(monkeypatch):
    monkeypatch.setattr(driver, "MEMORY_BYTES", 2**16)
    monkeypatch.setattr(driver, "_PROGRESS_S", 0)
    structure, seen = SumRate(10 * gaussian(0, 4, 6), np.ones(6)), []
    found = search(structure, 0.01, 60, progress=lambda *pair: seen.append(pair))
    values, bounds = np.array(seen).T
    assert found.stopped == "memory" and found.nodes < 200
    assert (np.diff(values) >= 0).all() and values[-1] == found.value < bounds.min()
    assert tree_bound(structure, found.tree) == pytest.approx(bounds[-1])


def test_targets_that_no_choice_meets():
    structure = LeastPower(Selection(gaussian(0, 4, 2), 1), np.full(2, 2.0))
    found = search(structure, 0.01, 60)
    assert (found.point, found.value, found.stopped) == (None, np.inf, "exhausted")
    assert tree_bound(structure, found.tree) > 1e6


@pytest.mark.parametrize("excess", [0.99, 1.01])
def test_floors_are_refuted_just_where_the_budget_falls_short(excess):
    H, floors = gaussian(0, 3, 3), np.array([1.0, 2.0, 3.0])
    H *= np.linalg.norm(solve_vectors(H, floors).W) / np.sqrt(excess)
    structure = SumRate(H, np.ones(3), floors=floors)
    found = search(structure, 0.01, 60)
    assert found.stopped == "gap"
    assert (found.point is None) == (tree_bound(structure, found.tree) == 0) == (excess > 1)


def test_silent_users_and_zero_weights():
    H = gaussian(0, 3, 3) * [1, 0, 1]
    found = search(SumRate(H, np.array([1.0, 1.0, 0.0])), 0.01, 60)
    assert found.value == pytest.approx(np.log2(1 + np.linalg.norm(H[:, 0]) ** 2))
    assert found.stopped == "gap"
    for structure in (
        CommonBeam(H),
        SumRate(0 * H, np.ones(3)),
        Links(np.zeros((2, 2)), np.ones(2)),
    ):
        found = search(structure, 0.01, 60)
        assert found.point and found.value == tree_bound(structure, found.tree) == 0


def test_one_user_of_a_surface():
    surface = Surface(gaussian(0, 3, 1), gaussian(1, 3, 4), gaussian(2, 4, 1), 2)
    least, most = (search(kind(surface, np.ones(1)), 0, 60) for kind in (LeastPower, ReceivedPower))
    assert least.value * most.value == pytest.approx(1)


def test_sixteen_elements_take_few_nodes():
    surface = Surface(gaussian(0, 4, 2), gaussian(1, 4, 16), gaussian(2, 16, 2), 1)
    found = search(LeastPower(surface, np.full(2, 10.0)), 0.01, 60, nodes=2000)
    assert found.stopped == "gap"


@pytest.mark.parametrize("limits", [(-1, 1, None), (np.nan, 1, None), (0.1, -1, None), (0.1, 1, 0)])
def test_bad_limits(limits):
    with pytest.raises(InputError, match="gap_db"):
        search(CommonBeam(np.eye(2)), *limits)
