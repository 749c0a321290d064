"""Least power under limits, against a cone program and dense eigenvalues."""

import cvxpy as cp
import numpy as np
import pytest
from beamcompare.solvers._precoding import limit_duality
from beamcompare.solvers._precoding.limit_duality import least_power

import beamcompare as bc
from beamcompare.bounds.uplink import solve_vectors
from beamcompare.structure.tables.shared_limits import SharedLimits


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def matrices(limits):
    owned = (limits.factors[:, limits.owner == k] for k in range(len(limits.weights)))
    return [np.diag(d) + F @ F.conj().T for d, F in zip(limits.weights, owned, strict=True)]


def uses(limits, W):
    return np.array([np.trace(W.conj().T @ Q @ W).real for Q in matrices(limits)])


def draw(seed, users, kind, share):
    """Each limit is `share` of what the beams without limits would use, give or take."""
    rng, antennas = np.random.default_rng(seed), 8
    H, targets = gaussian(rng, antennas, 3), np.array([2.0, 5.0, 10.0])
    if users == "correlated":
        H = gaussian(rng, antennas, 1) + 0.05 * H
    H = H * ([1, 30, 1 / 30] if users == "near-far" else 1)
    targets = targets * (1e4 if users == "high SNR" else 1)
    weights = {
        "antennas": np.eye(antennas),
        "stations": np.kron(np.eye(2), np.ones(4)),
        "interference": np.zeros((2, antennas)),
        "both": np.vstack([np.zeros((2, antennas)), np.kron(np.eye(2), np.ones(4))]),
    }[kind]
    owner = np.array([0, 1, 1] * (kind in ("interference", "both")), int)
    factors = gaussian(rng, antennas, len(owner))
    free = uses(SharedLimits(weights, factors, owner), solve_vectors(H, targets).W)
    caps = share * free * np.where(free == free.max(), 1, 3)
    caps[owner] = free[owner] * (1e-4 if kind == "interference" else 0.3)
    return H, targets, SharedLimits(weights / caps[:, None], factors / np.sqrt(caps[owner]), owner)


def cone_program(H, targets, limits):
    scale = np.linalg.norm(solve_vectors(H, targets).W)
    X = cp.Variable(H.shape, complex=True)
    rows = []
    for i, h in enumerate(H.T):
        heard, length = (h.conj() / np.linalg.norm(h)) @ X, np.linalg.norm(h) * scale
        rest = cp.hstack([*(heard[j] for j in range(len(targets)) if j != i), 1 / length])
        rows.append(np.sqrt(targets[i]) * cp.norm(rest) <= cp.real(heard[i]))
    for k, d in enumerate(limits.weights):
        root = np.vstack([np.diag(np.sqrt(d))[d > 0], limits.factors.T[limits.owner == k].conj()])
        rows.append(cp.norm(scale * root @ X, "fro") <= 1)
    return (scale * cp.Problem(cp.Minimize(cp.norm(X, "fro")), rows).solve("CLARABEL")) ** 2


def lowest_eigenvalue(H, targets, limits, found, objective):
    """Over the beams' matrices in the Lagrangian, and the size of their terms."""
    q, pairs = found.sinr_multipliers, zip(found.limit_multipliers, matrices(limits), strict=True)
    T = objective * np.eye(len(H)) + sum(mu * Q for mu, Q in pairs) + (H * q) @ H.conj().T
    own = (c * np.outer(h, h.conj()) for c, h in zip(q * (1 + 1 / targets), H.T, strict=True))
    return min(np.linalg.eigvalsh(T - S)[0] for S in own), np.linalg.norm(T, 2)


def assert_certified(H, targets, limits, found):
    assert found.status == "optimal"
    gains = np.abs(H.conj().T @ found.W) ** 2
    sinr = gains.diagonal() / (1 + (gains * (1 - np.eye(len(gains)))).sum(axis=1))
    assert (sinr >= targets * (1 - 1e-7)).all() and (uses(limits, found.W) <= 1 + 1e-7).all()
    assert found.sinr_multipliers.min() >= 0 and found.limit_multipliers.min() >= 0
    deficit = max(0, -lowest_eigenvalue(H, targets, limits, found, 1)[0])
    bound = (found.sinr_multipliers.sum() - found.limit_multipliers.sum()) / (1 + deficit)
    assert bound == pytest.approx(np.linalg.norm(found.W) ** 2, rel=1e-6)


def assert_ray(H, targets, limits, found):
    assert found.status == "infeasible" and found.W is None
    assert found.sinr_multipliers.min() >= 0 and found.limit_multipliers.min() >= 0
    assert found.sinr_multipliers.sum() > found.limit_multipliers.sum()
    lowest, size = lowest_eigenvalue(H, targets, limits, found, 0)
    assert lowest >= -1e-13 * size


