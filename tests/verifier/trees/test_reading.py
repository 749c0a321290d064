"""Every spelling of a structure is read as it, and nothing that only resembles it."""

import itertools

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.bounds.search import instance_bound
from beamcompare.catalogue.registry import get_solver
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.once import objection
from beamcompare.structure.restating.steps import restated
from beamcompare.verifier.trees.reading import READERS, match

NOISE, BUDGET = 1e-13, 2.0
H = 1e-6 * bc.rayleigh(np.random.default_rng(0), 2, 2)
H = H + 2 * H[:, :1]  # users this alike gain from a common stream


def read(problem):
    return match(restated(problem).problem)


def optimum(problem):
    result = bc.solve(problem, "global", bound="none")
    assert result.feasible and not result.message, result
    assert result.claimed == pytest.approx(result.objective, rel=1e-9)
    return pytest.approx(result.objective, rel=2.5e-3)


def split(spelling):
    """The beams, and the users' private and common rates."""
    if spelling == "one matrix":
        P = bc.Variable("P", (2, 3))
        beams, (common, *private) = [P], (P[:, k] for k in range(3))
    else:
        beams = common, *private = [bc.Variable(name, 2) for name in ("c", "w0", "w1")]
    gains = [[abs(h.conj() @ w) ** 2 for w in (*private, common)] for h in H.T]
    own = [bc.log2(1 + g[k] / (g[1 - k] + NOISE)) for k, g in enumerate(gains)]
    shared = [bc.log2(1 + g[2] / (g[0] + g[1] + NOISE)) for g in gains]
    return bc.power(*beams) <= BUDGET, own, shared


@pytest.mark.parametrize("beams", ["one matrix", "a beam each"])
def test_spellings_of_rate_splitting(beams):
    budget, own, shared = split(beams)
    rate, nats = bc.Variable("rate", real=True), bc.Variable("nats", 2, real=True, bounds=(0, None))
    bits, given = nats / np.log(2), {"H": H, "noise_w": NOISE, "power_w": BUDGET}
    decodable = {f"user{k}": bits.sum() <= shared[k] for k in range(2)}
    best = optimum(bc.load_problem("rsma", objective="sum-rate", **given))
    assert best != optimum(bc.load_problem("sum-rate", **given))
    for common, limits in (
        (bc.minimum(shared), {}),
        (rate, {"first": rate <= shared[0], "second": rate <= shared[1]}),
        (bits.sum(), decodable),
    ):
        problem = bc.Problem(bc.maximize(own[0] + own[1] + common), budget=budget, **limits)
        assert optimum(problem).expected == best
    crossed = bc.minimum([2 * (own[1] + bits[0]), own[0] + bits[1]])
    fair = optimum(bc.Problem(bc.maximize(crossed), budget=budget, **decodable))
    assert fair.expected == optimum(bc.load_problem("rsma", weights=[1, 2], **given))


def test_one_users_snr_as_a_plain_power():
    w, h = bc.Variable("w", 2), H[:, 0]
    snr, budget = abs(h.conj() @ w) ** 2 / NOISE, bc.power(w) <= BUDGET
    gain = np.linalg.norm(h) ** 2 / NOISE
    assert optimum(bc.Problem(bc.maximize(snr), budget=budget)) == gain * BUDGET
    assert optimum(bc.Problem(bc.minimize(bc.power(w)), floor=snr >= 5)) == 5 / gain


@pytest.mark.parametrize("conjugated", [False, True])
def test_one_user_behind_discrete_phases(conjugated):
    G, w, v = bc.rayleigh(np.random.default_rng(1), 3, 2), bc.Variable("w", 2), bc.Variable("v", 3)
    direct, grid = np.array([1, 0.5j]), bc.phases(v, bits=2)
    snr = abs(((v.conj() if conjugated else v) @ G + direct) @ w) ** 2
    settings = np.array([*itertools.product([1, 1j, -1, -1j], repeat=3)])
    gain = (np.abs(settings @ G + direct) ** 2).sum(axis=1).max()
    assert optimum(bc.Problem(bc.maximize(snr), budget=bc.power(w) <= 2, grid=grid)) == 2 * gain
    assert optimum(bc.Problem(bc.minimize(bc.power(w)), floor=snr >= 5, grid=grid)) == 5 / gain


