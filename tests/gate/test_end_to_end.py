"""The real firefly solver through `bench` and `check`."""

import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from beamcompare.cli import main
from beamcompare.gate.baseline import read_baseline, summarise
from beamcompare.harness.store.results import load_results

pytestmark = pytest.mark.slow

PLUGIN = """
from dataclasses import replace
import numpy as np
from beamcompare import solver
from beamcompare.catalogue.registry import get_solver

@solver("altered")
def altered(problem, rng, stream=0, loss_db=0.0):
    if loss_db < 0:
        raise RuntimeError("broken")
    found = get_solver("fa").run(problem, np.random.default_rng([stream, rng.integers(2**32)]), {})
    return replace(found, point={"W": found.point["W"] * 10 ** (loss_db / 20)})
"""
STUDY = """
problem = "classic"
solvers = ["fa"]
trials = 8
seed = 1
plugins = ["altered.py"]
[sweep]
users = [2, 4]
[solver.fa]
"""
VARIANTS = {
    "plain": "",
    "drifted": 'method = "altered"\nstream = 1',
    "weakened": 'method = "altered"\nstream = 2\nloss_db = 0.1',
    "broken": 'method = "altered"\nloss_db = -1.0',
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    (folder / "altered.py").write_text(PLUGIN)
    for name, settings in VARIANTS.items():
        (folder / f"{name}.toml").write_text(STUDY + settings)
    # Another process keeps the plugin out of this one's registry.
    script = (
        "import sys, beamcompare\n"
        "for name in sys.argv[1:]: beamcompare.run(f'{name}.toml', out=name, jobs=1)"
    )
    subprocess.run([sys.executable, "-c", script, *VARIANTS], cwd=folder, check=True)
    return folder


@pytest.fixture(autouse=True)
def baseline(runs, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["check", str(runs / "plain"), "--update"]) == 0
    return Path("baseline.json")


def test_other_random_numbers_pass(runs, baseline):
    before, drifted = read_baseline(baseline).series, summarise(load_results(runs / "drifted"))
    assert before[1].objective != drifted[1].objective
    assert main(["check", str(runs / "drifted")]) == 0


def test_a_tenth_of_a_decibel_fails(runs, capsys):
    weakened = str(runs / "weakened")
    assert main(["check", weakened, "--junit", "gate.xml", "--markdown", "gate.md"]) == 1
    failed = [line for line in capsys.readouterr().out.splitlines() if line.startswith("FAIL")]
    assert [line.split()[2:5] for line in failed] == [["fa", f"users={n}", "gap"] for n in (2, 4)]
    assert len(ElementTree.parse("gate.xml").findall(".//failure")) == 2
    assert "failed: 2 of 2" in Path("gate.md").read_text()
    assert main(["check", weakened, "--allowance", "0.2"]) == 0
    assert main(["check", weakened, "--update"]) == main(["check", weakened]) == 0


def test_errors_fail_and_never_become_the_baseline(runs, baseline, capsys):
    before = baseline.read_bytes()
    assert main(["check", str(runs / "broken")]) == 1
    assert "8 error" in capsys.readouterr().out
    assert main(["check", str(runs / "broken"), "--update"]) == 1
    assert baseline.read_bytes() == before


def test_where_the_baseline_is_looked_for(runs, baseline):
    command = ["check", str(runs / "plain")]
    Path("reports").mkdir()
    shutil.move(baseline, "reports")
    assert main(command) == 0
    assert main([*command, "--baseline", "absent.json"]) == 2
    baseline.write_text("my notes")
    assert main([*command, "--update"]) == 2
    assert baseline.read_text() == "my notes"
