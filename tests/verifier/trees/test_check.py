"""No tree, however it was made, proves a false bound."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from beamcompare.bounds.trees import search
from beamcompare.errors import InputError
from beamcompare.verifier.trees import (
    LeastPower,
    Links,
    Selection,
    SumRate,
    Surface,
    Tree,
    tree_bound,
)
from beamcompare.verifier.trees.rates import log_det

HOSTILE = [np.nan, np.inf, -np.inf, -1.0, 0.0, 1e308, 1e160, 1e-160, 5e-324]


def holds(case, structure, tree, reached):
    bound = tree_bound(structure, tree)
    return bound is None or case.merit(np.float64(bound)) >= case.merit(reached)


def test_malformed_trees_are_refused(case):
    tree = search(case.structure, 0, 60, nodes=9).tree
    first = np.arange(len(tree.leaf)) == 0
    changes = {
        "leaf": [tree.leaf[1:], tree.leaf + 1, tree.leaf - 1, 1.0 * tree.leaf, None],
        "axis": [tree.axis[None], tree.axis + case.structure.axes, -1 - tree.axis, "x"],
        "at": [*(np.where(first, bad, tree.at) for bad in (np.nan, -0.1, 1.1)), 0.5, 1j * tree.at],
        "evidence": [
            *(tree.evidence[1:], tree.evidence[:, 1:], tree.evidence.ravel()),
            *(tree.evidence + 0j, tree.evidence.astype(str), [[1.0], [1.0, 2.0]]),
        ],
    }
    assert tree_bound(case.structure, tree) is not None
    for name, values in changes.items():
        for value in values:
            assert tree_bound(case.structure, replace(tree, **{name: value})) is None, name


def test_dropping_leaves_does_not_drop_their_part_of_the_space(case):
    tree = search(case.structure, 0, 60, nodes=9).tree
    stump = Tree(tree.leaf[:0], tree.axis[:0], tree.at[:0], tree.evidence[:1])
    assert case.merit(tree_bound(case.structure, stump)) > case.merit(case.optimum) * (1 + 1e-6)


@pytest.mark.parametrize("snr_db", [-170, None, 200])
def test_hostile_evidence_and_moved_cuts(case, snr_db):
    structure, found, rng = case.structure, case.found, np.random.default_rng(0)
    # A closed tree is the sharper test, since the least error takes its bound past the optimum.
    if snr_db or found.nodes > 1000:
        structure = case.variant(2, snr_db or 10)
        found = search(structure, 0.01, 60, nodes=5)
    tree, reached = found.tree, case.score(structure, found.point)
    evidence, cuts = tree.evidence, len(tree.leaf)
    with np.errstate(all="ignore"):
        forged = [
            *(evidence * value for value in HOSTILE),
            *(np.where(rng.random(evidence.shape) < 0.3, value, evidence) for value in HOSTILE),
            *(evidence * rng.normal(1, spread, evidence.shape) for spread in (1e-6, 0.01, 1)),
        ]
    trees = [
        *(replace(tree, evidence=each) for each in forged),
        *(replace(tree, at=at) for at in (rng.random(cuts), np.zeros(cuts), np.ones(cuts))),
        replace(tree, axis=rng.integers(structure.axes, size=cuts)),
        replace(tree, leaf=rng.integers(np.arange(cuts) + 1)),
    ]
    assert all(holds(case, structure, each, reached) for each in trees)


@pytest.mark.parametrize(
    "build",
    [
        lambda H: SumRate(H, np.array([1.0, -1.0])),
        lambda H: SumRate(H, np.ones(3)),
        lambda H: SumRate(H, np.ones(2), drain=-1.0),
        lambda H: SumRate(H, np.ones(2), floors=np.array([1, np.nan])),
        lambda H: Links(-H, np.ones(2)),
        lambda H: LeastPower(Selection(H, 1), np.zeros(2)),
        lambda H: Surface(H, H, H, 16),
    ],
)
def test_structures_that_the_proofs_do_not_cover_are_refused(build):
    with pytest.raises(InputError):
        build(np.eye(2))


def test_another_instance_s_tree_proves_nothing_false(case):
    assert holds(
        case, case.structure, search(case.variant(3, 0), 0.01, 60, nodes=5).tree, case.optimum
    )


@pytest.mark.parametrize("snr_db", [-170, 0, 100, 200])
def test_log_det_against_exact_arithmetic(snr_db):
    """Twin users make the determinant as ill-conditioned as it can be."""
    h = np.random.default_rng(0).normal(size=2) * 10 ** (snr_db / 20)
    H, q = np.stack([h, h * (1 + 1e-12), 0 * h], axis=1), np.array([0.25, 0.5, 0.25])
    exact = np.vectorize(Fraction, otypes=[object])
    S = (exact(H) * exact(q)) @ exact(H).T
    expected = np.log1p(float(S.trace() + S[0, 0] * S[1, 1] - S[0, 1] ** 2))
    assert log_det(H, q)[0] == pytest.approx(expected, rel=1e-10, abs=0)
    structure = SumRate(H, np.ones(3))
    alone = np.log1p(H[:, 1] @ H[:, 1]) / np.log(2)
    assert alone <= tree_bound(structure, search(structure, 0.01, 60).tree) <= alone * 10**0.001
