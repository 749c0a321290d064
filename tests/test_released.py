"""Programs, command lines and files of the first release (commit bd73287) keep working.

That release passes every test here. It wrote released/: the starter, a store of two trials of it,
and the baseline of that store. Never regenerate them.
"""

import dataclasses
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import beamcompare as bc
from beamcompare.catalogue.registry import get_solver
from beamcompare.cli import main

NAMES = """Covariance InputError Problem Result Solution Unsupported Variable angular_covariance
antenna_power cascade compare covariances from_db from_dbm function load_problem load_results
maximize minimize minimum phases power problem rayleigh received rician run sinr solve solver
steering sum_rate verify"""
FIELDS = """problem solver seed status feasible max_violation worst_constraint objective bound
gap_db rank wall_s compile_s solve_s round_s iterations evaluations message claimed backend sense
unit gap_to"""
SEARCH = {"population": 6, "evaluations": 120, "seconds": 30, "target": 1e-9, "precondition": False}
OPTIONS = {  # each solver, a problem that it takes, and every option that it had
    **dict.fromkeys(["auto", "duality", "mrt", "rzf", "zf"], ("classic", {})),
    **dict.fromkeys(["cma-es", "de", "pso", "random"], ("classic", SEARCH)),
    "ao": ("ris-power", {"starts": 1, "iterations": 2, "beam_step": "sdp"}),
    "ao-paper": ("ris-power", {"rounds": 1, "samples": 5, "backend": "qics"}),
    "duality-paper": ("classic", {"iterations": 3}),
    "fa": ("classic", SEARCH | {"beta": 0.2, "gamma": 0.2, "alpha": 0.2, "final_alpha": 0.01}),
    "fa-paper": (
        "ris-power",
        {"population": 5, "generations": 2, "beta.theta": 0.5, "gamma": 0.5, "alpha": 0.5}
        | {"cooling": 0.8, "penalty": 2.0, "noise": "uniform", "init": "gaussian"}
        | {"init_scale": 0.5, "units": "scaled", "evaluations": 100, "seconds": 30},
    ),
    "local": ("classic", {"starts": 1, "iterations": 20}),
    "sca": ("ris-wpt", {"starts": 1, "iterations": 3}),
    "sdr": (
        "max-min",
        {"backend": "clarabel-direct", "samples": 0, "span": False, "real": False}
        | {"reduce_rank": False, "search": "bisection"},
    ),
    "wmmse": ("sum-rate", {"iterations": 3}),
}
DATA_FLAGS = """--set --seed --trials --plugin --bound --tolerance --json --data --variable --axes
--slice --imaginary --pairs --conjugate"""
FLAGS = {
    "bench": "--out --trials --jobs --scheduler --retry --dry-run --no-report",
    "check": "--baseline --update --allowance --all --junit --markdown",
    "export": "--out --trials",
    "inspect": "--problem",
    "list": "--plugin",
    "report": "--out",
    "solve": f"--solver --option --save {DATA_FLAGS}",
    "verify": f"--solution --solution-variable {DATA_FLAGS}",
}
NAMESAKES = """
import numpy as np
import beamcompare as bc

@bc.problem("robust", scenario=lambda rng: {"H": np.eye(2)})
def robust(H):
    W = bc.Variable("W", H.shape)
    return bc.Problem(bc.minimize(bc.power(W)), sinr=bc.sinr(H, W, 1.0) >= 1)

for gain, name in enumerate(["global", "file", "octave"], 2):
    bc.solver(name)(lambda problem, gain=gain: gain * problem.data["H"])

print(bc.solve(bc.load_problem("robust"), "global", bound="none").objective)
print(*bc.compare("robust", ["global", "file", "octave"], trials=1, jobs=1, bound="none").objective)
"""

rng = np.random.default_rng(0)
H, He, W0, root = (bc.rayleigh(rng, 4, n) for n in (3, 2, 3, 2))
Z0 = root @ root.conj().T
W, Z = bc.Variable("W", (4, 3)), bc.Covariance("Z", 4)
GAINS, POWER = abs(H.conj().T @ W0) ** 2, np.sum(abs(W0) ** 2)
SINR = np.diag(GAINS) / (GAINS.sum(1) - np.diag(GAINS) + 0.5)
JAMMING = np.diag(H.conj().T @ Z0 @ H).real
COLUMN = np.array([[1.0], [2.0], [3.0]])


def scored(objective, **constraints):
    """The verifier's result at W0 and Z0."""
    limits = {"w": bc.power(W) <= 1e3, "z": bc.power(Z) <= 1e3}
    problem = bc.Problem(objective, **limits, **constraints)
    return bc.verify(problem, {"W": W0, "Z": Z0}, bound="none")


