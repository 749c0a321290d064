import subprocess
import sys
import threading

import numpy as np
import pytest

import beamcompare as bc

SCRIPT = """
import numpy as np
import beamcompare as bc

print("started")
GAIN = 3.0

@bc.problem("toy", scenario=lambda rng: {"H": np.ones((2, 1))})
def toy(H, budget_w=100.0):
    W = bc.Variable("W", H.shape)
    return bc.Problem(bc.maximize(bc.received(H, W)), budget=bc.power(W) <= budget_w)

@bc.solver("scaled")
def scaled(problem):
    return GAIN * problem.data["H"]

study = {"problem": "toy", "solvers": ["scaled"], "trials": 1}
print(round(bc.run(study, out="out").objective[0]))
GAIN = 4.0
print(round(bc.run(study, out="out").objective[0]))
"""


@pytest.mark.parametrize("from_file", [True, False], ids=["script", "no source, as a notebook"])
@pytest.mark.slow
def test_a_script_needs_no_guard_and_gets_nothing_stale(tmp_path, from_file):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, *(["script.py"] if from_file else ["-c", SCRIPT])]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["started", "36", "64"], done.stderr
    assert "started" not in done.stderr


def test_compare_solves_one_problem_with_each_solver():
    def matched(problem, gain=1.0):
        return gain * problem.data["H"]

    problem = bc.load_problem("classic", H=np.eye(2), sinr_db=0, noise_w=1.0)
    table = bc.compare(problem, ["duality", matched], options={"matched": {"gain": 10.0}})
    assert table["solver"].tolist() == ["duality", "matched"]
    np.testing.assert_allclose(table["objective"], [2, 200], rtol=1e-5)
    np.testing.assert_allclose(table["gap_db"], [0, 20], atol=1e-4)
    with pytest.raises(bc.InputError, match="did you mean 'seed'"):
        bc.compare(problem, ["duality"], sed=1)
    with pytest.raises(bc.InputError, match="share a name"):
        bc.compare(problem, [lambda problem: np.eye(2), lambda problem: 2 * np.eye(2)])


def test_a_function_that_cannot_travel_is_refused_with_the_fix():
    lock = threading.Lock()

    def guarded(problem):
        with lock:
            return problem.data["H"]

    with pytest.raises(bc.InputError, match="under `plugins`"):
        bc.compare("classic", [guarded])


def test_numpy_values_ranges_and_tuples_are_the_same_study_as_plain_ones(tmp_path, assert_same):
    def compare(trials, antennas, sinr_db, users, noise_dbm):
        sweep = {"sinr_db": sinr_db, "users": users, "noise_dbm": noise_dbm}
        keys = {"scenario": {"antennas": antennas}, "sweep": sweep, "bound": "none"}
        return bc.compare("classic", ("zf",), trials=trials, jobs=1, out=tmp_path, **keys)

    table = compare(np.int64(1), np.array(6), np.arange(0, 10, 5), range(2, 4), (np.float32(-90),))
    assert table["feasible"].tolist() == [True] * 4
    assert bc.load_results(tmp_path).studies[0].scenario == {"antennas": 6}
    assert_same(table, compare(1, 6, [0, 5], [2, 3], [-90.0]))


def test_a_scenario_value_given_to_compare_is_sent_to_the_scenario():
    with pytest.raises(bc.InputError, match=r'scenario=\{"users": '):
        bc.compare("classic", ["zf"], users=3)


def test_compare_on_a_declared_problem_explains_its_missing_data():
    def matched(problem):
        return problem.data["H"]

    W = bc.Variable("W", (2, 2))
    problem = bc.Problem(bc.minimize(bc.power(W)), sinr=bc.sinr(np.eye(2), W, 1.0) >= 1)
    (message,) = bc.compare(problem, [matched], bound="none")["message"]
    assert "problem.data['H'] = H" in message and "KeyError" not in message
    problem.data["H"] = np.eye(2)
    assert bc.compare(problem, [matched], bound="none")["objective"].tolist() == [2]
