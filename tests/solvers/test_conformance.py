"""Every solver on every problem: verified, or skipped with a reason."""

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.catalogue.registry import _built_in, get_solver

SOLVERS = [*(s for s in sorted(_built_in("solver")) if not get_solver(s).external), "fa+local"]
BRIEF = {"evaluations": 600, "starts": 2, "rounds": 2, "samples": 50, "nodes": 50}
PRINTED = ("fa-paper", "duality-paper")  # known to miss their constraints
MAY_FIND_NOTHING = ("mrt", "zf", "rzf", "random", "de", "pso", "cma-es")
SMALL = {"elements": 6, "direct_loss_db": 95}
# These have no tables of powers, or are slow on them; tests/problems/test_field.py checks them.
ON_THE_GRAPH = (
    *("active-ris", "bd-ris", "energy-efficiency", "hybrid", "isac-crb", "mimo-sum-rate"),
    *("multicell", "noma", "robust", "rsma", "secrecy-rate", "star-ris"),
)
NAMES = sorted(set(_built_in("problem")) - set(ON_THE_GRAPH))
VARIANTS = [
    ("classic", {"csi": "statistical", "fading": "angular", "sinr_db": 0}),
    ("cognitive", {"csi": "instantaneous", "antenna_power_w": 1.0}),
    ("max-min", {"antenna_power_w": 2.0, "fading": "rician"}),
    ("multicast", {"groups": 2, "users": 4}),
    ("sum-rate", {"antenna_power_w": 3.0, "weights": [1, 2, 0]}),
    ("sum-rate", {"csi": "statistical", "fading": "rician"}),
    ("ris-power", {"elements": 6}),
    ("ris-power", {"elements": 4, "bits": 2}),
    ("ris-wpt", {"elements": 4, "bits": 1, "antenna_power_w": 0.4, "users": 3}),
    ("ris-sum-rate", {"elements": 3, "bits": 1, "fading": "rician"}),
]
CASES = [
    *((name, SMALL if "ris" in name else {}) for name in NAMES),
    *(pytest.param(*variant, marks=pytest.mark.slow) for variant in VARIANTS),
]


@pytest.mark.parametrize(("name", "settings"), CASES, ids=str)
def test_every_solver_is_verified_or_skipped(name, settings):
    for seed in (1, 2):
        problem = bc.load_problem(name, seed=seed, **settings)
        for solver in SOLVERS:
            method = get_solver(solver)
            options = {key: value for key, value in BRIEF.items() if key in method.options}
            options = {} if solver == "fa" else options  # its defaults promise a feasible point
            result = bc.solve(problem, solver, seed=seed, **options)
            if reason := method.declines(problem):
                assert (result.status, result.message) == ("skipped", reason)
                continue
            assert result.status in ("optimal", "feasible", "no_feasible_point"), result
            assert result.feasible or solver in (*PRINTED, *MAY_FIND_NOTHING), result
            assert result.wall_s == pytest.approx(
                result.compile_s + result.solve_s + result.round_s
            )
            if result.feasible:
                assert problem.sign * (result.objective - result.bound) >= -1e-6 * result.bound, (
                    result
                )
                assert result.gap_db >= 0
            else:
                assert result.gap_db is None
            if seed == 1 and solver != "auto":
                again = bc.solve(problem, solver, seed=seed, **options)
                assert all(np.array_equal(again.point[key], x) for key, x in result.point.items())


@pytest.mark.parametrize(
    ("name", "chosen"),
    [
        ("classic", "duality"),
        ("cognitive", "sdr"),
        ("multicast", "sdr+local"),
        ("sum-rate", "local"),
    ],
)
def test_auto_says_what_it_chose(name, chosen):
    assert bc.solve(bc.load_problem(name)).message.startswith(f"auto chose {chosen}:")
