import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from beamcompare.errors import InputError
from beamcompare.gate.baseline import Baseline, Series, read_baseline, write_baseline
from beamcompare.gate.checks import judge
from beamcompare.gate.output import junit, markdown


def series(gaps, **changes):
    """A gap of None is a trial with no feasible point."""
    plain = Series(
        study="s",
        problem="p",
        solver="x",
        point={},
        scenario={},
        seed=0,
        sense="min",
        stochastic=False,
        status=["no_feasible_point" if gap is None else "feasible" for gap in gaps],
        gap_db=list(gaps),
        objective=[None if gap is None else 10 ** (gap / 10) for gap in gaps],
        rank=[None] * len(gaps),
    )
    return replace(plain, **changes)


def failures(old, *new):
    verdicts = judge(Baseline([old]), list(new))
    return [check.measure for verdict in verdicts for check in verdict.checks if not check.passed]


EXACT = series([0.0] * 10)


def test_a_steady_loss_shows_through_a_loose_bound():
    gaps = np.linspace(0, 5, 10)
    assert failures(series(gaps), series(gaps + 0.02)) == []
    assert failures(series(gaps + 1), series(gaps)) == []
    assert failures(series(gaps), series(gaps + 0.1)) == ["gap"]


def test_erratic_results_do_not_widen_their_own_limit():
    old = replace(EXACT, stochastic=True)
    assert failures(old, series([0.0] * 9 + [3.0])) == []
    assert failures(old, series([0.0] * 8 + [3.0, 1.0])) == ["gap"]
    assert failures(EXACT, series([0.0] * 9 + [3.0])) == ["gap"]


@pytest.mark.parametrize("scale", [0.001, 0.05, 2.0])
def test_false_alarms_are_rare_at_any_noise_level(scale):
    runs = np.random.default_rng(0).exponential(scale, (500, 2, 10))
    alarms = [failures(*(series(gaps.tolist(), stochastic=True) for gaps in pair)) for pair in runs]
    assert sum(map(bool, alarms)) <= 3


LOOSE = np.array([0.9, 0.6, 0.7, 0.5, 0.4, 0.3, 1.0, 0.4])


@pytest.mark.parametrize(
    ("changes", "losses", "failed"),
    [
        ({}, [4] * 4 + [0] * 4, ["gap"]),
        ({}, [0.4] * 4 + [0] * 4, ["gap"]),
        ({"rank": [1, 2] * 4}, [1, 0, 1, 0] + [0] * 4, ["gap"]),
        ({"rank": [1, 2] * 4}, [0, 0.3, 0, 0.1, 0, 0.3, 0, 0], []),
        ({"rank": [1, 2] * 4}, [0, 1, 0, 1, 0, 0, 0, 0], ["rounded"]),
        ({}, [0.9, -0.4, 0.8, 0.5, -0.2, 0, 0.3, 0], []),  # random, though it counts nothing
        ({"stochastic": True}, [8] * 2 + [-0.001] * 6, ["worst trial"]),
        ({"stochastic": True}, [8] * 2 + [0] * 6, ["gap", "worst trial"]),
        ({"stochastic": True}, [100] + [0] * 7, ["worst trial"]),
        ({"stochastic": True}, [1.4, 0.2, 0.25] + [0] * 5, []),
        ({"stochastic": True}, [0.1, 1.2, 0.3, 0.9, 0.05, 0.6, 0.8, 0.05], ["gap"]),
        ({}, [-3] * 8, ["beyond bound"]),
    ],
)
def test_uneven_losses_under_a_loose_bound(changes, losses, failed):
    assert failures(series(LOOSE, **changes), series(LOOSE + losses, **changes)) == failed


def test_an_independent_peer_shows_how_steady_a_search_is():
    old, peer = series(LOOSE, stochastic=True), series(LOOSE - 0.2, solver="peer")

    def passes(losses, peer):
        return judge(Baseline([old, peer]), [series(LOOSE + losses - 0.001), peer])[0].passed

    assert not passes([1, 0] * 4, peer)
    assert passes([1.4, 0.2, 0.25] + [0] * 5, peer)
    assert not passes([1, 0] * 4, replace(peer, stochastic=True))
    assert passes([1, 0] * 4, replace(peer, stochastic=True, method="x+local"))
    assert passes([1, 0] * 4, replace(peer, point={"users": 3}))


# Gaps that differ by decibels from one channel to the next, as those of zero forcing do.
WIDE = np.array([3.1, 9.4, 1.2, 14.0, 5.5, 0.8, 7.7, 2.6, 11.3, 4.9])


def losing(gaps, *losses, **changes):
    return series(gaps + np.pad(losses, (0, len(gaps) - len(losses))), **changes)


@pytest.mark.parametrize("last_digit", [0, 1e-6])
@pytest.mark.parametrize("bounded", [True, False])
@pytest.mark.parametrize(
    ("trials", "losses"),
    [
        *((10, [6] * lost) for lost in range(1, 10)),
        (10, [2] * 2),
        (10, [1] * 3),
        (10, [0.5] * 4),
        (10, [6, 6, 6, -0.1]),
        (5, [6]),
        (3, [6, 6]),
        (2, [1]),
    ],
)
def test_trials_that_repeat_leave_no_excuse_for_the_others(trials, losses, bounded, last_digit):
    changes = {"stochastic": True} | ({} if bounded else {"gap_db": [None] * trials})
    gaps = WIDE[:trials]
    assert failures(series(gaps, **changes), losing(gaps + last_digit, *losses, **changes))


