"""version1/ is a store as the first release wrote it. Never regenerate it: it must still open."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import beamcompare as bc
from beamcompare.harness.store.packing import pack_point, pack_trace, unpack_point, unpack_trace
from beamcompare.harness.store.results import load_results
from beamcompare.output import replacing

STUDY = {"problem": "classic", "solvers": ["zf"], "trials": 1}


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(Path(__file__).with_name("version1"), tmp_path / "old"))


def test_a_version_1_store_opens_and_takes_new_records(old):
    results = load_results(old)
    records = results.records
    assert records[["solver", "sinr_db"]].to_numpy().tolist() == [
        [solver, target] for target in (0, 10) for solver in ("inverse", "lucky", "naughty")
    ]
    assert records["status"].tolist() == ["optimal", "feasible", "error"] * 2
    np.testing.assert_allclose(records["objective"][[0, 3]], [2, 20])
    np.testing.assert_allclose(results.point(records["key"][0])["W"], np.eye(2))
    (trace,) = results.traces(records["key"][:3]).values()
    np.testing.assert_allclose(trace[0], [1, 0.1, 3, 0.5], rtol=1e-6)
    assert set(results.violations()["constraint"]) == {"sinr"}

    assert bc.run(STUDY, out=old)["feasible"].tolist() == [True]
    assert results.point(records["key"][0])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("PRAGMA user_version = 2", "Upgrade beamcompare"),
        ("PRAGMA application_id = 7", "not a beamcompare store"),
        (None, "cannot read"),
    ],
)
def test_a_newer_or_foreign_store_is_refused_untouched(old, damage, message):
    path = old / "results.sqlite"
    if damage:
        with closing(sqlite3.connect(path)) as connection:
            connection.execute(damage)
    else:
        path.write_bytes(b"not a database" * 100)
    before = path.read_bytes()
    for attempt in (lambda: load_results(old), lambda: bc.run(STUDY, out=old)):
        with pytest.raises(bc.InputError, match=message):
            attempt()
    assert path.read_bytes() == before


def test_a_folder_without_results_is_left_empty(tmp_path):
    with pytest.raises(bc.InputError, match="holds no results"):
        load_results(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "results.csv"
    path.write_text("old")
    with pytest.raises(bc.InputError, match="No space left"), replacing(path) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_points_are_stored_exactly():
    point = {"W": np.arange(6).reshape(2, 3).T * (1 + 1j) / 7, "a\nb": np.array(0.1)}
    np.testing.assert_equal(unpack_point(pack_point(point)), point)


def test_traces_keep_every_row_in_a_fraction_of_the_space():
    rng, rows = np.random.default_rng(0), 5000
    best = np.minimum.accumulate(1e-40 * (1 + rng.random(rows) / np.arange(1, rows + 1)))
    trace = np.c_[30 * np.arange(rows), np.cumsum(rng.random(rows)) * 1e-4, best, np.zeros(rows)]
    trace[0, 2:] = np.nan, np.inf
    blob = pack_trace(trace)
    back = unpack_trace(blob)
    np.testing.assert_allclose(back, trace, rtol=1e-7)
    np.testing.assert_equal((back[:, 0], back[-1]), (trace[:, 0], trace[-1]))
    assert len(blob) < trace.nbytes / 8
    assert unpack_trace(pack_trace(np.empty((0, 4)))).shape == (0, 4)