@pytest.fixture
def released(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("released"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_names_and_record_fields_remain():
    assert set(NAMES.split()) <= set(bc.__all__)
    assert list(bc.Result(solver="a", status="error").record()) == FIELDS.split()


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (lambda: bc.power(W), POWER),
        (lambda: bc.power(W)[0], POWER),
        (lambda: bc.power(W).sum(), POWER),
        (lambda: np.array([2.0]) @ bc.power(W), 2 * POWER),
        (lambda: bc.power(W, Z) / 2 + 1, (POWER + np.trace(Z0).real) / 2 + 1),
        (lambda: bc.antenna_power(W, Z)[1], np.sum(abs(W0[1]) ** 2) + Z0[1, 1].real),
        (lambda: bc.received(H, W, beams=[0, 2])[-1], GAINS[2, [0, 2]].sum()),
        (lambda: bc.received(H[:, 0], W), GAINS[0].sum()),
        (lambda: bc.received(H, Z)[[0, 1]].sum(), JAMMING[:2].sum()),
        (lambda: [1, 2, 3] @ bc.received(H, W), [1, 2, 3] @ GAINS.sum(1)),
        (lambda: COLUMN.T @ bc.received(H, W), [1, 2, 3] @ GAINS.sum(1)),
        (lambda: (COLUMN * bc.received(H, W)).sum(), [1, 2, 3] @ GAINS.sum(1)),
        (lambda: (bc.received(H, W) + COLUMN).sum(), GAINS.sum() + 6),
        (lambda: bc.received(H, W)[0][0], GAINS[0].sum()),
        (lambda: bc.received(H, W)[0] / (bc.power(W) + 1), GAINS[0].sum() / (POWER + 1)),
        (lambda: bc.received(bc.covariances([Z0]), W), np.trace(W0.conj().T @ Z0 @ W0).real),
        (lambda: bc.sinr(H, W, 0.5)[1], SINR[1]),
        (lambda: bc.minimum(bc.sinr(H, W, np.full((3, 1), 0.5))), SINR.min()),
        (lambda: bc.minimum(values=bc.received(H, W)), GAINS.sum(1).min()),
        (lambda: bc.minimum(bc.sinr(H, W, 0.5) / COLUMN), (SINR / [1, 2, 3]).min()),
        (lambda: bc.sum_rate(bc.sinr(H, W, 0.5), COLUMN), [1, 2, 3] @ np.log2(1 + SINR)),
        (lambda: bc.sum_rate(bc.sinr(H, W, 0.5)[0]), np.log2(1 + SINR[0])),
        (
            lambda: bc.sinr(H, W, 0.5, groups=[0, 0, 1], jamming=Z)[1],
            GAINS[1, 0] / (GAINS[1, 1:].sum() + JAMMING[1] + 0.5),
        ),
        (lambda: bc.sinr(H, W, 0.5, groups="every")[4], SINR[1]),
        (lambda: bc.function(lambda W, Z: abs(W[0, 0] * Z[0, 0]), W, Z), abs(W0[0, 0] * Z0[0, 0])),
    ],
)
def test_expressions_keep_their_values(expression, value):
    assert scored(bc.maximize(expression())).objective == pytest.approx(value)


@pytest.mark.parametrize(
    ("constraint", "violations"),
    [
        (lambda: bc.received(H, W) <= COLUMN, GAINS.sum(1) / [1, 2, 3] - 1),
        (lambda: bc.received(H, W) <= COLUMN.T, GAINS.sum(1) / [1, 2, 3] - 1),
        (lambda: bc.sinr(H, W, 0.5) >= COLUMN, 1 - SINR / [1, 2, 3]),
        (lambda: bc.power(W) <= np.array([[2.0]]), [POWER / 2 - 1]),
        (lambda: bc.power(W) <= [2.0, 4.0], [POWER / 2 - 1, POWER / 4 - 1]),
        (lambda: bc.power(W) == 2, [POWER / 2 - 1]),
        (lambda: abs(W) <= 2, abs(W0).ravel() / 2 - 1),
        (lambda: abs(W) <= np.full(12, 2.0), abs(W0).ravel() / 2 - 1),
        (lambda: bc.function(lambda W: abs(W[0]), W) <= COLUMN, abs(W0[0]) / [1, 2, 3] - 1),
    ],
)
def test_constraints_keep_their_rows(constraint, violations):
    result = scored(bc.minimize(bc.power(W)), tested=constraint(), absent=None)
    assert set(result.violations) == {"w", "z", "tested", "Z_psd"}
    assert result.violations["tested"].shape == np.shape(violations)
    np.testing.assert_allclose(result.violations["tested"], violations)


