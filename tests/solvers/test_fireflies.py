import numpy as np
import pytest

import beamcompare as bc
from beamcompare.compilers.penalty.kernels.noise import add_noise, seeded


@pytest.mark.parametrize(
    ("name", "settings", "limit_db"),
    [
        ("classic", {"antennas": 4, "users": 4}, 0.001),
        ("classic", {"antennas": 8, "users": 2}, 0.001),
        ("cognitive", {}, 0.005),
        ("cognitive", {"csi": "instantaneous"}, 0.005),
    ],
    ids=str,
)
@pytest.mark.slow
def test_fa_is_feasible_and_close_over_twenty_draws(name, settings, limit_db):
    results = [
        bc.solve(bc.load_problem(name, trial=t, **settings), "fa", seed=t) for t in range(20)
    ]
    assert all(result.feasible for result in results)
    assert np.median([result.gap_db for result in results]) <= limit_db


def loss_db(problem, result, reference):
    assert result.feasible, result
    return problem.sign * 10 * np.log10(result.objective / reference)


def test_fa_solves_the_barely_feasible_case():
    problem = bc.load_problem("cognitive", primary_spread_deg=2)
    bound = bc.solve(problem, "sdr").bound
    results = [bc.solve(problem, "fa", seed=seed, bound="none") for seed in range(6)]
    assert max(loss_db(problem, result, bound) for result in results) < 0.1


@pytest.mark.parametrize("name", ["ris-power", "ris-wpt", "ris-sum-rate"])
@pytest.mark.parametrize("elements", [20, pytest.param(64, marks=pytest.mark.slow)])
def test_fa_keeps_up_with_ao_on_one_bit_phases(name, elements):
    problem = bc.load_problem(name, bits=1, elements=elements)
    ao, fa = (bc.solve(problem, solver, bound="none") for solver in ("ao", "fa"))
    assert loss_db(problem, fa, ao.objective) < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("noise_w", [100, 1e-4])
@pytest.mark.parametrize("name", ["noma", "rsma", "energy-efficiency", "isac-crb"])
def test_fa_meets_floors_near_the_most_that_all_can_have(name, noise_w):
    link = {"noise_w": noise_w, "power_w": 10, "users": 3}
    if name in ("noma", "rsma"):
        most = bc.solve(bc.load_problem(name, **link), "local", starts=2, bound="none").objective
        floors = {"objective": "sum-rate", "min_rate": 0.95 * most}
    else:
        most = bc.solve(bc.load_problem("max-min", **link), bound="none").objective
        floors = {"sinr_db": 10 * np.log10(0.9 * most)}
    assert bc.solve(bc.load_problem(name, **link, **floors), "fa", bound="none").feasible


@pytest.mark.parametrize(
    "settings",
    [{"trial": 1, "noise_w": 0.1, "sinr_db": 14}, {"users": 4, "noise_w": 1e-5, "sinr_db": 45}],
    ids=str,
)
def test_fa_leaves_a_budget_that_it_needed_only_to_become_feasible(settings):
    problem = bc.load_problem("energy-efficiency", seed=1, **settings)
    local, fa = (bc.solve(problem, solver, bound="none") for solver in ("local", "fa"))
    assert np.sum(np.abs(local.point["W"]) ** 2) < 9.5
    assert loss_db(problem, fa, local.objective) < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_fa_meets_several_equalities_at_the_optimum(seed):
    H, W = bc.rayleigh(np.random.default_rng(seed), 6, 3), bc.Variable("W", (6, 3))
    ratios, goal = bc.sinr(H, W, 1.0), bc.minimize(bc.power(W))
    least = bc.solve(bc.Problem(goal, sinr=ratios >= 5), "duality").objective
    problem = bc.Problem(goal, sinr=ratios == 5)
    assert loss_db(problem, bc.solve(problem, "fa", seed=seed, bound="none"), least) < 0.1


def test_fa_selects_the_strongest_antennas():
    h, w = bc.rayleigh(np.random.default_rng(0), 8, 1), bc.Variable("w", 8)
    on = bc.Variable("on", 8, binary=True)
    problem = bc.Problem(
        bc.maximize(bc.received(h, w).sum()),
        budget=bc.power(w) <= 1,
        off=bc.antenna_power(w) <= on,
        count=on.sum() <= 3,
    )
    best = np.sort(np.abs(h.ravel()) ** 2)[-3:].sum()
    assert loss_db(problem, bc.solve(problem, "fa", bound="none"), best) < 0.01


