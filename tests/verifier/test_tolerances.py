"""A tolerance belongs to one row."""

from itertools import combinations

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.verifier.best import Best

H = 1e-3 * bc.rayleigh(np.random.default_rng(1), 4, 2)
W, s = bc.Variable("W", (4, 2)), bc.Variable("s", 4, binary=True)
ON = np.array([0.0, 1, 1, 0])

SWITCHES = {
    "powers": lambda: bc.antenna_power(W) <= 10.0 * s,
    "lengths": lambda: bc.norm(W, axis=1) <= 1e3 * s,
    "entries": lambda: abs(W) <= 1e3 * s[:, None],
    "moved over": lambda: bc.antenna_power(W) + 10.0 * (1 - s) <= 10.0,
}


def selection(switch):
    targets = bc.sinr(H, W, 1e-13) >= 10
    return bc.Problem(bc.minimize(bc.power(W)), sinr=targets, on=switch(), chains=s.sum() <= 2)


def least_power(antennas):
    beams = np.zeros((4, 2), complex)
    classic = bc.load_problem("classic", H=H[list(antennas)], noise_w=1e-13, sinr_db=10.001)
    beams[list(antennas)] = bc.solve(classic, "duality").point["W"]
    return beams


@pytest.mark.parametrize("name", SWITCHES)
def test_an_antenna_that_is_off_may_hold_a_residue_but_send_nothing(name):
    problem, beams = selection(SWITCHES[name]), least_power([1, 2])
    leak = np.abs(beams).max() * (1 - ON)[:, None]
    statuses = [
        bc.verify(problem, {"W": X, "s": ON}, bound="none").status
        for X in (beams, beams + 1e-9 * leak, beams + 1e-2 * leak, least_power(range(4)))
    ]
    assert statuses == ["feasible", "feasible", "no_feasible_point", "no_feasible_point"]


@pytest.mark.parametrize(
    ("name", "solver"), [("powers", "auto"), ("lengths", "local"), ("entries", "sca")]
)
def test_solvers_find_the_best_antennas_behind_a_big_m(name, solver):
    best = min(np.linalg.norm(least_power(pair)) ** 2 for pair in combinations(range(4), 2))
    result = bc.solve(
        selection(SWITCHES[name]), solver, **({} if solver == "auto" else {"starts": 2})
    )
    assert result.feasible and result.objective == pytest.approx(best, rel=2e-3)
    assert not result.point["W"][result.point["s"] == 0].any()


@pytest.mark.parametrize("big", [1e3, 1e9])
def test_a_target_that_is_switched_on_has_the_tolerance_of_its_own_size(big):
    x, on = bc.Variable("x", real=True), bc.Variable("on", binary=True)
    for row in (x >= 2 - big * (1 - on), x - big * on >= 2 - big):
        problem = bc.Problem(bc.minimize(x), target=row)
        found = bc.verify(problem, {"x": 1.99, "on": 1}, bound="none")
        assert not found.feasible and found.max_violation >= 0.002
        assert bc.verify(problem, {"x": 2, "on": 1}, bound="none").feasible
        assert bc.verify(problem, {"x": -5, "on": 0}, bound="none").feasible


@pytest.mark.parametrize(
    "row",
    [
        lambda signal, rest, on: signal + 1e6 * (1 - on) >= 100 * rest,
        lambda signal, rest, on: signal + 1e6 - 1e6 * on >= 100 * rest,
        lambda signal, rest, on: signal - 100 * rest + 1e6 >= 1e6 * on,
        lambda signal, rest, on: -2 * (signal - 100 * rest - 1e6 * on) <= 2e6,
    ],
)
def test_a_big_m_does_not_absorb_a_power_in_watts(row):
    w, on = bc.Variable("w"), bc.Variable("on", binary=True)
    problem = bc.Problem(
        bc.maximize(on), served=row(1e-12 * abs(w) ** 2, 1e-13 + 1e-15 * abs(w) ** 2, on)
    )
    points = [(0, 1), (3.3, 1), (3.4, 1), (0, 0)]  # the target is met from w = 10 / 3
    found = [bc.verify(problem, {"w": x, "on": s}, bound="none").feasible for x, s in points]
    assert found == [False, False, True, True]


