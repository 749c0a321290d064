import numpy as np
import pandas as pd
import pytest

import beamcompare as bc
from beamcompare.harness.execution.runner import completed
from beamcompare.harness.store.export import export_table
from beamcompare.harness.store.results import load_results
from beamcompare.harness.study.checked import load_studies
from beamcompare.solving import solver_seed

SWEPT = """solvers = ["inverse", "lucky", "double"]
trials = 3
seed = 5
solver.double = { method = "inverse", margin = 2 }
[sweep]
evaluations = [10, 20]
sinr_db = [0, 10]
"""


def bench(path, out, **flags):
    with completed(load_studies(path)[1], out, command="", jobs=1, **flags) as progress:
        return progress.solved, load_results(out).records


@pytest.fixture(scope="module")
def swept(tmp_path_factory, write_study):
    folder = tmp_path_factory.mktemp("swept")
    solved, _ = bench(write_study(folder, SWEPT), folder / "out")
    return solved, load_results(folder / "out")


def test_a_solver_that_a_swept_option_misses_is_solved_once(swept):
    solved, results = swept
    assert len(results.records) == results.studies[0].planned == 3 * 3 * 2 * 2
    assert solved == 3 * 2 * (1 + 2 + 1)
    lucky = results.records.query("solver == 'lucky'")
    assert lucky["evaluations"].tolist() == lucky["swept_evaluations"].tolist()


def test_solvers_and_sweep_points_share_their_draws(swept):
    power = swept[1].records.pivot_table("objective", "trial", ["solver", "sinr_db"])
    assert power["inverse", 0].nunique() == 3
    np.testing.assert_allclose(power["inverse", 10], 10 * power["inverse", 0])
    np.testing.assert_allclose(power["double", 0], 2 * power["inverse", 0])


def test_rows_without_a_bound_are_measured_to_the_best_feasible_one(swept):
    records = swept[1].records
    assert set(records["gap_to"]) == {"best_feasible"}
    np.testing.assert_allclose(records.query("solver == 'double'")["gap_db"], 3.0103, atol=1e-4)


def test_points_traces_and_violations_are_kept(swept):
    results = swept[1]
    row = results.records.query("solver == 'lucky' and trial == 2").iloc[-1]
    problem = bc.load_problem("classic", seed=5, trial=2, sinr_db=10)
    assert bc.verify(problem, results.point(row.key), bound="none").objective == row.objective
    margin = results.traces([row.key])[row.key][-1, 2]
    own_draw = np.random.default_rng(solver_seed(5, 2)).random()
    assert 0 < margin - 1 - own_draw < 1
    violations = results.violations()
    assert set(violations["key"]) == set(results.records["key"])
    assert violations.query("key == @row.key")["violation"].item() < 0
    assert results.provenance["numpy"] == np.__version__


def test_the_csv_holds_the_same_records(swept):
    results = swept[1]
    export_table(results.folder, results.folder / "results.csv")
    table = pd.read_csv(results.folder / "results.csv")
    assert list(table) == list(results.records)
    for column in ("solver", "trial", "sinr_db", "feasible"):
        assert table[column].tolist() == results.records[column].tolist()
    for column in ("objective", "gap_db"):
        np.testing.assert_allclose(table[column], results.records[column], rtol=1e-12)


def test_only_new_or_changed_work_runs(tmp_path, write_study):
    out = tmp_path / "out"
    path = write_study(tmp_path, 'solvers = ["inverse"]\ntrials = 2')
    solved, first = bench(path, out)
    assert solved == 2
    more = 'solvers = ["inverse", "lucky"]\ntrials = 3\nsweep.sinr_db = [10, 20]'
    assert bench(write_study(tmp_path, more, "more"), out)[0] == 12 - 2
    solved, again = bench(path, out)
    assert solved == 0
    pd.testing.assert_frame_equal(again, first)

    plugin = tmp_path / "plugin.py"
    plugin.write_text(plugin.read_text().replace("margin * needed", "4 * margin * needed"))
    solved, edited = bench(path, out)
    assert solved == 2
    np.testing.assert_allclose(edited["objective"], 4 * first["objective"])


def test_a_plugin_edited_during_a_run_does_not_reach_it(tmp_path, write_study):
    studies = load_studies(write_study(tmp_path, 'solvers = ["inverse"]\ntrials = 1'))[1]
    (tmp_path / "plugin.py").write_text("half an edit")
    with completed(studies, tmp_path / "out", command=""):
        assert load_results(tmp_path / "out").records["feasible"].tolist() == [True]


def test_a_suite_solves_shared_work_once(tmp_path, write_study):
    write_study(tmp_path, 'solvers = ["inverse"]\ntrials = 2', "a")
    write_study(tmp_path, 'solvers = ["inverse"]\ntrials = 2\nsweep.antennas = [4, 6]', "b")
    solved, records = bench(tmp_path, tmp_path / "out")
    assert solved == 4
    assert records["study"].tolist() == list("aabbbb")
    assert records["antennas"].fillna(0).tolist() == [0, 0, 4, 4, 6, 6]


@pytest.mark.slow
def test_errors_wait_for_retry_and_timeouts_for_more_time(tmp_path, write_study):
    needed, out = tmp_path / "licence", tmp_path / "out"
    text = f"""solvers = ["naughty", "lucky"]
        trials = 1
        solver.naughty = {{ act = "need", file = '{needed}' }}
        solver.lucky.pause_s = 1.0
        """
    path = write_study(tmp_path, text + "timeout_s = 0.3")
    assert bench(path, out)[1]["status"].tolist() == ["error", "timeout"]
    needed.touch()
    assert bench(path, out)[0] == 0
    path = write_study(tmp_path, text + "timeout_s = 60")
    assert bench(path, out)[1]["status"].tolist() == ["error", "feasible"]
    solved, records = bench(path, out, retry=True)
    assert (solved, records["status"].tolist()) == (1, ["feasible", "feasible"])


def test_one_bad_trial_in_a_file_is_one_row(tmp_path, write_study):
    H = np.random.default_rng(0).standard_normal((3, 4, 2)) + 0j
    H[0, 1, 1] = np.nan
    np.savez(tmp_path / "h.npz", H=H)
    path = write_study(tmp_path, 'solvers = ["inverse"]\ndata.file = "h.npz"')
    records = bench(path, tmp_path / "out")[1]
    assert records["status"].tolist() == ["error", "feasible", "feasible"]
    assert "NaN" in records["message"][0]


def test_redo_solves_one_label_again(tmp_path, write_study):
    path = write_study(tmp_path, 'solvers = ["inverse", "lucky"]\ntrials = 2')
    first = bench(path, tmp_path / "out")[1]
    with pytest.raises(bc.InputError, match="did you mean 'lucky'"):
        bench(path, tmp_path / "out", redo=["luck"])
    solved, again = bench(path, tmp_path / "out", redo=["lucky"])
    assert solved == 2
    assert (again["wall_s"] == first["wall_s"]).tolist() == [True, False] * 2