@pytest.mark.parametrize("fast", [True, False])
@pytest.mark.parametrize("evaluations", [1, 3, 21, 1013])
def test_fa_spends_exactly_its_budget(evaluations, fast):
    result = bc.solve(bc.load_problem("max-min"), "fa", evaluations=evaluations, fast=fast)
    assert result.feasible and result.evaluations == result.trace[-1, 0] == evaluations


@pytest.mark.parametrize(
    "option", [{"beta": 0.0}, {"gamma": 1e9}, {"alpha": 1e-9}, {"final_alpha": 10.0}], ids=str
)
def test_fa_needs_its_attraction_and_its_steps(option):
    problem = bc.load_problem("max-min")
    usual, hampered = (bc.solve(problem, "fa", evaluations=2000, **o) for o in ({}, option))
    assert usual.gap_db < 0.05 and hampered.gap_db > 2 * usual.gap_db


def test_fa_learns_a_scale_per_unknown_where_there_are_too_many_for_a_full_shape():
    x = bc.Variable("x", 170, real=True, scale=1.0)
    problem = bc.Problem(bc.minimize(1 + ((x - 1) ** 2 * np.logspace(0, 4, 170)).sum()))
    assert bc.solve(problem, "fa", evaluations=60_000, bound="none").objective < 1.01


def test_fa_uses_no_convex_solver_and_no_gradient(monkeypatch):
    for target in (
        "compilers.convex.backends.solve",
        "bounds.uplink.iterate",
        "compilers.penalty.kernels.merit.merit",
        "compilers.convex.allocation.allocate",
    ):
        monkeypatch.setattr(f"beamcompare.{target}", None)
    assert bc.solve(bc.load_problem("cognitive"), "fa", bound="none", evaluations=5000).feasible


@pytest.mark.parametrize("solver", ["fa", "fa-paper", "cma-es", "pso", "de", "random"])
def test_heuristics_keep_to_one_budget_and_trace_it(solver):
    problem = bc.load_problem("max-min")
    result, other = (bc.solve(problem, solver, evaluations=1000, seed=seed) for seed in (0, 1))
    assert result.evaluations == result.trace[-1, 0] == 1000
    assert result.trace[-1, 2] == pytest.approx(result.objective)
    assert other.objective != result.objective


def test_rivals_beat_random_search():
    problem = bc.load_problem("sum-rate")
    floor, *rivals = (
        bc.solve(problem, s, evaluations=3000) for s in ("random", "cma-es", "pso", "de")
    )
    assert all(rival.objective > floor.objective for rival in rivals)


def test_a_target_ends_the_search():
    problem = bc.load_problem("cognitive")
    result = bc.solve(problem, "fa", target=0.09)
    assert result.objective <= 0.09 and result.evaluations < 10_000


def test_fa_paper_is_algorithm_1_line_by_line():
    problem, size, beta = bc.load_problem("ris-wpt", elements=4), 6, {"W": 1.0, "theta": 0.5}
    form = bc.penalty_form(problem, repair=False, precondition=False, si_units=True)
    state, X = seeded(np.random.default_rng(5)), np.zeros((size, form.size))
    add_noise(X.reshape(-1), 1.0, True, state)

    def cost(z, n):
        W, theta = form.point(z).values()
        h = problem.data["H"] @ (problem.data["g"] * theta[:, None])
        penalty = max(0, np.sum(abs(W) ** 2) - 1) ** 2 + np.sum((abs(theta) - 1) ** 2)
        return -np.sum(abs(h.conj().T @ W) ** 2) + n**2 * penalty

    X = np.array(sorted(X, key=lambda z: cost(z, 1)))
    for n in range(1, 9):
        for i, j in np.ndindex(size, size):
            if cost(X[j], n) < cost(X[i], n):
                for name, span in (("W", slice(0, 12)), ("theta", slice(12, None))):
                    step = X[j, span] - X[i, span]
                    X[i, span] += beta[name] * np.exp(-step @ step) * step
                    add_noise(X[i, span], 0.9 * 0.9**n, True, state)
        X = np.array(sorted(X, key=lambda z, n=n: cost(z, n)))

    result = bc.solve(
        problem, "fa-paper", seed=5, population=size, generations=8, **{"beta.theta": 0.5}
    )
    assert len(result.trace) == 8
    for name, expected in form.point(X[0]).items():
        assert result.point[name] == pytest.approx(expected)
