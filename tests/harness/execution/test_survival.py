"""Whole runs, as processes, against signals, a rival run and a full disk."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest

import beamcompare as bc
from beamcompare.harness.execution import supervisor
from beamcompare.harness.store.results import load_results

pytestmark = pytest.mark.slow

resource = pytest.importorskip("resource", reason="these tests need POSIX signals and limits")

STUDY = 'solvers = ["inverse", "lucky"]\ntrials = 150\nsolver.lucky.pause_s = 0.02'


@contextmanager
def running(path, out, **popen):
    command = [sys.executable, "-m", "beamcompare.bench", path, "--out", out, "--no-report"]
    with subprocess.Popen(
        [*command, "--jobs", "1"], stderr=subprocess.PIPE, text=True, process_group=0, **popen
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def stored(out):
    try:
        return len(load_results(out).records)
    except bc.InputError:
        return 0


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, write_study):
    folder = tmp_path_factory.mktemp("unbroken")
    return bc.run(write_study(folder, STUDY), jobs=2, out=folder / "out"), folder / "out"


def test_a_killed_and_interrupted_run_resumes(tmp_path, write_study, assert_same, unbroken):
    path, out = write_study(tmp_path, STUDY), tmp_path / "out"
    with running(path, out) as process:
        wait_for(lambda: stored(out))
        process.kill()
    before = stored(out)
    default_handler = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with running(path, out, **default_handler) as process:
        wait_for(lambda: stored(out) > before)
        os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130
    assert "again to resume" in errors
    assert "Traceback" not in errors
    partial = load_results(out).records
    assert len(partial) < 300

    resumed = bc.run(path, out=out)
    assert_same(resumed, unbroken[0])
    assert_same(pd.read_csv(out / "results.csv"), pd.read_csv(unbroken[1] / "results.csv"))
    assert resumed["wall_s"][: len(partial)].tolist() == partial["wall_s"].tolist()


def test_ctrl_c_in_a_worker_is_not_stored_as_an_error(tmp_path, write_study):
    """Windows sends it to every process of the console, and a worker may be the first to act."""
    path, out = write_study(tmp_path, STUDY), tmp_path / "out"
    default_handler = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with running(path, out, **default_handler) as process:
        wait_for(lambda: stored(out))
        (worker,) = psutil.Process(process.pid).children()
        worker.send_signal(signal.SIGINT)
        before = stored(out)
        wait_for(lambda: stored(out) > before + 60)
        assert psutil.Process(process.pid).children() == [worker]
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130
    assert "Traceback" not in errors
    assert load_results(out).records["feasible"].all()


def test_on_windows_a_worker_has_its_own_process_group(monkeypatch):
    monkeypatch.setattr(supervisor, "sys", SimpleNamespace(platform="win32"))
    assert supervisor._apart_from_the_terminal() == {"creationflags": 0x200}


def test_a_busy_folder_is_refused_and_workers_die_with_their_parent(tmp_path, write_study):
    note, out = tmp_path / "pid", tmp_path / "out"
    text = f"""solvers = ["inverse", "naughty"]
        solver.naughty = {{ act = "hang", file = '{note}' }}"""
    with running(write_study(tmp_path, text), out):
        wait_for(lambda: note.exists() and note.read_text() and stored(out))
        worker = psutil.Process(int(note.read_text()))
        with pytest.raises(bc.InputError, match="busy"):
            bc.run(write_study(tmp_path, STUDY, "rival"), out=out)
        assert load_results(out).records["study"].tolist() == ["study"]

    def gone():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    if sys.platform == "linux":  # elsewhere, a thread does it, which this solver locks out
        wait_for(gone)
    else:
        worker.kill()


def test_a_full_disk_damages_nothing(tmp_path, write_study, assert_same, unbroken):
    path, out = write_study(tmp_path, STUDY), tmp_path / "out"
    bc.run(path, out=out, trials=5)
    table = (out / "results.csv").read_bytes()
    room = (out / "results.sqlite").stat().st_size + 50_000

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    with running(path, out, preexec_fn=limit_file_size) as process:
        errors = process.communicate()[1]
    assert process.returncode == 2
    assert "disk is not full" in errors
    assert "Traceback" not in errors
    assert (out / "results.csv").read_bytes() == table
    assert 10 <= stored(out) < 300
    assert_same(bc.run(path, out=out), unbroken[0])
