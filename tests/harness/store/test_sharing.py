"""Other programs hold the store, the table or the lock."""

import errno
import sqlite3
import threading
from contextlib import closing, suppress
from pathlib import Path

import pytest

import beamcompare as bc
from beamcompare.cli import main
from beamcompare.harness.store import connection, writer
from beamcompare.harness.store.schema import OUTCOME, Record
from beamcompare.output import locked

RECORD = Record("key", 1.0, (None,) * len(OUTCOME))


@pytest.fixture
def store(tmp_path, monkeypatch):
    for module in (connection, writer):
        monkeypatch.setattr(module, "QUIET_S", 0.01)
    monkeypatch.setattr(writer, "_COMMIT_EVERY_S", 0)
    with writer.writing(tmp_path):
        path = tmp_path / "results.sqlite"
    with closing(sqlite3.connect(path, check_same_thread=False)) as other:
        yield other


def half_read(other):
    cursor = other.execute("SELECT name FROM sqlite_master")
    cursor.fetchone()
    return cursor


def test_a_half_read_select_neither_stops_the_run_nor_costs_records(tmp_path, store, capsys):
    cursor = half_read(store)
    with writer.writing(tmp_path) as writing:
        for _ in range(3):
            writing.add([RECORD])
        assert capsys.readouterr().err.count("wait in memory") == 1
        threading.Timer(0.3, cursor.close).start()
    assert "Waiting" in capsys.readouterr().err
    assert store.execute("SELECT key FROM records").fetchall() == [("key",)]


def test_ctrl_c_gets_through_a_held_store(tmp_path, store, capsys):
    with closing(half_read(store)), pytest.raises(KeyboardInterrupt):  # noqa: SIM117
        with writer.writing(tmp_path) as writing:
            writing.add([RECORD])
            raise KeyboardInterrupt
    assert "solve 1 record again" in capsys.readouterr().err


def test_a_run_that_cannot_begin_says_why(tmp_path, store, monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE_S", 0.1)
    with closing(half_read(store)), pytest.raises(bc.InputError, match="half-read SELECT"):
        bc.run({"problem": "classic", "solvers": ["zf"]}, out=tmp_path)


def test_a_table_held_open_does_not_cost_the_report(tmp_path, write_study, monkeypatch, capsys):
    replace = Path.replace

    def as_on_windows(draft, path):
        if path.name == "results.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr("beamcompare.cli.bench.write_report", lambda _, path: path.touch())
    path = write_study(tmp_path, 'solvers = ["inverse"]\ntrials = 1')
    assert main(["bench", str(path), "--out", str(tmp_path)]) == 2
    assert "has the file open" in capsys.readouterr().err
    assert (tmp_path / "report.html").exists()
    assert len(bc.run(path, out=tmp_path)) == 1


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_without_flock_a_stale_lock_has_a_way_out(tmp_path, monkeypatch):
    def missing(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", missing)
    for name in (".lock", ".lock-held"):
        (tmp_path / name).write_text("4242\nanother-host\n")
    with pytest.raises(bc.InputError, match="delete") as refusal, locked(tmp_path):
        pass
    with suppress(FileNotFoundError):
        Path(str(refusal.value).rpartition("delete ")[2].removesuffix(".")).unlink()
    with locked(tmp_path), pytest.raises(bc.InputError, match="busy"), locked(tmp_path):
        pass
