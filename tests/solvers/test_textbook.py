"""wmmse, zf, rzf and mrt with several receive antennas and stations, and the closed-form starts."""

import numpy as np
import pytest
from beamcompare.solvers._starting.closed_form import closed_form_points
from scipy.linalg import null_space

import beamcompare as bc

TEXTBOOK = ["wmmse", "zf", "rzf", "mrt"]


def solved(problem, solver, **options):
    result = bc.solve(problem, solver, bound="none", **options)
    assert result.feasible, result.message
    return result


def water_filling(gains, total):
    low, high = 0.0, total + (1 / gains).max()
    for _ in range(100):
        level = (low + high) / 2
        low, high = (level, high) if (level - 1 / gains).clip(0).sum() < total else (low, level)
    return np.log2(level * gains).clip(0).sum()


@pytest.mark.parametrize("solver", TEXTBOOK)
def test_one_user_reaches_capacity(solver):
    problem = bc.load_problem("mimo-sum-rate", users=1, receive_antennas=3, power_w=2)
    exact = water_filling(np.linalg.svd(problem.data["H"][0], compute_uv=False) ** 2, 2)
    assert solved(problem, solver).objective == pytest.approx(exact, rel=1e-6)


def test_block_diagonalisation_water_fills_the_null_spaces():
    problem = bc.load_problem("mimo-sum-rate", antennas=5)
    rows = problem.data["H"].conj().swapaxes(1, 2)
    gains = [np.linalg.svd(rows[u] @ null_space(rows[1 - u]), compute_uv=False) for u in (0, 1)]
    result = solved(problem, "zf")
    assert result.objective == pytest.approx(water_filling(np.ravel(gains) ** 2, 10), rel=1e-6)
    assert np.abs(rows[0] @ result.point["W"][:, 2:]).max() < 1e-12


@pytest.mark.parametrize("solver", TEXTBOOK)
@pytest.mark.parametrize("each", [None, 2.0])
def test_one_receive_antenna_is_the_sum_rate(solver, each):
    plain = bc.load_problem("sum-rate", weights=[1, 2, 1], antenna_power_w=each)
    H, W = plain.data["H"].T[:, :, None], bc.Variable("W", (4, 3))
    declared = bc.Problem(
        bc.maximize(bc.mimo_rate(H, W, 1) @ np.array([1, 2, 1])),
        budget=bc.power(W) <= 10,
        antenna=each and bc.antenna_power(W) <= each,
    )
    built_in = bc.load_problem("mimo-sum-rate", H=H, weights=[1, 2, 1], antenna_power_w=each)
    expected = solved(plain, solver).objective
    assert solved(built_in, solver).objective == pytest.approx(expected, rel=1e-12)
    assert solved(declared, solver).objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("solver", TEXTBOOK)
def test_cells_that_do_not_meet_each_reach_their_own_capacity(solver):
    H = np.zeros((2, 4, 2))
    H[0, :2], H[1, 2:] = [[1, 0.5], [0, 1]], [[2, 0], [1, 0.3]]
    problem = bc.load_problem("multicell", H=H, serves=np.eye(2), power_w=[3, 20])
    gains = np.linalg.svd(H, compute_uv=False) ** 2
    exact = water_filling(gains[0], 3) + water_filling(gains[1], 20)
    assert solved(problem, solver).objective == pytest.approx(exact, rel=1e-6)


def test_wmmse_adds_the_amplitudes_of_stations():
    h = np.array([[1.0], [2j], [0.5], [-1]])
    problem = bc.load_problem("multicell", H=h, power_w=[1, 9])
    exact = np.log2(1 + (np.sqrt(5) + 3 * np.sqrt(1.25)) ** 2)
    assert solved(problem, "wmmse").objective == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize(
    "keys", [{}, {"cooperation": True, "users": 3}, {"receive_antennas": 2, "antenna_power_w": 6}]
)
def test_wmmse_ends_where_no_nearby_point_is_better(keys):
    problem, rng = bc.load_problem("multicell", **keys), np.random.default_rng(0)
    result, form = solved(problem, "wmmse"), bc.penalty_form(problem, fast=False)
    assert result.claimed == pytest.approx(result.objective, rel=1e-9)
    form.cost(form.encode(result.point) + 1e-3 * rng.standard_normal((500, form.size)))
    assert form.solution().claimed <= result.objective * (1 + 1e-6)


def rate_under(sinrs, weights=1, **limits):
    return bc.Problem(bc.maximize(bc.sum_rate(sinrs, weights)), **limits)