def test_links_that_do_not_interfere_send_all_they_may():
    p = bc.Variable("p", 2, real=True, bounds=(0, [1, 2]))
    assert optimum(bc.Problem(bc.maximize(bc.sum_rate(p * [3, 3.5])))) == 5


def test_a_few_links_have_a_tree_at_the_standard_effort():
    # Two links with equal weights are each off or at their limit.
    G, p = np.array([[1, 0.9], [0.4, 0.7]]), bc.Variable("p", 2, real=True, bounds=(0, 1))
    ratios = G.diagonal() * p / ((G - np.diag(G.diagonal())) @ p + 0.01)
    assert 1 <= instance_bound(bc.Problem(bc.maximize(bc.sum_rate(ratios)))) / np.log2(101) < 1.003


def declined():
    W, w, s = bc.Variable("W", (2, 2)), bc.Variable("w", 2), bc.Variable("s", 2, binary=True)
    ratios, budget = bc.sinr(H, W, NOISE), bc.power(W) <= BUDGET

    def best(objective, **limits):
        return bc.Problem(bc.maximize(objective), **(limits or {"budget": budget}))

    rate = bc.sum_rate(ratios)
    yield "SINR gap", best(bc.sum_rate(ratios / 2))
    yield "hear all", best(bc.sum_rate(bc.sinr(H, W, NOISE, interferers=[[1, 0], [1, 1]])))
    yield "no tree", best(bc.sum_rate(ratios[0]) - bc.sum_rate(ratios[1]))
    yield "needs a budget", best(rate, budget=bc.power(W[:, 0]) <= 1)
    yield "has no tree", best(bc.maximum(bc.received(H, w)), budget=bc.power(w) <= 1)
    yield "whole antenna", best(rate, budget=budget, off=bc.antenna_power(W) <= 1 - s)
    yield "one whole antenna", best(rate, budget=budget, off=bc.antenna_power(W.T) <= s)
    weighted = bc.minimize(bc.power(w[0]) + 2 * bc.power(w[1]))
    yield "total power", bc.Problem(weighted, floor=bc.received(H, w) >= NOISE)
    budget, own, shared = split("one matrix")
    share = bc.Variable("share", 2, real=True, bounds=(0, None))
    yield "to weigh as", best(own[0] + own[1] + 2 * bc.minimum(shared))
    yield "and no more", best(own[0] + own[1] + shared[0] + shared[1])
    yield "as its private rate", best(bc.minimum(own) + bc.minimum(shared) / 2)
    one = {"budget": budget, "first": share.sum() <= shared[0], "second": share[1] <= shared[1]}
    yield "each user's common rate", best(bc.minimum(bc.hstack(own) + share), **one)


@pytest.mark.parametrize("reason", dict(declined()))
def test_a_near_miss_is_declined_with_its_reason(reason):
    assert reason in objection(read, dict(declined())[reason])


def test_what_a_structure_leaves_out_is_named():
    W, masked = bc.Variable("W", (2, 2)), bc.Variable("W", (2, 2), mask=np.tri(2))
    ratios = bc.sinr(H, W, NOISE)
    for extra in (
        bc.power(W[:, 0]) <= 1,
        bc.power(W) >= 1,
        bc.received(H[:, :1], W) <= NOISE,
        ratios[0] <= 3,
        bc.sinr(H, W, 2 * NOISE) >= 1,
    ):
        problem = bc.Problem(bc.maximize(bc.sum_rate(ratios)), budget=bc.power(W) <= 2, extra=extra)
        assert read(problem).dropped == ("the constraint 'extra'",)
    rate = bc.sum_rate(bc.sinr(H, masked, NOISE))
    problem = bc.Problem(bc.maximize(rate), budget=bc.power(masked) <= 2)
    assert "the mask of W" in get_solver("global").declines(problem)


def test_each_reader_accepts_or_gives_a_reason():
    core = core_of(bc.load_problem("rsma")).problem
    reasons = {name: objection(reader, core) for name, reader in READERS.items()}
    assert [name for name, reason in reasons.items() if not reason] == ["rate splitting"]