def test_nor_does_one_gain_or_random_rounding():
    assert failures(series(WIDE), losing(WIDE, 6, 6, 6, -0.1)) == ["gap"]
    ranks = {"rank": [2] * 10}
    assert failures(series(WIDE, **ranks), losing(WIDE, 6, 6, 6, **ranks)) == ["rounded"]


@pytest.mark.parametrize("losses", [[1.6], [0.4, 0.3, 0.2], [4, 2, 2, -2]])
def test_a_search_that_repeats_under_any_seed_may_stall_and_recover(losses):
    assert failures(series(WIDE, stochastic=True), losing(WIDE, *losses)) == []


def test_repeats_at_a_known_optimum_do_not_show_a_search_to_be_steady():
    stalls = np.array([0.0] * 7 + [2, 1, 3])
    old = series(stalls, stochastic=True)
    assert failures(old, series(2 * stalls)) == []
    old, peer = series(WIDE + stalls, stochastic=True), series(WIDE, solver="peer")
    assert judge(Baseline([old, peer]), [series(WIDE + 2 * stalls), peer])[0].passed


@pytest.mark.parametrize(
    ("before", "now", "failed"),
    [
        ("1111111111", "1111111110", ["feasible"]),
        ("1111111000", "1111100000", ["feasible"]),
        ("1111100000", "1000000000", ["feasible"]),
        ("1111111000", "1111110000", []),
        ("1111111000", "1111000001", []),
    ],
)
def test_a_steady_search_keeps_its_feasible_trials(before, now, failed):
    old, new = (
        series([gap if mark == "1" else None for gap, mark in zip(WIDE, marks, strict=True)])
        for marks in (before, now)
    )
    assert failures(replace(old, stochastic=True), new) == failed


def test_a_version_1_baseline_opens_and_is_written_as_it_was(tmp_path):
    stored = Path(__file__).parents[2] / "reports" / "baseline.json"
    baseline = read_baseline(stored)
    assert all(verdict.passed for verdict in judge(baseline, baseline.series))
    write_baseline(tmp_path / "copy.json", baseline)
    assert (tmp_path / "copy.json").read_text() == stored.read_text()


def test_a_tighter_bound_hides_no_loss():
    assert failures(series(LOOSE), replace(series(LOOSE + 0.2), gap_db=[0.1] * 8)) == ["gap"]


def test_rates():
    assert failures(EXACT, series([0.0] * 9 + [None])) == ["feasible"]
    drifting = replace(EXACT, stochastic=True)
    assert failures(drifting, series([0.0] * 9 + [None])) == []
    assert failures(drifting, series([0.0] * 8 + [None] * 2)) == ["feasible"]
    assert failures(EXACT, series([None] * 10, status=["skipped"] * 10)) == ["feasible"]
    tight = replace(EXACT, rank=[1] * 10)
    assert failures(tight, replace(EXACT, rank=[1] * 9 + [2])) == ["rank one"]
    assert failures(EXACT, replace(EXACT, gap_db=[None] * 10)) == ["certified"]


@pytest.mark.parametrize(("sense", "worse", "better"), [("min", 1.1, 0.9), ("max", 0.9, 1.1)])
def test_without_a_bound_objectives_are_compared(sense, worse, better):
    old = replace(EXACT, gap_db=[None] * 10, sense=sense)
    assert failures(old, replace(old, objective=[worse] * 10)) == ["gap"]
    assert failures(old, replace(old, objective=[better] * 10)) == []
    assert failures(old, replace(old, objective=[0.0] * 10)) == ["gap"] * (sense == "max")


@pytest.mark.parametrize("status", ["missing", "error", "timeout"])
def test_broken_rows_fail_even_in_a_new_series(status):
    broken = replace(EXACT, status=["feasible"] * 9 + [status])
    assert failures(EXACT, broken) == ["rows"]
    assert failures(EXACT, EXACT, replace(broken, solver="y")) == ["rows"]


def test_the_run_must_cover_the_baseline():
    assert failures(EXACT, series([0.0] * 9)) == ["rows"]
    assert failures(EXACT, replace(EXACT, solver="y")) == ["rows"]
    assert failures(EXACT, replace(EXACT, scenario={"users": 1})) == ["scenario"]
    assert failures(EXACT, series([0.0] * 12), replace(EXACT, solver="y")) == []


def test_names_stay_text():
    name = "<b>x</b>|a_b&c\n\x01"
    verdicts = judge(Baseline([replace(EXACT, solver=name)]), [EXACT])
    suite = ElementTree.fromstring(junit(verdicts).encode())[0]
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    assert suite[0].get("name") == "<b>x</b>|a_b&c  "
    text = markdown(verdicts)
    assert "<b>" not in text
    assert {line.count("|") for line in text.splitlines() if "|" in line} == {8}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda stored: stored.update(version=2), "Upgrade"),
        (lambda stored: stored.pop("format"), "not a usable baseline"),
        (lambda stored: stored.update(series=[]), "needs series"),
        (lambda stored: stored["series"][0].update(gap_db=[np.nan] * 10), "malformed"),
        (lambda stored: stored["series"][0].update(rank=[]), "malformed"),
    ],
)
def test_the_baseline_file(tmp_path, change, message):
    path = tmp_path / "baseline.json"
    write_baseline(path, Baseline([EXACT], 0.5))
    assert read_baseline(path) == Baseline([EXACT], 0.5)
    stored = json.loads(path.read_text())
    change(stored)
    path.write_text(json.dumps(stored))
    with pytest.raises(InputError, match=message):
        read_baseline(path)


def test_the_limit_on_rows_is_in_words():
    text = markdown(judge(Baseline([EXACT]), [series([0.0] * 9)]))
    assert "| rows | 10 | 1 missing | none missing or failed |" in text
    assert "1 of 1 series is worse" in text
