import codecs

import numpy as np
import pytest

from beamcompare import InputError
from beamcompare.harness.execution.plan import plan_rows
from beamcompare.harness.study.checked import load_studies
from beamcompare.harness.study.file import BUILT_IN, read

ONE = 'solvers = ["inverse"]\n'


def keys(path):
    return [row[-1] for row in plan_rows(load_studies(path)[1])]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE + "trails = 3", "did you mean 'trials'"),
        (ONE + "users = 3", r"Put it under \[scenario\]"),
        (ONE + "noise_dbm = 3", r"Put it under \[scenario\]"),
        ('solvres = ["inverse"]', "did you mean 'solvers'"),
        (ONE + "[scenario]\nantenas = 3", "did you mean 'antennas'"),
        (ONE + "[sweep]\nsinr = [1]", "did you mean 'sinr_db'"),
        (ONE + "[sweep]\ninverse.margn = [1]", "did you mean 'inverse.margin'"),
        (ONE + "[solver.inverse]\nmargn = 2", "did you mean 'margin'"),
        (ONE + "[solver.invers]\nmargin = 2", "did you mean 'inverse'"),
        (ONE + "[budget]\nevaluations = 0", "evaluations must be a whole number from 1"),
        (ONE + "[budget]\nseconds = 'long'", "seconds must be a number above 0"),
        (ONE + "[budget]\nevaluation = 2", "did you mean 'evaluations'"),
        ('solvers = ["invers"]', "did you mean 'inverse'"),
        ('solvers = "inverse"', "must be a list"),
        ('solvers = ["inverse", "inverse"]', "twice"),
        ("", "`solvers` is missing"),
        (ONE + "trials = 0", "at least 1"),
        (ONE + "trials = true", "whole number"),
        (ONE + "timeout_s = nan", "above 0"),
        (ONE + "[sweep]\nusers = 2", "needs a list"),
        (ONE + "[sweep]\nusers = [2, 2.0]", "twice"),
        (ONE + "[scenario]\nusers = 2\n[sweep]\nusers = [3]", "set twice"),
        (ONE + "[scenario]\nsinr_db = [1, 2]\n[sweep]\nusers = [2, 3]", "mismatched shapes"),
        (ONE + "[sweep]\nnoise_w = [1, -1]", "noise"),
        (ONE + "[sweep]\nantennas = [4, 1000000]", "over the limit"),
        (ONE + "trials = 1000000000000", "over the limit of 10,000,000"),
        (
            ONE + "[sweep]\n" + "".join(f"{key} = {list(range(999))}\n" for key in "abcd"),
            "over the limit of 20,000",
        ),
        (ONE + "trials = ", "not valid TOML"),
        ("#" * 2**21, "over the limit of 1 MiB"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_study_is_refused_with_its_cause(tmp_path, write_study, text, message):
    with pytest.raises(InputError, match=message):
        load_studies(write_study(tmp_path, text))


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "cp1252"),
    ],
)
def test_files_read_the_same_however_they_were_saved(tmp_path, mark, encoding):
    text = 'title = "30° apart"\ntrials = 2\n'
    path = tmp_path / "study.toml"
    path.write_bytes(mark + text.replace("\n", "\r\n").encode(encoding))
    assert read(path).table == {"title": "30° apart", "trials": 2}
    assert read(path).text == text


def test_a_budget_reaches_solvers_that_have_it_and_set_none(tmp_path, write_study):
    text = """solvers = ["inverse", "lucky", "own"]
        budget.evaluations = 7
        solver.own = { method = "lucky", evaluations = 9 }"""
    (study,) = load_studies(write_study(tmp_path, text))[1]
    expected = {"inverse": {}, "lucky": {"evaluations": 7}, "own": {"evaluations": 9}}
    assert study.info.options == expected


@pytest.mark.parametrize(
    "change",
    [
        "seed = 1",
        "tolerance = 1e-3",
        "scenario.users = 3",
        "scenario.sinr_db = 11",
        "scenario.noise_dbm = -90",
        "solver.inverse.margin = 2",
    ],
)
def test_whatever_shapes_a_result_changes_its_key(tmp_path, write_study, change):
    before = keys(write_study(tmp_path, ONE))
    assert len(set(before)) == 10
    assert set(before).isdisjoint(keys(write_study(tmp_path, ONE + change)))


def test_names_labels_and_stated_defaults_change_no_key(tmp_path, write_study):
    text = """solvers = ["renamed"]
        timeout_s = 5
        scenario = { users = 2, sinr_db = 10 }
        solver.renamed = { method = "inverse", margin = 1 }"""
    assert keys(write_study(tmp_path, text, "other")) == keys(write_study(tmp_path, ONE))


def test_a_stated_default_counts_where_it_overrides_the_data(tmp_path, write_study):
    np.savez(tmp_path / "h.npz", H=np.ones((3, 4, 2), complex), sinr_db=3.0)
    text = ONE + 'data.file = "h.npz"\n'
    before = keys(write_study(tmp_path, text))
    assert set(before).isdisjoint(keys(write_study(tmp_path, text + "scenario.sinr_db = 10")))


def test_editing_one_trial_of_the_data_changes_that_key_alone(tmp_path, write_study):
    H = np.random.default_rng(0).standard_normal((3, 4, 2)) + 0j
    path = write_study(tmp_path, ONE + 'data.file = "h.npz"')
    np.savez(tmp_path / "h.npz", H=H)
    before = keys(path)
    H[1, 0, 0] += 1e-12
    np.savez(tmp_path / "h.npz", H=H)
    assert [a == b for a, b in zip(before, keys(path), strict=True)] == [True, False, True]
    with pytest.raises(InputError, match="holds only 3"):
        load_studies(path, trials=4)


@pytest.mark.parametrize("name", sorted({p.stem for p in BUILT_IN.iterdir()} - {"paper"}))
def test_built_in_studies_are_valid(name):
    found, studies = load_studies(name)
    assert found == name
    assert studies
    assert all(study.info.planned for study in studies)