@pytest.mark.parametrize("bounds", [None, (0, None), (0, [1e9, 1, 1])], ids=str)
def test_an_entry_borrows_no_size_from_another(bounds):
    x = bc.Variable("x", 3, real=True, bounds=bounds)
    for objective in (x[0], x[1] + 1, x[0] * bc.log(2 + x[1])):
        problem = bc.Problem(bc.maximize(objective), order=x[1] <= x[2], sign=x[2] >= 0)
        assert bc.verify(problem, [1e9, 1, 0], bound="none").worst_constraint == "order"
        assert not bc.verify(problem, [1e9, -1, -1], bound="none").feasible
    for objective in ((x[1] - 0.5) ** 2, ((x[:2] - [1e9, 0.5]) ** 2).sum()):
        problem = bc.Problem(bc.minimize(objective), wide=x[0] >= 1e8)
        assert bc.verify(problem, [1e9, 1, 0]).status == "feasible"


def test_an_error_of_zero_is_optimal_only_if_each_term_vanishes():
    x = bc.Variable("x", 2, real=True, bounds=(0, [2e9, 1]))
    problem = bc.Problem(bc.minimize(((x - [1e9, 0.5]) ** 2).sum()))
    found = [bc.verify(problem, [1e9, share]).status for share in (0.5 + 1e-9, 0.6)]
    assert found == ["optimal", "feasible"]


def test_terms_that_cancel_lend_a_number_nothing():
    x = bc.Variable("x", 2, real=True)
    problem = bc.Problem(bc.minimize(x[0]), total=x.sum() == 1)
    assert not bc.verify(problem, [-1e14, 1e14 + 2], bound="none").feasible


def test_a_large_entry_is_no_residue_however_little_it_changes():
    x = bc.Variable("x", real=True)
    for objective in ((x - 1) ** 2, np.tanh(x + 10)):
        result = bc.verify(bc.Problem(bc.minimize(objective), sign=x <= 0), 2, bound="none")
        assert (result.feasible, result.max_violation) == (False, 1)


@pytest.mark.parametrize(
    "row",
    [
        lambda x: bc.maximum(x - [1, 1e9]) <= 0,
        lambda x: bc.minimum([1, 1e9] - x) >= 0,
        lambda x: bc.log(x / [1, 1e9]) <= 0,
    ],
)
def test_a_limit_inside_a_function_has_its_tolerance(row):
    x = bc.Variable("x", 2, real=True)
    problem = bc.Problem(bc.maximize(x[0]), row=row(x))
    assert [bc.verify(problem, [1 + e, 1], bound="none").feasible for e in (1e-9, 1e-4)] == [1, 0]


def test_a_switch_holds_only_what_its_row_forces_to_zero():
    x, on = bc.Variable("x", 8, real=True, bounds=(-1, 1)), bc.Variable("on", 8, binary=True)
    cost = ((x + 0.5) ** 2).sum() + on.sum() + 1
    assert bc.solve(bc.Problem(bc.minimize(cost), row=x <= on), "local").objective == pytest.approx(
        1
    )


@pytest.mark.parametrize("solver", ["local", "fa"])
def test_a_switch_may_be_inverted_and_hold_a_covariance(solver):
    Z, off = bc.Covariance("Z", 4), bc.Variable("off", 4, binary=True)
    problem = bc.Problem(
        bc.minimize(bc.power(Z)),
        heard=bc.received(H[:, 0], Z) >= 1e-13,
        on=bc.antenna_power(Z) <= 1e3 * (1 - off),
        chains=off.sum() >= 2,
    )
    best = 1e-13 / np.sort(abs(H[:, 0]) ** 2)[2:].sum()
    assert bc.solve(problem, solver).objective == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("as_rows", [False, True])
