import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from beamcompare.bounds.search import EFFORTS
from beamcompare.cli import main
from beamcompare.cli.flags import parse_value

# Two orthogonal users with gain t + 1 in trial t: the least power is 2 * target * noise / gain^2.
H = np.arange(1, 4)[:, None, None] * np.array([[1, 1j], [1j, 1], [0, 0]]) / np.sqrt(2)
POWERS = 2 * 10 * 0.5 / np.arange(1, 4) ** 2


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    savemat("a.mat", {"H": H, "noise_w": 0.5, "sinr_db": np.uint8(10)})


@pytest.fixture
def solve(capsys):
    def solve(arguments):
        assert main(["solve", *arguments.split(), "--json"]) == 0
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return solve


def objectives(records):
    return [record["objective"] for record in records]


def test_every_trial_of_a_file(solve):
    records = solve("classic --data a.mat --solver duality --seed 7 --save out/w.mat")
    assert [(r["trial"], r["seed"], r["status"]) for r in records] == [
        (trial, 7, "optimal") for trial in range(3)
    ]
    assert objectives(records) == pytest.approx(POWERS)
    W = loadmat("out/w.mat")["W"]
    assert W.shape == (3, 3, 2)
    assert (abs(W) ** 2).sum(axis=(1, 2)) == pytest.approx(POWERS)


def test_set_overrides_the_file(solve):
    records = solve("classic --data a.mat --set noise_dbm=30 --set sinr_db=0,10 --trials 1")
    assert objectives(records) == pytest.approx([11])


def test_layout_flags(solve):
    np.savez("b.npz", x=np.stack([0 * H, H.conj()]).T, y=0)
    flags = "--variable x --axes H=user,antenna,trial,band --slice band=1 --slice H.trial=1:"
    records = solve(f"classic --data b.npz {flags} --conjugate --set noise_w=.5 --save w.npz")
    assert objectives(records) == pytest.approx(POWERS[1:])
    gains = abs(H[1].conj().T @ np.load("w.npz")["W"][0]) ** 2
    assert gains == pytest.approx(5 * np.eye(2), abs=1e-6)


def test_defaults_and_the_choice_of_solver_are_told(capsys):
    np.save("b.npy", H)
    assert main(["solve", "classic", "--data", "b.npy", "--set", "sinr_db=3"]) == 0
    out, err = capsys.readouterr()
    assert "3 trials x 3 antennas x 2 users" in err
    assert "defaults apply: noise_w=" in err
    assert "sinr_db" not in err
    assert "duality" in out
    assert "3 of 3 trials feasible" in out


def test_scenario_draws_follow_seed_and_trial(solve):
    one, two, other = (
        objectives(solve(f"classic --solver zf {flags}"))
        for flags in ("", "--trials 2", "--seed 1")
    )
    assert one == two[:1]
    assert len({*two, *other}) == 3


def test_a_trial_with_no_point_is_saved_as_nan(solve):
    np.savez("b.npz", H=[H[0], np.ones((3, 2))], noise_w=1)
    records = solve("classic --data b.npz --solver duality --save w.npz")
    assert [record["status"] for record in records] == ["optimal", "infeasible"]
    assert np.isnan(np.load("w.npz")["W"]).all(axis=(1, 2)).tolist() == [False, True]


def test_saving_says_when_there_is_no_point(capsys):
    np.savez("b.npz", H=np.ones((3, 2)), noise_w=1)
    assert main(["solve", "classic", "--data", "b.npz", "--save", "w.npz"]) == 0
    err = capsys.readouterr().err
    assert "no trial has a point" in err
    assert "saved" not in err


@pytest.mark.parametrize("bad", [0, 1])
def test_a_bad_trial_among_good_ones_costs_one_record(bad, capsys):
    np.savez("b.npz", H=np.where(np.arange(3)[:, None, None] == bad, np.nan, H), noise_w=0.5)
    for command in ("solve --save", "verify --solution"):
        assert main([*command.split(), "w.npz", "classic", "--data", "b.npz", "--json"]) == 1
        records = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
        failed = records.pop(bad)
        assert (failed["trial"], failed["status"]) == (bad, "error")
        assert "NaN" in failed["message"]
        assert objectives(records) == pytest.approx(np.delete(POWERS, bad))


