"""What the reader finds of receptions, budgets and utilities."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.structure.downlink import downlink_of
from beamcompare.structure.restating.steps import restated
from beamcompare.structure.utility import sum_rate_of

RNG = np.random.default_rng(0)
H, W = bc.rayleigh(RNG, 3, 2), bc.Variable("W", (3, 2))


def read(rates, **limits):
    return downlink_of(restated(bc.Problem(bc.maximize(rates.sum()), **limits)).problem)


def rates_from(link, point):
    """Each reception's rate in nats, from what was read and nothing else."""
    values = link.core.tape.at(point)
    X = np.zeros(link.mask.shape, complex)
    for node, own, at in link.entries.by_node(link.beams.ids):
        X[own] = values[node].ravel()[at] * link.beams.factors[own] if node.variables else 0
    rates = []
    for r in link.receptions:
        signal, rest = (r.rows.array @ X[:, sorted(streams)] for streams in (r.wanted, r.hears))
        ratio = signal.conj().T @ np.linalg.solve(r.noise + rest @ rest.conj().T, signal)
        rates.append(np.linalg.slogdet(np.eye(len(ratio)) + ratio).logabsdet)
    return np.array(rates)


def test_cells_with_variables_of_their_own_are_arrays_side_by_side():
    h, w = 1e-6 * bc.rayleigh(RNG, 2, 2, 3), [bc.Variable(f"w{k}", 3) for k in range(2)]
    heard = [[abs(h[k, j] @ w[j]) ** 2 for j in range(2)] for k in range(2)]
    rates = bc.stack([bc.log(1 + heard[k][k] / (heard[k][1 - k] + 1e-13)) for k in range(2)])
    link = read(rates, first=bc.power(w[0]) <= 1, second=bc.norm(w[1]) <= 2)
    assert link.mask.T.tolist() == [[1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1]]
    assert link.budgets.total == pytest.approx(5) and link.budgets.names == {"first", "second"}
    x = bc.rayleigh(RNG, 2, 3)
    gains = np.abs(np.einsum("kjm,jm->kj", h, x)) ** 2
    expected = np.log1p(gains.diagonal() / (gains[[0, 1], [1, 0]] + 1e-13))
    assert rates_from(link, {"w0": x[0], "w1": x[1]}) == pytest.approx(expected)


def test_real_powers_are_beams_of_one_antenna():
    gains, p = RNG.exponential(size=(3, 3)), bc.Variable("p", 3, real=True, bounds=(0, 2))
    link = read(bc.log(gains @ p + 0.1) - bc.log(gains @ p - np.diag(gains) * p + 0.1))
    x = np.array([0.3, 1.0, 1.7])
    expected = np.log((gains @ x + 0.1) / (gains @ x - np.diag(gains) * x + 0.1))
    assert rates_from(link, {"p": np.sqrt(x)[None] + 0j}) == pytest.approx(expected)
    assert np.array_equal(link.mask, np.eye(3)) and link.budgets.total == pytest.approx(6)


def test_powers_that_each_user_weighs_alike_share_an_antenna():
    p = bc.Variable("p", 2, real=True, bounds=(0, None))
    link = read(
        bc.stack([bc.log(1 + 9 * p[0]), bc.log(1 + p[1] / (p[0] + 1))]), budget=p.sum() <= 1
    )
    assert link.mask.shape == (1, 2)


@pytest.mark.parametrize(
    ("scale", "exact", "hears"), [(1.0, True, {1}), (0.5, False, {1}), (2.0, False, set())]
)
def test_interference_counts_only_at_full_strength(scale, exact, hears):
    user = read(bc.log(1 + scale * bc.sinr(H, W, 1.0)), budget=bc.power(W) <= 1).receptions[0]
    assert (user.exact, user.hears) == (exact, hears)


def test_an_sinr_that_is_written_twice_is_one_reception():
    table = abs(H.conj().T @ W) ** 2
    floor = table[1, 1] >= 3 * (table[1, 0] + 1)
    link = read(bc.rate(bc.sinr(H, W, 1.0)), budget=bc.power(W) <= 10, floor=floor)
    assert len(link.receptions) == 2 and link.floors["floor"].receptions == [1]
    assert link.floors["floor"].targets == pytest.approx([3])


def test_an_eavesdropper_in_the_same_node_as_a_user_is_a_leak():
    w = bc.Variable("w", 3)
    heard = abs(H.conj().T @ w) ** 2
    link = read(bc.log((1 + heard[0]) / (1 + heard[1])) + 0.1 * w[0].real, budget=bc.power(w) <= 1)
    (spy,) = link.leaks
    assert np.allclose(link.receptions[spy].rows.array, H[:, 1].conj())


def test_the_utility_has_its_weights_and_its_consumption():
    rates = bc.rate(bc.sinr(H, W, 1.0)) @ np.array([1.0, 3.0])
    problem = bc.Problem(bc.maximize(rates / (2 * bc.power(W) + 5)), budget=bc.power(W) <= 1)
    utility = sum_rate_of(problem)
    assert utility.weights == pytest.approx(np.array([1, 3]) / np.log(2))
    assert utility.consumed.constant == 5 and set(utility.consumed.weights.values()) == {2}
