import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

import beamcompare as bc
from beamcompare.cli import main

STUDY = """problem = "classic"
solvers = ["zf", "=1+1"]
trials = 3
seed = 4
scenario.noise_dbm = -100
sweep.sinr_db = [-3, 5]
solver."=1+1".method = "zf"
"""


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(STUDY)


def test_draws_solved_elsewhere_verify_and_records_export(capsys):
    records = bc.run("mine.toml", out="out", jobs=1)
    assert main(["export", "mine.toml", "--out", "draws.mat"]) == 0
    draws = loadmat("draws-sinr_db=5.mat")
    assert draws["H"].shape == (3, 4, 2)
    assert draws["sinr_db"].dtype == draws["beamcompare_format"].dtype == float
    amplitude = np.sqrt(10 ** (draws["sinr_db"] / 10) * draws["noise_w"])
    savemat("W.mat", {"W": amplitude * np.linalg.pinv(draws["H"].conj().transpose(0, 2, 1))})
    capsys.readouterr()
    files = ["--data", "draws-sinr_db=5.mat", "--solution", "W.mat"]
    assert main(["verify", "classic", *files, "--json"]) == 0
    scored = [json.loads(line)["objective"] for line in capsys.readouterr().out.splitlines()]
    ours = records.query("solver == 'zf' and sinr_db == 5")["objective"]
    np.testing.assert_allclose(scored, ours, rtol=1e-6)

    for name in ("table.csv", "table.parquet", "table.xlsx"):
        assert main(["export", "out", "--out", name]) == 0
    parquet, text = pd.read_parquet("table.parquet"), pd.read_csv("table.csv")
    for column in ("solver", "sinr_db", "feasible", "objective", "key"):
        assert parquet[column].tolist() == records[column].tolist()
    assert set(text["solver"]) == {"zf", "'=1+1"}
    assert set(text["sinr_db"]) == {-3, 5}
    assert Path("table.csv").read_bytes().startswith(b"study,")  # with no byte-order mark

    workbook = pd.read_excel("table.xlsx")  # which gives no value for a formula
    for column in ("solver", "sinr_db", "feasible", "key"):
        assert workbook[column].tolist() == records[column].tolist()
    np.testing.assert_allclose(workbook["objective"], records["objective"], rtol=1e-15)


def test_npz_draws_are_the_studys_own():
    assert main(["export", "mine.toml", "--out", "d.npz", "--trials", "5"]) == 0
    with np.load("d-sinr_db=-3.npz") as draws:
        expected = bc.load_problem("classic", seed=4, trial=4).data["H"]
        np.testing.assert_array_equal(draws["H"][4], expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["mine.toml", "--out", "x.txt"], "cannot tell what to write"),
        (["mine.toml", "--out", "x.csv"], "holds no results"),
        (["ris-wpt", "--out", "x.npz", "--trials", "400000"], "over the limit"),
    ],
)
def test_a_wrong_export_is_refused(capsys, arguments, message):
    assert main(["export", *arguments]) == 2
    assert message in capsys.readouterr().err