def test_powers_have_lengths_and_problems_keep_their_attributes():
    rows = bc.power(W), bc.antenna_power(W), bc.received(He, W), bc.sinr(He, W, 1, groups="every")
    assert [len(each) for each in rows] == [1, 4, 2, 6]
    assert len(bc.received(H, W)[0]) == len(bc.received(H, W).sum()) == 1
    theta = bc.Variable("theta", 5)
    channels = bc.cascade(bc.rayleigh(rng, 4, 5), theta, bc.rayleigh(rng, 5, 3), Hd=H)
    problem = bc.Problem(
        bc.maximize(bc.received(channels, W).sum()),
        surface=bc.phases(theta, bits=2),
        budget=bc.power(W) <= 1,
    )
    assert [(v.name, v.shape) for v in problem.variables] == [("W", (4, 3)), ("theta", (5,))]
    assert W in problem.variables and theta in problem.variables and Z not in problem.variables
    assert problem.variables.index(theta) == 1 and {W: 1}[W] and theta != W
    assert (W.rows, W.columns, theta.columns, W.scale) == (4, 3, 1, None)
    assert (problem.sense, problem.unit, problem.name, problem.data) == ("max", "W", "problem", {})
    assert list(problem.constraints) == ["surface", "budget"]
    for name, order in {"isac": "W Z", "secure": "W Z", "ris-sum-rate": "W theta"}.items():
        assert [v.name for v in bc.load_problem(name).variables] == order.split()


def test_units_and_channel_models():
    assert (bc.from_db(20), bc.from_dbm(20)) == pytest.approx((100, 0.1))
    a = bc.steering(4, [30])
    np.testing.assert_allclose(a[:, 0], (-1j) ** np.arange(4), atol=1e-12)
    np.testing.assert_allclose(bc.rician(rng, a, k_db=200), a, atol=1e-8)
    R = bc.angular_covariance(4, [30], spread_deg=0)
    np.testing.assert_allclose(R[0], a @ a.conj().T, atol=1e-12)
    parts = np.random.default_rng(0).standard_normal((2, 4, 3))
    np.testing.assert_allclose(H, (parts[0] + 1j * parts[1]) / np.sqrt(2))


def test_solvers_as_functions():
    problem = bc.load_problem("classic", H=np.eye(2), sinr_db=0, noise_w=1.0)

    def told(problem, rng, seed, gain=1.0):
        assert isinstance(rng, np.random.Generator) and isinstance(seed, int)
        said = {"claimed": 1, "rank": 1, "iterations": 2, "evaluations": 3, "message": "hello"}
        return bc.Solution({"W": gain * problem.data["H"]}, trace=[[3, 0.1, 8, 0]], **said)

    def declining(problem):
        raise bc.Unsupported("not mine")

    result = bc.solve(problem, told, seed=1, tolerance=1e-5, bound="reference", gain=2.0)
    assert (result.objective, result.bound) == pytest.approx((8, 2), rel=1e-5)
    assert (result.claimed, result.evaluations, result.message) == (1, 3, "hello")
    assert result.trace.shape == (1, 4) and dataclasses.replace(result) == result
    table = bc.compare(problem, [declining, lambda problem: None, "duality"], seed=1)
    assert table["status"].tolist() == ["skipped", "no_feasible_point", "optimal"]
    with pytest.raises(bc.InputError):
        bc.solve(problem, "duality", starts=1)


@pytest.mark.slow
@pytest.mark.parametrize("solver", OPTIONS)
def test_every_option_still_runs(solver):
    name, options = OPTIONS[solver]
    problem = bc.load_problem(name, **({"elements": 4} if name.startswith("ris") else {}))
    result = bc.solve(problem, solver, bound="none", **options)
    assert result.status not in ("error", "skipped"), result.message


def test_every_option_is_still_accepted():
    for solver, (_, options) in OPTIONS.items():
        assert set(get_solver(solver).check(options)) == {key.split(".")[0] for key in options}


@pytest.mark.slow
def test_a_users_names_win_over_newer_built_in_ones(tmp_path):
    command = [sys.executable, "-c", NAMESAKES]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert list(map(float, done.stdout.split())) == pytest.approx([8, 8, 18, 32]), done.stderr


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_remains(command, capsys):
    assert main([command, "--help"]) == 0
    assert set(FLAGS[command].split()) <= set(capsys.readouterr().out.split())


