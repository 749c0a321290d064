"""Two spellings of one problem get the same solvers and the same bound."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.catalogue.registry import get_solver

rng = np.random.default_rng(0)
H, G, g = bc.rayleigh(rng, 4, 3), bc.rayleigh(rng, 4, 5), bc.rayleigh(rng, 5, 3)
W, theta = bc.Variable("W", (4, 3)), bc.Variable("theta", 5)
SOLVERS = ("duality", "sdr", "wmmse", "zf", "ao")


def table(channels=H):
    return abs(channels.conj().T @ W) ** 2


def by_table(channels=H):
    P = table(channels)
    return bc.diag(P) / (P.sum(1) - bc.diag(P) + 0.5)


def heard(i, j):
    return abs(H[:, i].conj() @ W[:, j]) ** 2


def by_loops():
    return [heard(i, i) / (sum(heard(i, j) for j in range(3) if j != i) + 0.5) for i in range(3)]


def same_treatment(problem, usual, solver, outer=lambda value: value):
    assert [not get_solver(s).declines(problem) for s in SOLVERS] == [
        not get_solver(s).declines(usual) for s in SOLVERS
    ]
    ours, theirs = bc.solve(problem, solver), bc.solve(usual, solver)
    assert ours.status == theirs.status and ours.feasible
    expected = [outer(theirs.objective), outer(theirs.bound), outer(theirs.claimed)]
    assert [ours.objective, ours.bound, ours.claimed] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "targets",
    [
        lambda: {"sinr": by_table() >= 3},
        lambda: {"sinr": bc.stack(by_loops()) >= 3},
        lambda: {f"user{i}": ratio >= 3 for i, ratio in enumerate(by_loops())},
        lambda: {"sinr": bc.rate(bc.sinr(H, W, 0.5)) >= 2},
        lambda: {"sinr": 2 <= bc.minimum(np.log2(1 + by_table()))},  # noqa: SIM300
        lambda: {"sinr": bc.diag(table()) >= 3 * (table().sum(1) - bc.diag(table()) + 0.5)},
        lambda: {"sinr": bc.sinr(H, W, 0.5) >= np.full((3, 1), 3)},
    ],
)
def test_sinr_targets(targets):
    usual = bc.Problem(bc.minimize(bc.power(W)), sinr=bc.sinr(H, W, 0.5) >= 3)
    same_treatment(bc.Problem(bc.minimize(bc.power(W)), **targets()), usual, "duality")


@pytest.mark.parametrize(
    ("objective", "outer"),
    [
        (lambda: bc.minimize(bc.norm(W) ** 2), float),
        (lambda: bc.minimize(bc.trace(W @ W.H)), float),
        (lambda: bc.minimize((W * W.conj()).real.sum()), float),
        (lambda: bc.minimize(sum(bc.norm(W[:, j]) ** 2 for j in range(3))), float),
        (lambda: bc.minimize(bc.trace(bc.gram(W)).real / 0.4 + 1), lambda p: p / 0.4 + 1),
        (lambda: bc.minimize(bc.norm(W)), np.sqrt),
        (lambda: bc.maximize(-10 * np.log10(bc.power(W))), lambda p: -10 * np.log10(p)),
    ],
)
def test_transmit_power(objective, outer):
    targets = bc.sinr(H, W, 0.5) >= 3
    usual = bc.Problem(bc.minimize(bc.power(W)), sinr=targets)
    same_treatment(bc.Problem(objective(), sinr=targets), usual, "duality", outer)


@pytest.mark.parametrize(
    "rate",
    [
        lambda: [1, 2, 3] @ bc.rate(bc.sinr(H, W, 0.5)),
        lambda: np.sum(np.arange(1, 4) * bc.log2(by_table() + 1)),
        lambda: bc.sum_rate(by_loops(), [1, 2, 3]),
        lambda: (
            [1, 2, 3]
            @ (bc.log2(table().sum(1) + 0.5) - bc.log2((table() * (1 - np.eye(3))).sum(1) + 0.5))
        ),
        lambda: sum((k + 1) * bc.sum_rate(ratio) for k, ratio in enumerate(by_loops())),
    ],
)
def test_weighted_sum_rate(rate):
    usual = bc.maximize(bc.sum_rate(bc.sinr(H, W, 0.5), [1, 2, 3]))
    problem = bc.Problem(bc.maximize(rate()), budget=bc.norm(W) <= 2)
    same_treatment(problem, bc.Problem(usual, budget=bc.power(W) <= 4), "wmmse")


def test_the_smallest_rate_is_the_rate_of_the_smallest_sinr():
    ratios, budget = bc.sinr(H, W, 0.5), bc.power(W) <= 4
    problem = bc.Problem(bc.maximize(bc.minimum(bc.rate(ratios))), budget=budget)
    usual = bc.Problem(bc.maximize(bc.minimum(ratios)), budget=budget)
    same_treatment(problem, usual, "sdr", lambda sinr: np.log2(1 + sinr))
    assert (problem.unit, problem.objective_name) == ("bit/s/Hz", "Smallest rate")
    result = bc.solve(problem, "fa", target=1.0)
    assert result.trace[-1, 2] == pytest.approx(result.objective) and result.evaluations < 5000


@pytest.mark.parametrize(
    "channels", [lambda: H + G @ bc.diag(theta) @ g, lambda: G @ (theta[:, None] * g) + H]
)
def test_a_surface(channels):
    def declared(users, circle):
        return bc.Problem(bc.minimize(bc.power(W)), sinr=bc.sinr(users, W, 0.5) >= 3, unit=circle)

    usual = declared(bc.cascade(G, theta, g, H), bc.phases(theta))
    same_treatment(declared(channels(), abs(theta) ** 2 == 1), usual, "ao")


def test_a_quadratic_form_is_a_receiver_with_that_covariance():
    A, w = G @ G.conj().T, bc.Variable("w", 4)
    with pytest.warns(UserWarning, match=r"received\(covariances\(A\), w\)"):
        misread = bc.received(A, w)
    with pytest.raises(bc.InputError, match=r"covariances\(A\)"):
        bc.maximize(misread)
    for gain in (w.H @ A @ w, bc.received(bc.covariances(A), w)):
        result = bc.solve(bc.Problem(bc.maximize(gain), budget=bc.power(w) <= 1), "sdr")
        assert result.status == "optimal"
        assert result.objective == pytest.approx(np.linalg.eigvalsh(A)[-1], rel=1e-6)


def test_a_problem_prints_as_it_was_declared():
    F, D = bc.Variable("F", (4, 2)), bc.Variable("D", (2, 3))
    share = bc.Variable("share", real=True, bounds=(0, 1))
    rates = bc.rate(bc.sinr(H, F @ D, 0.5))
    problem = bc.Problem(
        bc.maximize(rates.sum() / (bc.power(F @ D) / 0.4 + 2)),
        floor=rates[1:] - (1 - share) >= [1, 2],
        analog=bc.phases(F, bits=2),
    )
    problem.data["H"] = H
    assert str(problem).splitlines() == [
        "maximize    rate(sinr(H, F @ D, 0.5)).sum() / (power(F @ D) / 0.4 + 2)",
        "subject to  floor: rate(sinr(H, F @ D, 0.5))[1:] - (1 - share) >= [1, 2]",
        "            analog: phases(F, bits=2)",
        "over        F (4x2 complex), D (2x3 complex), share (real in [0, 1])",
    ]
    assert (problem.unit, problem.objective_name) == ("bit/J/Hz", "Energy efficiency")
    assert repr((F @ D).H[0].real ** 2) == "(F @ D).H[0].real ** 2"


@pytest.mark.parametrize(
    ("declare", "cause"),
    [
        (lambda: np.linalg.det(W.H @ W), "logdet"),
        (lambda: np.angle(W), r"exp\(1j \* angle\)"),
        (lambda: np.linalg.norm(W, 1), r"abs\(x\).sum\(\)"),
        (lambda: np.array([W[0, 0], W[1, 1]]), "stack"),
        (lambda: float(bc.power(W)), "no value yet"),
        (lambda: max(bc.power(W), 1), "maximum"),
        (lambda: W @ W, "missing .H"),
        (lambda: W + G, "mismatched shapes"),
        (lambda: W + "1", "must be numbers"),
        (lambda: W**W, "exponent"),
        (lambda: W**0.5, "abs"),
        (lambda: W // 2, "function"),
        (lambda: W[7], "cannot index"),
        (lambda: W[theta], "binary Variable"),
        (lambda: W.sum(2), "no axis"),
        (lambda: W.reshape(5), "cannot reshape"),
        (lambda: W[0, 0] >= 1, r"\.real"),
        (lambda: bc.minimize(W[0, 0]), r"\.real"),
        (lambda: bc.log2(W), "must be real"),
        (lambda: bc.inv(W), "square"),
        (lambda: bc.stack([W, theta]), "cannot join"),
        (lambda: abs(H.conj().T @ W) <= 0, "null"),
        (lambda: bc.Variable("x", (1, 2, 3, 4)), "three"),
        (lambda: bc.Variable("x", 2, bounds=(0, 1)), "real=True"),
        (lambda: bc.Variable("x", 2, real=True, bounds=(1, 0)), "low <= high"),
        (lambda: bc.Variable("x", 2, mask=[1, 0, 1]), "mismatched shapes"),
        (lambda: bc.uncertain(H, -1), "negative"),
        (lambda: bc.uncertain(H, 1).H @ W, "only sinr and received"),
        (lambda: bc.mimo_rate(np.ones((2, 4, 2)), W, 1), "users \\* streams"),
        (lambda: bc.sinr(H, W, 1, interferers=np.ones(3)), r"\(3, 3\)"),
        (lambda: bc.unitary(theta), "square"),
        (lambda: bc.Problem(bc.minimize(bc.power(W)), all=[bc.power(W) >= 1]), "stack"),
        (
            lambda: bc.Problem(bc.minimize(bc.power(W)), c=bc.received(bc.uncertain(H, 1), W) == 1),
            "no worst case",
        ),
        (lambda: bc.Problem(bc.minimize(bc.power(W))).data["H"], "problem.data has no 'H'"),
    ],
)
def test_what_cannot_be_declared_names_the_nearest_thing_that_can(declare, cause):
    with pytest.raises(bc.InputError, match=cause):
        declare()


def test_a_level_under_the_sinrs_is_their_minimum():
    ratios, budget, t = bc.sinr(H, W, 0.5), bc.power(W) <= 4, bc.Variable("t", real=True)
    problem = bc.Problem(bc.maximize(t), level=ratios >= t, budget=budget)
    usual = bc.Problem(bc.maximize(bc.minimum(ratios)), budget=budget)
    ours, theirs = bc.solve(problem, "sdr"), bc.solve(usual, "sdr")
    assert ours.status == "optimal" and ours.objective == pytest.approx(theirs.objective)
    assert bc.solve(problem, "random", evaluations=9).bound == pytest.approx(theirs.bound, rel=1e-6)
