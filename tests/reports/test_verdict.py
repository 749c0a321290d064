"""The statistics, against answers worked out by hand or by SciPy."""

import subprocess
import sys

import numpy as np
import pytest
from beamcompare.reports.statistics import per_point
from beamcompare.reports.study import by_problem, studies
from beamcompare.reports.summary import summary, summary_text
from beamcompare.reports.verdict import judge
from scipy import stats


def verdict_of(results):
    (study,) = studies(results)
    return judge(study)


def watts(decibels):
    return 10 ** (np.asarray(decibels) / 10)


def test_margin_and_interval_match_a_paired_t_test(make):
    rng = np.random.default_rng(1)
    a = rng.normal(0, 10, 12)  # the draws vary far more than the solvers differ
    b = a + rng.normal(0.5, 0.2, 12)
    verdict = verdict_of(make({"b": lambda t: watts(b[t]), "a": lambda t: watts(a[t])}, trials=12))
    gap = verdict.differences["b"]
    assert verdict.headline == "a wins"
    assert (gap.mean - gap.half_width, gap.mean + gap.half_width) == pytest.approx(
        tuple(stats.ttest_rel(b, a).confidence_interval())
    )


def test_the_intervals_of_six_solvers_hold_together(make):
    levels = np.random.default_rng(2).normal(0, 1, (6, 10)) + np.arange(6)[:, None] * 3
    solvers = {f"s{i}": lambda t, i=i: watts(levels[i, t]) for i in range(6)}
    gap = verdict_of(make(solvers, trials=10)).differences["s3"]
    interval = stats.ttest_rel(levels[3], levels[0]).confidence_interval(1 - 0.05 / 15)
    assert (gap.mean - gap.half_width, gap.mean + gap.half_width) == pytest.approx(tuple(interval))


@pytest.mark.parametrize(
    ("misses", "trials", "outcomes"),
    [
        (1, 8, {"bold": "wins", "safe": "behind"}),
        (4, 8, {"safe": "leads", "bold": "undecided"}),  # the sign test gives 1 in 16
        (7, 8, {"safe": "wins", "bold": "unreliable"}),
        (15, 100, {"safe": "wins", "bold": "unreliable"}),
        (9, 100, {"bold": "wins", "safe": "behind"}),
    ],
)
def test_unreliability_needs_evidence(make, misses, trials, outcomes):
    solvers = {"bold": lambda t: "no_feasible_point" if t < misses else 1.0, "safe": 100.0}
    assert verdict_of(make(solvers, trials=trials)).table["outcome"].to_dict() == outcomes


def test_one_bad_draw_is_one_failure_however_long_the_sweep(make):
    solvers = {"bold": lambda t, _: 1.0 if t else "error", "safe": 100.0}
    assert verdict_of(make(solvers, trials=8, sweep={"x": list(range(30))})).leader == "bold"


def test_sweep_points_are_not_independent_samples(make):
    excess = [1.0, -0.5, 0.8, -0.2]
    solvers = {"a": 1.0, "b": lambda t, _: watts(excess[t])}
    verdict = verdict_of(make(solvers, sweep={"x": list(range(50))}))
    assert stats.ttest_1samp(excess * 50, 0).pvalue < 1e-6
    assert verdict.headline == "a leads"
    assert verdict.differences["b"].half_width == pytest.approx(3.182446 * stats.sem(excess))
    assert "cannot separate b from a" in verdict.findings()["Undecided"]


@pytest.mark.parametrize(("decibels", "headline"), [(0.0014, "b and a tie"), (0.011, "a wins")])
def test_a_steady_difference_is_a_tie_only_below_tolerance(make, decibels, headline):
    faster = {"objective": watts(decibels), "wall_s": 1e-4}
    assert verdict_of(make({"a": 1.0, "b": faster})).headline == headline


