from itertools import product

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.result import TRACE_OBJECTIVE


@pytest.mark.parametrize(("name", "convex"), [("ris-power", "ao"), ("ris-wpt", "sca")])
@pytest.mark.slow
def test_convex_and_firefly_routes_come_close_to_ten_quasi_newton_starts(name, convex):
    gaps = []
    for trial, (antennas, elements) in enumerate([*product((3, 8), (20, 30))] * 5):
        problem = bc.load_problem(name, antennas=antennas, elements=elements, trial=trial)
        local, *others = (bc.solve(problem, s, bound="none") for s in ("local", convex, "fa"))
        assert local.feasible and all(result.feasible for result in others)
        gaps.append([problem.sign * 10 * np.log10(r.objective / local.objective) for r in others])
    assert np.median(gaps, axis=0).max() <= 0.2


def test_ao_never_gets_worse_and_beats_the_printed_method():
    problem = bc.load_problem("ris-power")
    ao, printed = bc.solve(problem, "ao"), bc.solve(problem, "ao-paper")
    assert (np.diff(ao.trace[:, TRACE_OBJECTIVE]) <= 0).all() and ao.trace[
        -1, TRACE_OBJECTIVE
    ] == pytest.approx(ao.objective)
    assert printed.feasible and printed.iterations == 10 and printed.gap_db > ao.gap_db + 1


@pytest.mark.parametrize("name", ["ris-power", "ris-wpt"])
def test_the_closed_form_beam_steps_match_the_cvxpy_ones(name):
    problem = bc.load_problem(name, elements=5)
    fast, reference = (bc.solve(problem, "ao", starts=1, beam_step=s) for s in ("auto", "sdp"))
    assert "sdr" in reference.message and "sdr" not in fast.message
    assert fast.objective == pytest.approx(reference.objective, rel=1e-4)


def two_user_power(H, target):
    """Least power at unit noise for two users with one target, in closed form."""
    K = H.conj().T @ H
    a, b = K.diagonal().real
    apart = 1 - abs(K[0, 1]) ** 2 / (a * b)
    return (
        (1 / a + 1 / b)
        * (target - 1 + np.sqrt((target - 1) ** 2 + 4 * apart * target))
        / (2 * apart)
    )


@pytest.mark.parametrize(("name", "convex"), [("ris-power", "ao"), ("ris-wpt", "sca")])
def test_one_bit_phases_against_exhaustive_search(name, convex):
    gaps = []
    for trial in range(5):
        problem = bc.load_problem(name, elements=10, bits=1, trial=trial)
        data = problem.data
        channels = [data["H"] @ (data["g"] * np.c_[list(t)]) for t in product((1, -1), repeat=10)]
        if name == "ris-wpt":
            best = max(np.linalg.norm(H, 2) ** 2 for H in channels)
        else:
            best = min(two_user_power(H / data["noise_w"] ** 0.5, 10) for H in channels)
        results = [bc.solve(problem, solver, bound="tight") for solver in (convex, "local", "fa")]
        assert all(r.feasible and problem.sign * (best - r.bound) >= 0 for r in results)
        gaps.append([problem.sign * 10 * np.log10(r.objective / best) for r in results])
    assert np.min(gaps) >= -1e-6
    assert (np.median(gaps, axis=0) <= 0.01).all()


def test_ao_meets_antenna_limits_that_random_phases_cannot():
    free = bc.solve(bc.load_problem("ris-power"), "ao", bound="none")
    limit = 0.9 * np.max(np.sum(np.abs(free.point["W"]) ** 2, axis=1))
    problem = bc.load_problem("ris-power", antenna_power_w=limit)
    ao, local = (bc.solve(problem, name, starts=3) for name in ("ao", "local"))
    assert ao.feasible and ao.objective == pytest.approx(local.objective, rel=0.02)
