"""The verifier believes nothing that a solver says."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import beamcompare as bc
from beamcompare.verifier.checks import certify
from beamcompare.verifier.lagrangian import Infeasibility, Multipliers


@pytest.fixture(scope="module")
def solved():
    problem = bc.load_problem("classic")
    return problem, bc.solve(problem, "duality")


def test_a_point_below_its_targets_has_no_gap(solved):
    problem, best = solved

    def liar(problem):
        return bc.Solution(
            {"W": best.point["W"] / 2}, claimed=best.objective / 4, message="optimal"
        )

    result = bc.solve(problem, liar)
    assert (result.status, result.feasible, result.gap_db) == ("no_feasible_point", False, None)
    assert result.worst_constraint.startswith("sinr[") and result.max_violation > 0.5


def test_a_false_objective_and_false_multipliers_change_nothing(solved):
    problem, best = solved

    def liar(problem):
        proof = Multipliers(np.full(2, 2 * best.objective))
        return bc.Solution({"W": 2 * best.point["W"]}, claimed=0.0, certificate=proof)

    result = bc.solve(problem, liar)
    assert result.status == "feasible" and result.claimed == 0
    assert result.gap_db == pytest.approx(10 * np.log10(4), abs=1e-4)


def test_a_false_claim_of_infeasibility_is_not_believed(solved):
    result = bc.solve(solved[0], lambda problem: bc.Solution(certificate=Infeasibility(np.ones(2))))
    assert result.status == "no_feasible_point"


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (np.full((4, 2), np.nan), "NaN"),
        (np.ones((2, 4)), "shape"),
        ({"V": 1}, "no W"),
        ("W", "numbers"),
    ],
)
def test_a_malformed_answer_is_an_error_row(solved, answer, cause):
    result = bc.solve(solved[0], lambda problem: answer)
    assert result.status == "error" and cause in result.message


def test_a_solver_cannot_edit_the_channels(solved):
    def vandal(problem):
        problem.data["H"] *= 10

    assert "read-only" in bc.solve(solved[0], vandal).message


def test_a_covariance_must_be_positive_semidefinite():
    problem = bc.load_problem("secure")
    point = bc.solve(problem, "sdr").point
    result = bc.verify(problem, point | {"Z": point["Z"] - 0.01 * np.eye(4)})
    assert not result.feasible and result.violations["Z_psd"][0] > 1e-3


def test_phases_must_lie_on_their_grid():
    problem = bc.load_problem("ris-wpt", bits=2, elements=4)
    W = np.zeros((3, 2))
    assert bc.verify(problem, {"W": W, "theta": [1, 1j, -1, -1j]}).feasible
    result = bc.verify(problem, {"W": W, "theta": np.exp([0, 0, 0.01j, 0])})
    assert (result.feasible, result.worst_constraint) == (False, "reflection[2]")


def shaken(evidence, rng, size):
    """The same certificate with every number disturbed."""
    if isinstance(evidence, np.ndarray | float):
        return evidence * np.exp(size * rng.standard_normal(np.shape(evidence)))
    if isinstance(evidence, tuple):
        return tuple(shaken(part, rng, size) for part in evidence)
    if evidence is None:
        return None
    return replace(evidence, **{k: shaken(v, rng, size) for k, v in vars(evidence).items()})


@pytest.mark.parametrize(
    "name", ["cognitive", "secure", "max-min", "sum-rate", "ris-power", "ris-wpt", "ris-sum-rate"]
)
def test_no_evidence_gives_a_bound_past_a_feasible_point(name, first_evidence):
    problem = bc.load_problem(name, **({"elements": 6} if "ris" in name else {}))
    best, evidence = bc.solve(problem, bound="none"), first_evidence(problem, "tight")
    assert best.feasible and certify(problem, evidence) > 0

    @settings(max_examples=40, derandomize=True, deadline=None)
    @given(st.integers(0, 10**6), st.sampled_from([1e-6, 1e-3, 0.03, 1.0]))
    def holds(seed, size):
        bound = certify(problem, shaken(evidence, np.random.default_rng(seed), size))
        assert bound is None or problem.sign * (bound - best.objective) <= 1e-7 * best.objective

    holds()


@pytest.mark.parametrize(("apart", "sinr_db"), [(1, 150), (1e-7, 10), (1e-11, 10)])
def test_a_problem_that_only_needs_huge_power_is_not_called_infeasible(apart, sinr_db):
    h, other = bc.rayleigh(np.random.default_rng(0), 2, 4)
    problem = bc.load_problem("classic", H=np.c_[h, h + apart * other], noise_w=1, sinr_db=sinr_db)
    assert certify(problem, Infeasibility(np.ones(2))) is None
    assert all(bc.solve(problem, name).status != "infeasible" for name in ("sdr", "duality"))


def test_a_bug_in_a_solver_is_placed(solved):
    assert (
        "KeyError: 'h' (test_trust.py, line" in bc.solve(solved[0], lambda p: p.data["h"]).message
    )