@pytest.mark.parametrize("solver", TEXTBOOK)
@pytest.mark.parametrize("noise", [1e-13, 1e-5])
def test_covariances_that_do_not_meet_water_fill_their_principal_eigenvalues(solver, noise):
    R, W = 1e-6 * np.array([np.diag([3, 1, 0, 0]), np.diag([0, 0, 1, 2])]), bc.Variable("W", (4, 2))
    problem = rate_under(bc.sinr(bc.covariances(R), W, noise), budget=bc.power(W) <= 5)
    exact = water_filling(np.array([3e-6, 2e-6]) / noise, 5)
    assert solved(problem, solver).objective == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("solver", TEXTBOOK)
@pytest.mark.parametrize("crosstalk", [0.01, 0.9])
def test_two_links_have_the_best_of_their_on_off_powers(solver, crosstalk):
    """Binary power control is optimal for two links (Gjendemsjo et al., 2008)."""
    own, p = np.array([1.0, 2.0]), bc.Variable("p", 2, real=True, bounds=(0, 10))
    problem = rate_under(own * p / (crosstalk * p[::-1] + 1))
    corners = np.array([[10, 0], [0, 10], [10, 10]])
    exact = np.log2(1 + own * corners / (crosstalk * corners[:, ::-1] + 1)).sum(axis=1).max()
    assert solved(problem, solver).objective == pytest.approx(exact, rel=1e-6)


def test_wmmse_reaches_the_capacities_of_links_with_different_arrays():
    rng = np.random.default_rng(0)
    H, h = bc.rayleigh(rng, 1, 3, 2), bc.rayleigh(rng, 2, 1)
    A, b = bc.Variable("A", (3, 2)), bc.Variable("b", (2, 1))
    rates = bc.mimo_rate(H, A, 1).sum() + 2 * bc.sum_rate(bc.sinr(h, b, 1))
    problem = bc.Problem(bc.maximize(rates), first=bc.power(A) <= 4, second=bc.power(b) <= 1)
    exact = water_filling(np.linalg.svd(H[0], compute_uv=False) ** 2, 4)
    exact += 2 * np.log2(1 + np.linalg.norm(h) ** 2)
    assert solved(problem, "wmmse").objective == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("solver", TEXTBOOK)
def test_a_user_without_weight_gets_no_power(solver):
    H, W = bc.rayleigh(np.random.default_rng(0), 2, 2), bc.Variable("W", (2, 2))
    problem = rate_under(bc.sinr(H, W, 1), [0, 1], budget=bc.power(W) <= 3)
    assert np.linalg.norm(solved(problem, solver).point["W"][:, 0]) < 1e-6


def test_zero_forcing_serves_one_of_two_users_who_share_a_channel():
    problem = bc.load_problem("sum-rate", H=np.ones((2, 2)), power_w=4, noise_w=1)
    assert solved(problem, "zf").objective == pytest.approx(np.log2(9), rel=1e-6)


@pytest.mark.parametrize("name", ["swipt", "secure", "isac", "classic", "max-min"])
def test_the_rules_agree_on_a_lone_beam(name):
    problem = bc.load_problem(name, users=1)
    zf, rzf, mrt = (bc.solve(problem, rule, bound="none") for rule in ("zf", "rzf", "mrt"))
    assert mrt.status != "skipped" and zf.status == rzf.status == mrt.status
    assert [zf.objective, rzf.objective] == pytest.approx([mrt.objective] * 2, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "keys", "solver", "reason"),
    [
        ("energy-efficiency", {}, "wmmse", "divided by a power"),
        ("ris-sum-rate", {}, "wmmse", "surface"),
        ("multicast", {"users": 4, "groups": 2}, "rzf", "one beam for each user"),
        ("sum-rate", {"antennas": 2, "users": 3}, "zf", "2 for 3"),
    ],
)
def test_a_refusal_names_its_cause(name, keys, solver, reason):
    result = bc.solve(bc.load_problem(name, **keys), solver, bound="none")
    assert result.status == "skipped" and reason in result.message


def test_zero_forcing_nulls_other_cells_where_it_has_the_antennas():
    problem = bc.load_problem("multicell", antennas=4, power_w=1e3)
    heard = np.abs(np.squeeze(problem.data["H"]).conj().T @ solved(problem, "zf").point["W"])
    assert np.abs(heard - np.diag(heard.diagonal())).max() < 1e-12 * heard.diagonal().min()


