"""One job, two jobs and Dask agree, and each survives whatever a solver does."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

import beamcompare as bc

pytestmark = pytest.mark.slow

ACTS = ["raise", "exit", "die", "hang", "print", "scale"]
NAUGHTY = f"""solvers = ["naughty", "inverse", "threads"]
trials = 1
timeout_s = 1
sweep.act = {ACTS}
"""
PLAIN = 'solvers = ["inverse", "lucky"]\ntrials = 20\nsweep.antennas = [3, 5]'


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster.scheduler_address


def test_one_job_two_jobs_and_dask_agree(tmp_path, write_study, assert_same, scheduler):
    path = write_study(tmp_path, PLAIN)
    one = bc.run(path, jobs=1)
    assert one["feasible"].tolist() == [True] * 80
    assert_same(bc.run(path, jobs=2), one)
    assert_same(bc.run(path, scheduler=scheduler), one)


@pytest.mark.skipif(os.name != "posix", reason="the test solvers use signals and the C library")
@pytest.mark.parametrize("on_dask", [False, True])
def test_a_misbehaving_solver_costs_its_own_row(tmp_path, write_study, request, on_dask):
    address = request.getfixturevalue("scheduler") if on_dask else None
    records = bc.run(write_study(tmp_path, NAUGHTY), scheduler=address)
    naughty = records.query("solver == 'naughty'").set_index("act").loc[ACTS]
    assert naughty["status"].tolist() == ["error"] * 3 + ["timeout", "feasible", "feasible"]
    for act, cause in {"raise": "no luck", "exit": "SystemExit: 3", "die": "signal 9"}.items():
        assert cause in naughty["message"][act]
    assert set(records["unit"]) == {"W"}
    assert records.query("solver != 'naughty'")["feasible"].all()
    assert set(records.query("solver == 'threads'")["iterations"]) == {1}


def test_the_scheduler_address_is_checked(tmp_path, write_study):
    pytest.importorskip("distributed")
    with pytest.raises(bc.InputError, match="cannot reach a Dask scheduler"):
        bc.run(write_study(tmp_path, PLAIN), scheduler="tcp://127.0.0.1:port")


def test_entry_points_work_in_workers(tmp_path):
    (tmp_path / "their_package.py").write_text(
        "import beamcompare as bc\n"
        "@bc.solver('theirs')\n"
        "def theirs(problem):\n"
        "    return bc.Solution({'W': problem.data['H']}, message='from the package')\n"
    )
    info = tmp_path / "their_package-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: their-package\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[beamcompare.plugins]\ntheirs = their_package\n")
    code = "import beamcompare as bc; print(bc.compare('classic', ['theirs'], trials=1).message[0])"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "from the package\n", done.stderr


def test_a_trial_that_dask_gives_up_on_costs_only_its_rows(
    tmp_path, write_study, scheduler, monkeypatch
):
    """The scheduler blames every task that a dead worker had queued, not only the running one."""
    distributed = pytest.importorskip("distributed")
    submit, blamed = distributed.Client.submit, set()

    def give_up(key):
        raise distributed.KilledWorker(key, SimpleNamespace(address="a worker"), 3)

    def losing(client, call, *arguments, key):
        trial = call._task.trial if key.startswith("trial") else None
        if trial == 1 or (trial == 2 and trial not in blamed):
            blamed.add(trial)
            return submit(client, lambda: give_up(key), key=key)
        return submit(client, call, *arguments, key=key)

    monkeypatch.setattr(distributed.Client, "submit", losing)
    path = write_study(tmp_path, 'solvers = ["inverse", "lucky"]\ntrials = 4')
    records = bc.run(path, scheduler=scheduler)
    assert records.query("status == 'error'")["trial"].tolist() == [1, 1]
    assert records["feasible"].sum() == 6
    assert "Dask worker" in records["message"][2]