@pytest.mark.parametrize(
    ("excess", "outcomes"),
    [
        ([0.1, 0.5, 1, 12], ["leads", "undecided"]),
        ([3, -3, 3, -2.999], ["leads", "undecided"]),
        ([0.03, -0.02, 0.03, 0.0], ["tie", "tie"]),
        ([0.12, 0.0, 0.1, 0.0], ["leads", "undecided"]),
    ],
)
def test_an_interval_around_zero_is_a_tie_only_if_it_is_narrow(make, excess, outcomes):
    assert stats.ttest_1samp(excess, 0).pvalue > 0.05
    verdict = verdict_of(make({"a": 1.0, "b": lambda t: watts(excess[t])}))
    assert verdict.table["outcome"].tolist() == outcomes
    assert ("Tie" in verdict.findings()) == ("tie" in outcomes)


def test_two_trials_that_both_agree_are_a_tie_however_wide_the_interval(make):
    solvers = {name: lambda t, i=i: watts(0.002 * i * t) for i, name in enumerate("abcde")}
    assert set(verdict_of(make(solvers, trials=2)).table["outcome"]) == {"tie"}


def test_the_terminal_says_who_leads_and_gives_percentages(make):
    solvers = {"a": 1.0, "b": lambda t: watts([0.1, 0.5, 1, 12][t])}
    text = summary_text(make(solvers | {"c": lambda t: "error" if t else 2.0}))
    assert [line.split()[3] for line in text.splitlines()[1:4]] == ["100%", "25%", "100%"]
    assert "cannot separate c and b from a; on average, a leads c by 3.010 dB and a leads b" in text
    assert text.splitlines()[-2].endswith("More trials may show c to be unreliable.")
    assert text.endswith("c ended in an error on 3 of 4 runs: ended as error.")


@pytest.mark.parametrize("decibels", ["0.0104", "0.01002", "0.020"])
def test_a_small_margin_shows_that_it_is_over_the_tolerance(make, decibels):
    verdict = verdict_of(make({"a": 1.0, "b": watts(float(decibels))}))
    assert f"{decibels} dB behind a (95% interval {decibels} to" in verdict.findings()["Margin"]


@pytest.mark.parametrize("others", [{}, {"b": "skipped"}, {"b": "error"}])
def test_a_solver_with_no_rival_does_not_win(make, others):
    results = make({"a": 1.0} | others)
    assert summary(results)["outcome"][0] == "only solver"
    assert verdict_of(results).headline.startswith("a is the only solver")


def test_one_trial_gives_a_lead_and_no_interval(make):
    verdict = verdict_of(make({"a": 1.0, "b": 2.0}, trials=1))
    assert verdict.headline == "a leads"
    assert "3.010 dB behind a (one trial only" in verdict.findings()["Margin"]


def test_an_infeasible_point_enters_no_mean_and_never_wins(make):
    cheat = {"objective": 1e-9, "feasible": False, "status": "no_feasible_point"}
    solvers = {"cheat": cheat, "half": lambda t: cheat if t % 2 else 10.0, "honest": 1.0}
    table = summary(make(solvers, trials=20)).set_index("solver")
    assert table["outcome"].to_dict() == {
        "honest": "wins",
        "half": "unreliable",
        "cheat": "never feasible",
    }
    assert table["mean"].tolist() == pytest.approx([30, 40, np.nan], nan_ok=True)
    assert table["feasible"].tolist() == [1, 0.5, 0]
    assert set(table["unit"]) == {"dBm"}


def test_solving_only_the_easy_trials_does_not_win(make):
    solvers = {"picky": lambda t: 0.5 if t < 2 else "timeout", "steady": lambda t: 1.0 + t}
    verdict = verdict_of(make(solvers, trials=10))
    gap = verdict.differences["picky"]
    assert verdict.headline == "steady wins"
    assert (gap.pairs, gap.left_out) == (2, 8)
    assert "picky is 4.515 dB ahead of steady" in verdict.findings()["Margin"]
    assert verdict.findings()["Feasible"] == "100% for steady; 20% for picky."


