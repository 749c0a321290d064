"""Each fast path agrees with the general route, on every built-in problem that has one."""

from pkgutil import iter_modules

import numpy as np
import pytest
from beamcompare.solvers._descent import tables

import beamcompare as bc
from beamcompare import problems
from beamcompare.catalogue.registry import get_solver
from beamcompare.compilers.convex.general_relaxation import GeneralRelaxation
from beamcompare.compilers.convex.relaxation import Relaxation
from beamcompare.compilers.penalty.table_costs import TableCosts

BUILT_IN = [m.name.replace("_", "-") for m in iter_modules(problems.__path__) if m.name[0] != "_"]

# Every problem is in one list, and a test holds it to the routes of that list.
RELAXED_IN_TABLES = ["classic", "cognitive", "isac", "max-min", "multicast", "secure", "swipt"]
COMPILED_ONLY = ["ris-power", "ris-sum-rate", "ris-wpt", "sum-rate"]
GENERAL_ONLY = [
    "active-ris",
    "bd-ris",
    "energy-efficiency",
    "hybrid",
    "isac-crb",
    "mimo-sum-rate",
    "multicell",
    "noma",
    "robust",
    "rsma",
    "secrecy-rate",
    "star-ris",
]
COMPILED = RELAXED_IN_TABLES + COMPILED_ONLY


@pytest.fixture
def routes(monkeypatch):
    """The routes that have been taken, in a list that the test may clear."""
    taken = []

    def watch(owner, name, route):
        original = getattr(owner, name)

        def watched(*arguments, **options):
            taken.append(route)
            return original(*arguments, **options)

        monkeypatch.setattr(owner, name, watched)

    watch(Relaxation, "__init__", "tables")
    watch(TableCosts, "__init__", "tables")
    watch(tables, "descend_tables", "tables")
    watch(GeneralRelaxation, "__init__", "general")
    return taken


def both_ways(routes, problem, solver, start=None):
    """The results with and without `fast`, each checked to have gone its own way."""

    def solved(fast):
        def run(problem, rng):
            options = {"fast": fast} | ({"start": start} if start else {})
            return get_solver(solver).run(problem, rng, options)

        return bc.solve(problem, run, bound="none")

    general = solved(fast=False)
    assert "tables" not in routes
    routes.clear()
    fast = solved(fast=True)
    assert set(routes) == {"tables"}
    assert fast.feasible and general.feasible
    return fast, general


def test_every_built_in_problem_is_listed():
    assert sorted(BUILT_IN) == sorted(COMPILED + GENERAL_ONLY)


@pytest.mark.parametrize("name", COMPILED_ONLY + GENERAL_ONLY)
def test_no_fast_path_goes_without_its_comparison(name, routes):
    problem = bc.load_problem(name)
    bc.solve(problem, "sdr", bound="none")
    assert "tables" not in routes
    if name in GENERAL_ONLY:
        assert not bc.penalty_form(problem).compiled
        bc.solve(problem, "local", starts=1, iterations=1, bound="none")
        assert "tables" not in routes


@pytest.mark.parametrize("name", RELAXED_IN_TABLES)
def test_sdr_has_the_same_point_and_bound(name, routes):
    fast, general = both_ways(routes, bc.load_problem(name), "sdr")
    assert general.bound == pytest.approx(fast.bound, rel=1e-5)
    # Where the relaxation is not exact, each route draws its own random points.
    rounding = 1e-5 if fast.status == "optimal" else 0.05
    assert general.objective == pytest.approx(fast.objective, rel=rounding)


def test_a_level_does_not_lead_sdr_back_to_the_tables(routes):
    H = bc.rayleigh(np.random.default_rng(0), 3, 2)
    W, t = bc.Variable("W", (3, 2)), bc.Variable("t", real=True)
    problem = bc.Problem(bc.maximize(t), level=bc.sinr(H, W, 0.1) >= t, budget=bc.power(W) <= 1)
    fast, general = both_ways(routes, problem, "sdr")
    assert (general.objective, general.bound) == pytest.approx((fast.bound,) * 2, rel=1e-5)


@pytest.mark.parametrize("name", COMPILED)
def test_local_ends_at_the_same_objective_from_the_same_start(name, routes):
    problem, rng = bc.load_problem(name), np.random.default_rng(0)
    best = bc.solve(problem, "local", bound="none").point
    # Far from one optimum, two descents may fairly end at different ones.
    start = {key: x * np.exp(0.1j * rng.standard_normal(x.shape)) for key, x in best.items()}
    start |= {v.name: 1.1 * best[v.name] for v in problem.variables if isinstance(v, bc.Covariance)}
    routes.clear()
    fast, general = both_ways(routes, problem, "local", start)
    assert general.objective == pytest.approx(fast.objective, rel=1e-4)


@pytest.mark.parametrize("name", COMPILED)
def test_the_penalty_forms_give_equal_points_equal_scores(name):
    problem, rng = bc.load_problem(name), np.random.default_rng(0)
    fast, general = (bc.penalty_form(problem, fast=flag, repair=False) for flag in (True, False))
    assert fast.compiled and not general.compiled
    best = fast.encode(bc.solve(problem, "local", bound="none").point)
    verdicts = set()
    for z in [*np.outer([0.99, 1.01], best), *rng.standard_normal((6, fast.size))]:
        objective, violation = np.ravel(fast.scores(z))
        same_objective, same_violation = np.ravel(general.scores(general.encode(fast.point(z))))
        assert same_objective == pytest.approx(objective, rel=1e-8, abs=0)
        assert (same_violation > 0) == (violation > 0)  # each measures it in its own units
        verdicts.add(violation > 0)
    assert True in verdicts