@pytest.mark.parametrize("kind", ["antennas", "interference", "both"])
@pytest.mark.parametrize("users", ["independent", "correlated", "near-far", "high SNR"])
def test_it_agrees_with_the_cone_program(users, kind):
    case = draw(1, users, kind, 1.5 if kind == "both" else 0.85)
    found = least_power(*case)
    assert_certified(*case, found)
    assert found.limit_multipliers.max() > 0
    assert np.linalg.norm(found.W) ** 2 == pytest.approx(cone_program(*case), rel=1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_every_answer_carries_its_proof(seed):
    users = ["independent", "correlated", "near-far", "high SNR"][seed % 4]
    H, targets, limits = draw(seed, users, ["antennas", "stations", "both"][seed % 3], 0.5)
    unit = 10.0 ** (seed % 5 * 4 - 8)
    case = (
        H * unit,
        targets,
        SharedLimits(limits.weights * unit**2, limits.factors * unit, limits.owner),
    )
    found = least_power(*case)
    (assert_ray if found.W is None else assert_certified)(*case, found)


def test_many_active_limits():
    H, targets = gaussian(np.random.default_rng(0), 64, 16), np.full(16, 10.0)
    cap = 1.05 * np.linalg.norm(solve_vectors(H, targets).W) ** 2 / 64
    limits = SharedLimits(np.eye(64) / cap, np.zeros((64, 0)), np.zeros(0, int))
    found = least_power(H, targets, limits)
    assert_certified(H, targets, limits, found)
    assert np.count_nonzero(found.limit_multipliers) > 32 and found.evaluations < 30


@pytest.mark.parametrize("cause", ["budget", "shadow", "twins", "silent user"])
def test_rays(cause):
    H, targets, limits = draw(2, "independent", "antennas", 0.05 if cause == "budget" else 9)
    if cause == "shadow":
        limits = SharedLimits(np.zeros((1, 8)), H[:, :1], np.zeros(1, int))
    H[:, 1] = {"twins": H[:, 0], "silent user": 0}.get(cause, H[:, 1])
    assert_ray(H, targets, limits, least_power(H, targets, limits))


def test_without_limits_it_is_uplink_duality():
    H, targets, _ = draw(3, "independent", "antennas", 1)
    found = least_power(
        H, targets, SharedLimits(np.zeros((0, 8)), np.zeros((8, 0)), np.zeros(0, int))
    )
    assert pytest.approx(solve_vectors(H, targets).W) == found.W


def test_it_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(limit_duality, "_STAGES", 0)
    found = least_power(*draw(1, "independent", "antennas", 0.6))
    assert found.status == "not converged" and found.W is None


def declared(kind, share=0.8):
    """The SINRs come between the limits, at physical scales, so that the rows' order matters."""
    rng, W = np.random.default_rng(4), bc.Variable("W", (6, 3))
    H, G = 1e-5 * gaussian(rng, 6, 3), 1e-6 * gaussian(rng, 6, 2)
    targets = bc.sinr(H, W, [1e-12, 3e-12, 2e-13]) >= [2, 5, 10]
    free = bc.solve(bc.Problem(bc.minimize(bc.power(W)), sinr=targets), "duality").point["W"]
    sent, leaked = np.sum(np.abs(free) ** 2, axis=1), np.linalg.norm(G.conj().T @ free) ** 2
    limit = {
        "antennas": bc.antenna_power(W) <= share * sent.max(),
        "station": bc.power(W[:3]) <= share * sent[:3].sum(),
        "interference": bc.received(G, W) <= leaked / 20,
        "covariance": bc.received(bc.covariances(G @ G.conj().T), W) <= leaked / 20,
        "mixed": bc.received(G, W).sum() / leaked + bc.power(W[0]) / sent[0] <= 1,
        "one beam": bc.power(W[:, 0]) <= 1,
        "floor": bc.received(G, W) >= leaked,
    }[kind]
    budget = bc.power(W) <= 9 * sent.sum()
    return bc.Problem(bc.minimize(bc.power(W)), limit=limit, sinr=targets, budget=budget)


@pytest.mark.parametrize("kind", ["antennas", "station", "interference", "covariance", "mixed"])
def test_duality_proves_what_the_relaxation_finds(kind):
    problem = declared(kind)
    ours, relaxed = (bc.solve(problem, name, bound="none") for name in ("duality", "sdr"))
    assert ours.status == "optimal" and ours.violations["limit"].max() > -1e-5
    assert ours.objective == pytest.approx(relaxed.objective, rel=1e-5)
    assert bc.solve(problem, "duality-paper", bound="none").status == "skipped"


@pytest.mark.parametrize("kind", ["one beam", "floor"])
def test_duality_declines_other_constraints(kind):
    result = bc.solve(declared(kind), "duality")
    assert result.status == "skipped" and "'limit'" in result.message


def test_duality_proves_that_limits_cannot_be_met():
    assert bc.solve(declared("antennas", 0.01), "duality", bound="none").status == "infeasible"


def test_auto_goes_on_where_duality_does_not_converge(monkeypatch):
    monkeypatch.setattr(limit_duality, "_STAGES", 0)
    problem = declared("antennas")
    assert bc.solve(problem, "duality").status == "skipped"
    assert bc.solve(problem, "auto").status == "optimal"