def test_solve_and_verify_on_a_file(released, capsys):
    stored = np.stack([H.T, 2 * H.T]).conj()
    np.savez("channels.npz", re=stored.real, im=stored.imag)
    data = """classic --data channels.npz --variable re --imaginary im --axes trial,user,antenna
    --slice user=0:2 --conjugate --set sinr_db=3 --set noise_w=1 --seed 1 --trials 2 --json
    --tolerance 1e-5 --bound tight --plugin my_methods.py"""
    optimum = bc.solve(bc.load_problem("classic", H=H[:, :2], sinr_db=3, noise_w=1), "duality")
    for line in (
        f"solve {data} --solver sdr --option samples=5 --save beams.mat",
        f"verify {data} --solution beams.mat --solution-variable W=W",
    ):
        assert main(line.split()) == 0
        found = [json.loads(row)["objective"] for row in capsys.readouterr().out.splitlines()]
        assert found == pytest.approx([optimum.objective, optimum.objective / 4], rel=1e-5)


def test_its_store_opens_exports_and_passes_its_baseline(released):
    results = bc.load_results("store")
    records = results.records
    assert len(records) == 36 and results.provenance
    first = records.iloc[0]
    assert np.sum(abs(results.point(first["key"])["W"]) ** 2) == pytest.approx(first["objective"])
    assert main(["export", "store", "--out", "table.csv"]) == 0
    np.testing.assert_allclose(pd.read_csv("table.csv")["objective"], records["objective"])
    flags = "--baseline baseline.json --allowance 0.01 --all --junit gate.xml --markdown gate.md"
    assert main(["check", "store", *flags.split()]) == 0


@pytest.mark.slow
def test_its_starter_runs_into_its_store_with_the_same_results(released):
    assert main(["report", "store", "--out", "old.html"]) == 0
    old = bc.load_results("store").records
    new = bc.run("study.toml", out="store", trials=2, jobs=1, retry=True)
    assert list(new.columns) == list(old.columns)
    assert new["feasible"].tolist() == old["feasible"].tolist()
    np.testing.assert_allclose(new["objective"], old["objective"], rtol=1e-5)
    assert main(["check", "store"]) == 0


@pytest.mark.parametrize("shape", [(4,), (4, 1), (1, 4), (2, 2)])
def test_limits_on_moduli_may_have_any_shape(shape):
    theta, limits = bc.Variable("theta", 4), np.array([1, 0.6, 0.3, 0.2])
    problem = bc.Problem(bc.maximize(bc.power(theta)), size=abs(theta) <= limits.reshape(shape))
    assert bc.solve(problem).objective == pytest.approx(limits @ limits, rel=1e-5)


def objective_at(x, beams):
    return bc.verify(bc.Problem(bc.minimize(x)), beams, bound="none").objective


@pytest.mark.parametrize("weights", [2.0, [2.0], [[2.0]], [2, 2], [[2], [2]], [[2, 2]]], ids=str)
def test_weights_on_powers_may_be_one_number_a_row_or_a_column(weights):
    H, W = bc.rayleigh(np.random.default_rng(0), 3, 2), bc.Variable("W", (3, 2))
    expected = 2 * np.linalg.norm(H.conj().T @ H) ** 2
    assert objective_at(weights @ bc.received(H, W), H) == pytest.approx(expected)


def test_a_variable_is_found_among_numbers():
    W, V = bc.Variable("W", (3, 2)), bc.Variable("V", 4)
    assert W in [0, V, W] and W not in [0, 1.5, "W", None, V] and [0, W].index(W) == 1


@pytest.mark.parametrize("users", [1, 2])
def test_an_sinr_has_its_numerator_and_denominator(users):
    H, W = bc.rayleigh(np.random.default_rng(0), 3, users), bc.Variable("W", (3, users))
    P, ratios = abs(H.conj().T @ H) ** 2, bc.sinr(H, W, 0.3)
    for part, factor in ((ratios[0], 1), ((2 * ratios)[0], 2)):
        assert objective_at(part.numerator, H) == pytest.approx(factor * P[0, 0])
        assert objective_at(part.denominator + 0 * bc.power(W), H) == pytest.approx(
            P[0, 1:].sum() + 0.3
        )
    cleared, plain = (
        bc.solve(bc.Problem(bc.minimize(bc.power(W)), sinr=row))
        for row in (ratios.numerator >= 4 * ratios.denominator, ratios >= 4)
    )
    assert cleared.status == "optimal" and cleared.objective == pytest.approx(plain.objective)
    assert not hasattr(bc.power(W), "numerator")


def test_a_cascade_keeps_its_parts():
    H, g, Hd = (bc.rayleigh(np.random.default_rng(0), *s) for s in ((3, 4), (4, 2), (3, 2)))
    channels = bc.cascade(H, theta := bc.Variable("theta", 4), g, Hd)
    assert (channels.g == g).all() and (channels.Hd == Hd).all() and channels.theta is theta
    assert (channels.antennas, channels.count) == (3, 2)