@pytest.mark.parametrize("effort", EFFORTS)
def test_every_effort_on_the_bound_is_offered_and_taken(effort, solve, capsys):
    assert main(["solve", "--help"]) == 0
    assert effort in capsys.readouterr().out.rpartition("--bound")[2].partition("--tolerance")[0]
    flags = f"classic --data a.mat --trials 1 --bound {effort}"
    (record,) = solve(f"{flags} --solver zf --save w.npz")
    assert record["bound"] == (None if effort == "none" else pytest.approx(POWERS[0], rel=1e-5))
    assert main(["verify", *flags.split(), "--solution", "w.npz"]) == 0


def test_a_plugin_that_prints_or_fails_leaves_the_json_clean(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from beamcompare import solver\n"
        "print('loading')\n"
        "@solver('mine')\n"
        "def mine(problem, gain=1.0):\n"
        "    print('solving')\n"
        "    assert abs(problem.data['H']).max() < 2, 'too strong'\n"
        "    return gain * problem.data['H']\n"
    )
    arguments = "solve classic --data a.mat --plugin mine.py --solver mine --option gain=3 --json"
    command = [sys.executable, "-m", "beamcompare", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    records = [json.loads(line) for line in done.stdout.splitlines()]
    assert [record["status"] for record in records] == ["feasible", "feasible", "error"]
    assert records[0]["objective"] == pytest.approx(18)
    assert done.returncode == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("clasic", "did you mean 'classic'"),
        ("classic --solver sdp", "did you mean 'sdr'"),
        ("classic --set user=2", "did you mean 'users'"),
        ("classic --set users", "KEY=VALUE"),
        ("classic --solver fa --option populaton=9", "did you mean 'population'"),
        ("classic --trials 0", "--trials"),
        ("classic --tolerance nan", "--tolerance"),
        ("classic --data a.mat --trials 4", "holds only 3"),
        ("classic --conjugate", "needs a file"),
        ("classic --save w.txt", ".npz or .mat"),
        ("classic --save a.mat/w.npz", "not a folder"),
        ("classic --data a.mat --save ./a.mat", "overwrite the data"),
        ("classic --data nan.npz --trials 1", "trial 0: H"),
        ("classic --data nan.npz --slice trial=0 --axes trial,antenna,user", "NaN"),
        ("classic --solver zf --solver sdr", "beamcompare bench"),
        ("classic --bound tigth", "did you mean 'tight'"),
    ],
)
def test_bad_input_is_refused_before_solving(arguments, message, capsys):
    np.savez("nan.npz", H=[np.nan * H[0], H[0]])
    assert main(["solve", *arguments.split()]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert message in err


def test_values():
    texts = ["3", "1e-3", ".5", "True", "1,2.5", "[1 2]", "[[1,2],[3,4]]", "rician", "0:4"]
    values = [3, 0.001, 0.5, True, [1, 2.5], [1, 2], [[1, 2], [3, 4]], "rician", "0:4"]
    assert [repr(parse_value(text)) for text in texts] == list(map(repr, values))


def test_the_ray_traced_values_straight_from_the_file(solve, shared_data, monkeypatch):
    monkeypatch.chdir(shared_data)
    records = solve(
        "classic --data raytraced_16x16.mat --axes antenna,user,trial --conjugate --trials 3 "
        "--set sinr_db=10 --set noise_w=1e-13 --solver duality"
    )
    assert objectives(records) == pytest.approx([29.274644, 16.459439, 15.622160], rel=1e-6)


@pytest.mark.slow
def test_sdr_and_duality_agree_on_every_ray_traced_trial(solve, shared_data, monkeypatch):
    monkeypatch.chdir(shared_data)
    sdr, duality = (
        solve(
            "classic --data raytraced_16x16.mat --axes antenna,user,trial --conjugate "
            f"--set sinr_db=10 --set noise_w=1e-13 --solver {solver}"
        )
        for solver in ("sdr", "duality")
    )
    assert [record["feasible"] for record in sdr + duality] == [True] * 200
    assert objectives(sdr) == pytest.approx(objectives(duality), rel=1e-5)


def test_an_infeasible_point_is_told_its_constraint(tmp_path, capsys):
    (tmp_path / "net.py").write_text(
        "import numpy as np\nimport beamcompare as bc\n"
        "@bc.solver('slightly-over')\n"
        "def over(problem):\n"
        "    H = problem.data['H']\n"
        "    return H * np.sqrt(1.00004 * problem.data['power_w']) / np.linalg.norm(H)\n"
    )
    command = "solve max-min --plugin net.py --solver slightly-over --bound none"
    assert main(command.split()) == 0
    assert "'budget' is violated by 0.004%" in capsys.readouterr().out