def test_the_margin_is_to_a_reliable_solver(make):
    rare = {"a": 1.0, "twin": 1.0, "rare": lambda t: 1.1 if t == 0 else "error"}
    assert verdict_of(make(rare, trials=12)).rival == "twin"
    assert verdict_of(make(rare | {"far": 9.0}, trials=12)).rival == "far"


def test_missing_a_hard_trial_earns_no_better_place(make):
    hard = [1.0] * 19 + [1e9]
    solvers = {"misses": lambda t: "error" if t == 19 else 1.1, "all": lambda t: hard[t]}
    verdict = verdict_of(make(solvers, trials=20))
    assert verdict.table.at["misses", "level"] < verdict.table.at["all", "level"]
    assert verdict.headline == "all wins"


@pytest.mark.parametrize(
    ("sense", "good", "bad", "margin", "unit"),
    [
        ("max", 10.0, 1.0, 10, "dB"),
        ("min", -10.0, -1.0, 10, "dB"),
        ("max", -1.0, -10.0, 10, "dB"),
        ("min", 0.0, 2.0, 2, "W"),
        ("max", 1.0, -2.0, 3, "W"),
    ],
)
def test_sense_and_sign(make, sense, good, bad, margin, unit):
    verdict = verdict_of(make({"bad": bad, "good": good}, sense=sense))
    assert verdict.headline == "good wins"
    assert verdict.differences["bad"].mean == pytest.approx(margin)
    assert verdict.study.scale.loss_unit == unit


def test_time_and_bound(make):
    solvers = {"a": {"objective": 2.0, "wall_s": 3.0}, "b": {"objective": 4.0, "wall_s": 0.1}}
    findings = verdict_of(make(solvers, bound=1.0)).findings()
    assert findings["Time"].startswith("a takes 3 s a solve and b 100 ms (0.033")
    assert "3.010 dB from the certified bound" in findings["Bound"]
    assert "No bound" in verdict_of(make(solvers)).findings()["Bound"]


def test_a_solver_that_only_crashes_has_failed(make):
    verdict = verdict_of(make({"a": 1.0, "b": "error", "c": "infeasible"}, trials=3))
    assert verdict.table["outcome"].to_dict() == {"a": "wins", "b": "failed", "c": "never feasible"}
    assert "b on 3 runs" in verdict.warnings()["Errors"]


def test_nothing_feasible(make):
    verdict = verdict_of(make({"a": "infeasible", "b": "skipped"}))
    assert verdict.leader is None
    assert verdict.table["outcome"].tolist() == ["never feasible", "skipped"]


def test_a_failed_first_row_does_not_set_the_sense(make):
    assert verdict_of(make({"a": "error", "b": 1.0, "c": 2.0}, sense="max")).leader == "c"


def test_means_per_point_in_decibels_and_watts(make):
    results = make({"a": lambda t, x: x * [1e-3, 1e-1][t]}, trials=2, sweep={"x": [10, 1]})
    (study,) = studies(results)
    table = per_point(study)
    assert study.values(table["point"])["x"].tolist() == [1, 10]
    assert table["level"].tolist() == pytest.approx([10, 20])
    assert table["linear"].tolist() == pytest.approx([0.0505, 0.505])
    assert table["half_width"].tolist() == pytest.approx([127.062, 127.062], rel=1e-5)


def test_a_sweep_of_options_does_not_give_the_problems_verdict(make, suite):
    tuned = make({"a": 1.0, "b": 2.0}, name="tuned", sweep={"a.population": [1, 2, 3]})
    groups = by_problem(studies(suite(tuned, make({"a": 1.0, "b": 2.0}, name="plain"))))
    assert [study.name for study in groups["toy"]] == ["plain", "tuned"]


def test_summary_of_an_empty_run(make):
    assert summary(make({"a": 1.0}, keep=0)).empty


def test_summary_loads_no_plotting_library():
    code = "import sys, beamcompare.reports.summary; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