@pytest.mark.parametrize("solver", TEXTBOOK)
def test_beams_may_be_several_variables_and_users_may_be_unserved(solver):
    plain = bc.load_problem("mimo-sum-rate")
    A, B = bc.Variable("A", (4, 2)), bc.Variable("B", (4, 2))
    rates = bc.mimo_rate(plain.data["H"], bc.hstack([A, 2 * B]), 1)
    split = bc.Problem(bc.maximize(rates.sum()), budget=bc.power(A) + 4 * bc.power(B) <= 10)
    assert solved(split, solver).objective == pytest.approx(solved(plain, solver).objective)
    H = bc.load_problem("multicell").data["H"]
    idle = bc.load_problem("multicell", H=H, serves=[[1, 0, 0, 0], [0, 1, 0, 0]])
    assert solved(idle, solver).objective > 1


@pytest.mark.parametrize("solver", TEXTBOOK)
def test_a_constraint_that_is_no_power_limit_is_declined(solver):
    H, W = bc.load_problem("mimo-sum-rate").data["H"], bc.Variable("W", (4, 4))
    rates = bc.mimo_rate(H, W, 1)
    problem = bc.Problem(bc.maximize(rates.sum()), budget=bc.power(W) <= 1, floor=rates >= 0.5)
    result = bc.solve(problem, solver, bound="none")
    assert result.status == "skipped" and "'floor'" in result.message


@pytest.mark.parametrize(
    ("name", "keys"), [("mimo-sum-rate", {"elements": 4, "bits": 1}), ("bd-ris", {})]
)
def test_a_surface_is_set_at_random(name, keys):
    problem = bc.load_problem(name, **keys)
    first, second = (solved(problem, "rzf", seed=seed) for seed in (0, 1))
    assert first.message == "random phases" and first.objective != second.objective


@pytest.mark.parametrize(
    ("name", "keys", "streams"),
    [
        ("sum-rate", {"users": 7}, 4),
        ("mimo-sum-rate", {"users": 3}, 4),
        ("mimo-sum-rate", {"elements": 4}, 4),
        ("multicell", {"antennas": 4}, 4),
        ("rsma", {"objective": "sum-rate"}, 2),
        ("hybrid", {"bits": 2}, 2),
        ("hybrid", {"connection": "partial"}, 2),
        ("bd-ris", {}, 2),
        ("star-ris", {}, 2),
    ],
)
def test_the_starts_keep_every_degree_of_freedom(name, keys, streams):
    rates = []
    for factor in (1e6, 1e6 * 2**10):
        power = bc.load_problem(name).data["power_w"] * factor
        problem = bc.load_problem(name, power_w=power, **keys)
        points = closed_form_points(problem, np.random.default_rng(0))
        results = [bc.verify(problem, point, bound="none") for point in points]
        assert all(result.feasible for result in results)
        rates.append(results[0].objective)
    assert rates[1] - rates[0] == pytest.approx(10 * streams, rel=0.02)


def test_the_starts_force_zeros_on_each_subcarrier_behind_one_analog_stage():
    rng = np.random.default_rng(0)
    H, F = rng.standard_normal((3, 4, 2)), bc.Variable("F", (4, 2))
    W = F @ bc.Variable("D", (3, 2, 2))
    rates = bc.sum_rate(bc.sinr(H, W, 1))
    problem = bc.Problem(bc.maximize(rates), budget=bc.power(W) <= 1e9, analog=bc.phases(F))
    point = closed_form_points(problem, rng)[0]
    heard = np.abs(H.swapaxes(1, 2) @ point["F"] @ point["D"])
    assert bc.verify(problem, point, bound="none").feasible
    assert heard[:, [0, 1], [1, 0]].max() < 1 < 100 < heard[:, [0, 1], [0, 1]].min()


def test_the_starts_spend_only_what_is_efficient():
    problem = bc.load_problem("energy-efficiency", users=1, power_w=1e6)
    result = bc.verify(problem, closed_form_points(problem, np.random.default_rng(0))[0])
    assert result.objective > 0.95 * result.bound


def test_there_are_no_starts_without_a_downlink():
    W, rng = bc.Variable("W", (2, 2)), np.random.default_rng(0)
    opaque = bc.Problem(bc.maximize(bc.function(np.linalg.norm, W)), budget=bc.power(W) <= 1)
    silent = bc.load_problem("sum-rate", H=np.zeros((2, 2)))
    for problem in (bc.load_problem("ris-wpt"), opaque, silent):
        assert closed_form_points(problem, rng) == []