def test_a_solvers_residue_below_zero_passes(as_rows):
    p = bc.Variable("p", 3, real=True, bounds=None if as_rows else (0, None))
    problem = bc.Problem(
        bc.maximize(bc.rate([1, 1, 0.01 if as_rows else 1e6] * p).sum() + bc.sqrt(p[0])),
        budget=p.sum() <= 1,
        signs=p >= 0 if as_rows else None,
    )
    assert bc.verify(problem, [0.5, 0.5, -1e-10], bound="none").feasible
    assert not bc.verify(problem, [0.5, 0.5, -1e-3], bound="none").feasible


@pytest.mark.parametrize("budget", [5, 100])
@pytest.mark.parametrize("weak", [1e-3, 1e-6, 1e-9])
def test_a_small_row_in_a_stack_counts_as_it_does_alone(weak, budget):
    rng, X = np.random.default_rng(0), bc.Variable("X", (3, 2))
    G, g = bc.rayleigh(rng, 3, 2), weak * bc.rayleigh(rng, 3)
    goal, floor = bc.minimize(bc.power(X)), bc.sinr(G, X, 1.0) >= 2
    leak, limit = abs(g.conj() @ X.sum(1)) ** 2, 0.01 * weak**2
    alone = bc.solve(bc.Problem(goal, floor=floor, leak=leak <= limit), "local")
    rows = bc.stack([bc.power(X), leak]) <= [budget, limit]
    stacked = bc.solve(bc.Problem(goal, floor=floor, rows=rows), "sdr")
    assert alone.feasible and alone.objective < budget
    assert stacked.bound == pytest.approx(alone.objective, rel=1e-4)


@pytest.mark.parametrize("solver", ["sdr", "auto", "fa", "local"])
def test_a_null_in_powers_is_met_in_amplitudes(solver):
    (h, g), Q = bc.rayleigh(np.random.default_rng(2), 2, 3), bc.Covariance("Q", 3)
    problem = bc.Problem(
        bc.maximize(h.conj() @ Q @ h), null=g.conj() @ Q @ g == 0, budget=bc.power(Q) <= 1
    )
    best = np.linalg.norm(h) ** 2 - abs(np.vdot(g, h)) ** 2 / np.linalg.norm(g) ** 2
    result = bc.solve(problem, solver)
    assert best * (1 - 1e-4) <= result.objective <= best * (1 + 1e-8) <= result.bound * (1 + 1e-8)


def test_the_optimum_is_preferred_to_a_point_beyond_its_bound():
    x = bc.Variable("x", real=True)
    best = Best(bc.Problem(bc.maximize(bc.exp(1000 * x)), limit=x <= 0.1))
    best.offer({"x": np.array(0.1 * (1 + 4e-7))})
    best.hold_to(np.exp(100))
    assert best.offer({"x": np.array(0.1)})


@pytest.mark.parametrize("in_powers", [False, True])
@pytest.mark.parametrize("target_db", [5, 20])
def test_the_relaxation_with_a_null_is_that_in_its_null_space(target_db, in_powers):
    g = 1e-5 * bc.rayleigh(np.random.default_rng(3), 4)
    unheard = np.linalg.svd(g[:, None]).U[:, 1:]
    inside = bc.load_problem("classic", H=unheard.conj().T @ H, noise_w=1e-13, sinr_db=target_db)
    problem = bc.Problem(
        bc.minimize(bc.power(W)),
        sinr=bc.sinr(H, W, 1e-13) >= bc.from_db(target_db),
        null=(g.conj() @ bc.gram(W) @ g if in_powers else g.conj() @ W) == 0,
    )
    result = bc.solve(problem, "sdr")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(bc.solve(inside, "duality").objective, rel=1e-5)
