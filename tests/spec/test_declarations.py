"""Problems from users' questions, declared naturally, against CVXPY scripts and closed forms."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest

import beamcompare as bc


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


@pytest.mark.parametrize("by_constraints", [False, True])
def test_power_splitting_is_convex_once_lifted(by_constraints):
    H = np.sqrt(0.1 * 5**-2.5) * gaussian(np.random.default_rng(5), 4, 4)
    W = bc.Variable("W", (4, 4))
    rho = bc.Variable("rho", 4, real=True, bounds=None if by_constraints else (0, 1))
    problem = bc.Problem(
        bc.minimize(bc.power(W)),
        sinr=bc.sinr(H, W, 1e-10 + 1e-8 / rho) >= 10,
        harvest=(1 - rho) * (bc.received(H, W) + 1e-10) >= 1e-5,
        **({"low": rho >= 0, "high": rho <= 1} if by_constraints else {}),
    )
    for solver in ("sdr", "auto") if by_constraints else ("sdr", "sca", "local"):
        result = bc.solve(problem, solver)
        assert result.feasible and result.objective == pytest.approx(0.0801006, rel=2e-5), result
        assert result.bound == pytest.approx(0.0801006, rel=1e-4)


@pytest.mark.slow
def test_sca_continues_from_a_relaxation_of_high_rank():
    a = np.exp(1j * np.pi * np.arange(16) * np.sin(0.4))
    others = gaussian(np.random.default_rng(0), 16, 12).T
    R, f = (
        np.array([np.outer(h, h.conj()) + 0.01 * np.eye(16) for h in others]),
        bc.Variable("f", 16),
    )
    problem = bc.Problem(
        bc.minimize(bc.maximum(bc.received(R, f))), gain=bc.received(a, f) >= 128, unit=bc.phases(f)
    )
    result = bc.solve(problem, "sdr+sca")
    assert result.feasible and result.objective == pytest.approx(4.14388, rel=1e-5)
    assert result.bound == pytest.approx(3.81673, rel=1e-5)


@pytest.mark.parametrize("main", ["linear", "power"])
def test_a_cone_program_is_not_lifted(main):
    places, degrees = 5 * np.random.default_rng(0).random((40, 2)), np.arange(1, 361)
    angles = np.radians(degrees)
    A, w = np.exp(2j * np.pi * places @ [np.cos(angles), np.sin(angles)]), bc.Variable("w", 40)
    problem = bc.Problem(
        bc.minimize(bc.maximum(bc.received(A[:, abs(degrees - 60) >= 10], w))),
        main=A[:, 59].conj() @ w == 1 if main == "linear" else bc.received(A[:, 59], w) >= 1,
    )
    result = bc.solve(problem, "sdr")
    assert "convex as it stands" in result.message and result.rank is None
    assert result.feasible and result.objective == pytest.approx(0.00349095, rel=1e-5)
    assert result.bound == pytest.approx(0.00349095, rel=1e-3)


def test_ratios_of_different_variables_share_an_objective():
    C = gaussian(np.random.default_rng(0), 2, 2, 8)
    a, b = bc.Variable("a", 8), bc.Variable("b", 8)
    one = bc.received(C[0, 0], a) / (bc.received(C[1, 0], b) + 1)
    two = bc.received(C[1, 1], b) / (bc.received(C[0, 1], a) + 1)
    budgets = {"first": bc.power(a) <= 1, "second": bc.power(b) <= 1}
    nulling = [
        np.linalg.norm(C[i, i]) ** 2
        - abs(np.vdot(C[i, 1 - i], C[i, i])) ** 2 / np.linalg.norm(C[i, 1 - i]) ** 2
        for i in (0, 1)
    ]
    rates = [
        bc.solve(bc.Problem(bc.maximize(rate), **budgets)).objective
        for rate in (bc.sum_rate([one, two]), bc.sum_rate(one) + bc.sum_rate(two))
    ]
    assert rates[0] == pytest.approx(rates[1]) and rates[0] >= np.log2(1 + np.array(nulling)).sum()
    fair = bc.solve(bc.Problem(bc.maximize(bc.minimum([one, two])), **budgets), "sdr")
    assert fair.status == "optimal" and fair.objective >= min(nulling)


def s_lemma_power(H, radius, target):
    X = [cp.Variable((len(H),) * 2, hermitian=True) for _ in H.T]
    constraints = [X_i >> 0 for X_i in X]
    for h, X_i in zip(H.T, X, strict=True):
        G, mu = np.c_[np.eye(len(H)), h], cp.Variable(nonneg=True)
        ball = cp.diag(
            cp.hstack([mu * np.ones(len(H)), cp.reshape(-1 - mu * radius**2, (1,), order="C")])
        )
        constraints.append(G.conj().T @ ((1 + 1 / target) * X_i - sum(X)) @ G + ball >> 0)
    return cp.Problem(cp.Minimize(cp.real(cp.trace(sum(X)))), constraints).solve("CLARABEL")


def robust(H, radius, target, scale=1.0):
    W = bc.Variable("W", H.shape)
    ratios = bc.sinr(bc.uncertain(scale * H, scale * radius), W, scale**2)
    return bc.Problem(bc.minimize(bc.power(W)), sinr=ratios >= target)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.slow
def test_worst_case_targets_match_the_s_lemma():
    H = gaussian(np.random.default_rng(1), 4, 3)
    problem, best = robust(H, 0.1, 4, 1e-6), s_lemma_power(H, 0.1, 4)
    for solver, options in (("sdr", {}), ("sca", {"starts": 2}), ("local", {"starts": 2})):
        result = bc.solve(problem, solver, **options)
        assert result.feasible and result.objective == pytest.approx(best, rel=1e-3), result
    assert result.bound == pytest.approx(best, rel=1e-5)
    assert bc.solve(robust(H, 0.8, 4), "sdr").status == "infeasible"


@pytest.mark.parametrize("seed", range(5))
def test_no_channel_in_the_ball_is_worse_than_the_worst_case(seed):
    rng = np.random.default_rng(seed)
    H, W0, W = gaussian(rng, 2, 2), gaussian(rng, 2, 2), bc.Variable("W", (2, 2))
    errors = gaussian(rng, 100_000, 2, 1)
    samples = H + 0.2 * errors / np.linalg.norm(errors, axis=1, keepdims=True)
    P = np.abs(samples.conj().swapaxes(1, 2) @ W0) ** 2
    for word, seen in (
        (bc.sinr(bc.uncertain(H, 0.2), W, 0.3)[0], P[:, 0, 0] / (P[:, 0, 1] + 0.3)),
        (bc.received(bc.uncertain(H, 0.2), W)[1], P[:, 1].sum(axis=1)),
    ):
        low, high = (
            bc.verify(bc.Problem(sense(word), cap=bc.power(W) <= 99), W0, bound="none").objective
            for sense in (bc.maximize, bc.minimize)
        )
        assert low <= seen.min() <= low + 0.01 * high and 0.99 * high <= seen.max() <= high


@pytest.mark.slow
def test_a_binary_variable_selects_the_strongest_antennas():
    h = gaussian(np.random.default_rng(2), 6)
    w, on = bc.Variable("w", 6), bc.Variable("on", 6, binary=True)
    problem = bc.Problem(
        bc.maximize(bc.received(h, w)),
        budget=bc.power(w) <= 1,
        wired=bc.antenna_power(w) <= on,
        chains=on.sum() == 2,
    )
    best = max(np.linalg.norm(h[list(pair)]) ** 2 for pair in combinations(range(6), 2))
    for solver in ("auto", "sca", "local", "fa"):
        result = bc.solve(problem, solver)
        assert result.feasible and result.objective == pytest.approx(best, rel=1e-3), result
    half = bc.verify(problem, {"w": np.zeros(6), "on": np.full(6, 1 / 3)})
    assert not half.feasible and half.violations["on_binary"].max() == pytest.approx(1 / 3)


def test_a_mask_holds_entries_at_zero():
    H, mask = gaussian(np.random.default_rng(3), 4, 2), np.kron(np.eye(2), np.ones((2, 1))) > 0
    W, a, b = bc.Variable("W", (4, 2), mask=mask), bc.Variable("a", 2), bc.Variable("b", 2)
    masked = bc.Problem(bc.minimize(bc.power(W)), sinr=bc.sinr(H, W, 1) >= 2)
    first = bc.received(H[:2, 0], a) / (bc.received(H[2:, 0], b) + 1)
    second = bc.received(H[2:, 1], b) / (bc.received(H[:2, 1], a) + 1)
    best = bc.solve(bc.Problem(bc.minimize(bc.power(a, b)), first=first >= 2, second=second >= 2))
    for solver in ("sdr", "sca", "local"):
        result = bc.solve(masked, solver)
        assert result.objective == pytest.approx(best.objective, rel=1e-5)
        assert result.status == "optimal" and not result.point["W"][~mask].any()
    assert bc.verify(masked, result.point["W"] + 0.01 * ~mask).worst_constraint.startswith("W_mask")


def test_a_leading_axis_can_be_subcarriers():
    H, W = gaussian(np.random.default_rng(4), 3, 2, 1), bc.Variable("W", (3, 2, 1))
    problem = bc.Problem(bc.maximize(bc.rate(bc.sinr(H, W, 0.1)).sum()), budget=bc.power(W) <= 9)
    floors = 0.1 / np.sum(np.abs(H) ** 2, axis=(1, 2))
    best = np.log2((9 + floors.sum()) / 3 / floors).sum()
    for solver in ("auto", "sca"):
        assert bc.solve(problem, solver).objective == pytest.approx(best, rel=1e-5)


def test_a_linear_term_is_lifted_with_a_one():
    rng, theta = np.random.default_rng(5), bc.Variable("theta", 5)
    direct, g = gaussian(rng), gaussian(rng, 5)
    problem = bc.Problem(bc.maximize(abs(direct + g @ theta) ** 2), unit=bc.phases(theta))
    result = bc.solve(problem, "sdr")
    assert result.status == "optimal"
    assert result.objective == pytest.approx((abs(direct) + np.abs(g).sum()) ** 2, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
def test_violations_do_not_depend_on_units(scale):
    h, w, x = np.array([1, 2j]), bc.Variable("w", 2), bc.Variable("x", real=True, bounds=(0, None))
    problem = bc.Problem(
        bc.minimize(bc.power(w) + x),
        null=scale * h.conj() @ w == 0,
        order=abs(w[0]) ** 2 <= abs(w[1]) ** 2 + x,
    )
    result = bc.verify(problem, {"w": scale * np.array([2, 0.5j]), "x": -(scale**2)}, bound="none")
    found = [result.violations[name][0] for name in ("null", "order", "x_bounds")]
    assert found == pytest.approx([1, 3.75 / 4.25, 1 / 4.25])


@pytest.mark.parametrize("backend", ["scs", "SCS", "highs"])
def test_any_installed_solver_is_a_back_end(backend):
    p = bc.Variable("p", 2, real=True, bounds=(0, None))
    problem = bc.Problem(bc.minimize(bc.maximum(p)), floor=[1, 3] @ p >= 8)
    result = bc.solve(problem, "sdr", backend=backend, bound="none")
    assert (result.backend, result.objective) == (backend.lower(), pytest.approx(2, rel=1e-6))
    assert result.status == "optimal"
    cones = bc.solve(bc.load_problem("classic"), "sca", backend=backend, starts=1)
    assert "does not take" in cones.message if backend == "highs" else cones.gap_db < 1e-3


def test_a_null_binds_the_relaxation():
    (h, g), w = gaussian(np.random.default_rng(6), 2, 3), bc.Variable("w", 3)
    problem = bc.Problem(
        bc.maximize(bc.received(h, w)), null=g.conj() @ w == 0, budget=bc.power(w) <= 1
    )
    best = np.linalg.norm(h) ** 2 - abs(np.vdot(g, h)) ** 2 / np.linalg.norm(g) ** 2
    result = bc.solve(problem, "sdr")
    assert [result.objective, result.bound] == pytest.approx([best, best], rel=1e-3)


def test_a_length_at_its_kink_is_certified():
    """Soft thresholding, with one entry shrunk to zero."""
    y, w = np.array([2j, 0.3]), bc.Variable("w", 2)
    result = bc.solve(bc.Problem(bc.minimize(bc.norm(w - y) ** 2 / 2 + abs(w).sum())), "sdr")
    assert result.objective == pytest.approx(0.5 + 1 + 0.045)
    assert result.bound == pytest.approx(result.objective, rel=1e-4)
