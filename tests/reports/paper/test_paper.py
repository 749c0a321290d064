"""Verdicts on made-up records, laid out as the real study files plan them."""

import tomllib
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from beamcompare.reports.canvas import house_style, solver_styles
from beamcompare.reports.paper import claims, explanations, growth, iterations, rules, sections
from beamcompare.reports.paper.__main__ import main
from beamcompare.reports.paper.evidence import FIGURES, STUDIES, Evidence
from beamcompare.reports.paper.rules import BEYOND, NOT_MEASURED, NOT_REPRODUCED, REPRODUCED

import beamcompare
from beamcompare.cli import main as cli
from beamcompare.harness.store.results import Results, StudyInfo

pytestmark = pytest.mark.slow

FOLDER = Path(beamcompare.__file__).parent / "studies" / "paper"
FILES = {path.stem: tomllib.loads(path.read_text()) for path in sorted(FOLDER.glob("*.toml"))}
FIREFLIES = {"fa", "fa-rescaled", *explanations.VARIANTS}
TRIALS = 3


@dataclass(frozen=True, eq=False)
class Made(Results):
    curves: dict
    beams: dict

    def traces(self, keys):
        return {key: self.curves[key] for key in keys}

    def point(self, key):
        return {"W": self.beams[key]}


def world(answer, only=""):
    """`answer(study, solver, values)` gives `gain` and `room` in dB over a common level, and
    optionally `feasible`, a `slope` in dB per generation, beams `W` and record fields."""
    rows, infos, curves, beams = [], [], {}, {}
    for name, file in FILES.items():
        if not name.startswith(only):
            continue
        sweep, sign, before = file.get("sweep", {}), 1 if "wpt" in name else -1, len(rows)
        for trial, solver, *point in product(range(TRIALS), file["solvers"], *sweep.values()):
            swept = dict(zip(sweep, point, strict=True))
            values = {key.split(".")[-1]: value for key, value in swept.items()}
            given = {"gain": 0, "room": 30, "feasible": True, "slope": 0, "W": np.ones((8, 1))}
            given |= answer(name, solver, values | {"trial": trial})
            key, level = f"key{len(rows)}", 7 * trial
            steps = np.arange(1 - values.get("generations", 30), 1)
            watts = 10 ** ((level + sign * (given["gain"] + given["slope"] * steps)) / 10)
            curves[key], beams[key] = np.outer(watts, [0, 0, 1, 0]), given.pop("W")
            record = {
                "study": name, "solver": solver, "trial": trial, "key": key, "status": "feasible",
                "objective": watts[-1], "bound": 10 ** ((level + sign * given["room"]) / 10),
                "sense": "max" if sign > 0 else "min", "wall_s": 1.0,
                "max_violation": 0.0 if given["feasible"] else 0.5,
            }  # fmt: skip
            rows.append(record | given | swept)
        labels = file["solvers"]
        info = StudyInfo(
            name, "", file["problem"], labels, sweep, {}, {}, TRIALS, len(rows) - before, "",
            labels, 1,
        )  # fmt: skip
        infos.append(info)
    return Made(Path(), pd.DataFrame(rows), infos, {}, "", curves, beams)


def as_published(study, solver, at):
    """Fireflies that do what the paper's text says."""
    size = at.get("antennas"), at.get("elements")
    if solver not in FIREFLIES:
        return {"gain": 9.5 if study == FIGURES[7] and solver == "ao" else 0}
    if "fig01" in study:
        return {"gain": 3.5}
    if "fig05" in study:
        return {"gain": at["antennas"] / 4}
    if "fig07" in study:
        gain = {(3, 20): 7.5, (8, 20): 3.5, (8, 30): 4.5, (3, 30): 9.5}[size]
        return {"gain": gain - 1.7 * (at["sinr_db"] == 20)}
    if "fig09" in study:
        return {"gain": {20: -7, 120: 0}.get(at["population"], 1)}
    if "fig10" in study:
        gain = {(3, 30): 18, (8, 30): 17, (3, 20): 15, (8, 20): 14}[size]
        return {"gain": gain - 0.5 * (at["power_dbm"] == 40)}
    return {"gain": {"why-classic": 3, "why-ris-power": 9.5, "why-ris-wpt": 18}.get(study, 0)}


def poor(study, solver, at):
    """Feasible fireflies that are behind, and still moving with generations and population."""
    if solver not in FIREFLIES:
        return {"slope": 0.1}
    return {"gain": -5 - at.get("population", 0) / 20, "slope": 0.1, "W": np.eye(8, 1)}


def measured(results):
    """The claims table without the rows that are arithmetic."""
    frame = claims.table(Evidence(results)).frame
    return frame[frame["Holds for"] != rules.LEMMA]


def test_every_claim_and_explanation_can_hold():
    results = world(as_published)
    frame = measured(results)
    assert len(frame) == 38 and set(frame["Verdict"]) == {REPRODUCED}
    assert set(frame["Holds for"]) == {"fa-paper", "duality-paper"}
    assert set(explanations.table(Evidence(results)).frame["Outcome"]) == {explanations.REACHES}


def test_every_measured_claim_can_fail():
    assert set(measured(world(poor))["Verdict"]) == {NOT_REPRODUCED}


def test_with_no_room_every_gain_is_beyond_the_bound_and_no_explanation_helps():
    results = world(lambda *args: poor(*args) | {"room": 0})
    frame = measured(results)
    beyond = frame[frame["Verdict"] == BEYOND]
    assert beyond["In the paper"].value_counts().to_dict() == {
        "Abstract": 3, "Fig. 1": 1, "Fig. 7": 5, "Fig. 10": 4,
    }  # fmt: skip
    outcomes = explanations.table(Evidence(results)).frame["Outcome"]
    assert set(outcomes) == {explanations.FALLS_SHORT}


def test_infeasible_points_reproduce_nothing_but_explain_the_figures():
    def answer(study, solver, at):
        given = as_published(study, solver, at)
        if solver not in FIREFLIES:
            return given
        return {"gain": given["gain"] + (0 if "why" in study else 2), "feasible": False}

    results = world(answer)
    frame = measured(results)
    assert list(frame.loc[frame["Verdict"] == REPRODUCED, "Holds for"]) == ["duality-paper"]
    tested = explanations.table(Evidence(results)).frame
    reached = tested.loc[tested["Outcome"] == explanations.REACHES, "Explanation"]
    assert reached.str.startswith("Infeasible").sum() == 4
    assert not reached.str.contains("Violations|Units|Initial|penalty|Attraction|spread").any()


def test_the_best_reading_is_named():
    def answer(study, solver, at):
        stalled = solver == "fa-paper"
        return {"gain": -40, "feasible": False} if stalled else as_published(study, solver, at)

    frame = measured(world(answer))
    assert set(frame["Verdict"]) == {REPRODUCED}
    assert set(frame.loc[frame["In the paper"] == "Fig. 7", "Holds for"]) == {"fa"}
    assert set(frame.loc[frame["In the paper"] == "Fig. 9", "Holds for"]) == {"fa-rescaled"}


@pytest.mark.parametrize(
    ("gain", "room", "verdict"),
    [(17.01, 20, REPRODUCED), (16.99, 20, NOT_REPRODUCED), (1, 17.01, NOT_REPRODUCED),
     (1, 16.99, BEYOND)],
)  # fmt: skip
def test_a_gain_has_one_decibel_of_slack(gain, room, verdict):
    results = world(lambda _, s, at: {"gain": gain * (s == "fa"), "room": room}, only="fig10")
    setup = {"antennas": 3, "elements": 30, "power_dbm": 30}
    found = rules.gain(FIGURES[10], "sca-paper", 18, [setup])(Evidence(results))
    assert found.verdict == verdict
    assert f"fa {gain:.2f} ± 0.00 dB" in found.measured


def test_noise_is_neither_a_gain_nor_a_refutation():
    def answer(study, solver, at):
        spread = [0, 0, 3][at["trial"]]
        return {"gain": spread * (solver == "fa"), "room": spread}

    evidence = Evidence(world(answer, only="fig01"))
    setups = [{"antennas": 4, "sinr_db": 0}]
    for claimed in (None, 3):
        test = rules.gain(FIGURES[1], "duality-paper", claimed, setups)
        assert test(evidence).verdict == NOT_REPRODUCED


def test_unfinished_absent_and_crashed_studies_are_not_measured():
    whole = world(as_published)
    cut = replace(whole, records=whole.records[whole.records["trial"] < TRIALS - 1])
    crashed = replace(whole, records=whole.records.assign(status="error"))
    for results in (cut, crashed, world(as_published, only="growth")):
        assert set(measured(results)["Verdict"]) == {NOT_MEASURED}
        assert set(explanations.table(Evidence(results)).frame["Outcome"]) == {NOT_MEASURED}


def test_a_claim_does_not_fail_before_its_best_reading_is_run():
    frame = measured(world(poor, only="fig09"))
    assert set(frame["Verdict"]) == {NOT_MEASURED}


def test_growth_recovers_known_exponents():
    def answer(study, solver, at):
        size = at.get("antennas", 1) * at.get("elements", 1)
        return {"wall_s": 1e-6 * size**1.5 * at.get("population", 1) ** 2}

    results = world(answer)
    frame = growth.table(Evidence(results)).frame
    assert list(frame["Measured exponent"]) == pytest.approx([1.5] * 8 + [2] * 4)
    assert list(frame["Lemma's exponent"][8:]) == pytest.approx([3] * 4, abs=0.05)
    with house_style():
        (section,) = sections(results)
    assert "preview" in section.paragraphs[0]
    assert len(section.subsections[-1].figures) == 1


def test_iterations_are_drawn_from_the_traces():
    results = world(poor, only="fig02")
    with house_style():
        data = iterations.figure(Evidence(results), solver_styles(results)).data
    own = data[(data["solver"] == "duality-paper") & (data["antennas"] == 4)]
    # The trials lie at 30, 37 and 44 dBm in the end, and fall by 0.1 dB a step.
    assert list(own["power_dbm"]) == pytest.approx(37 + 0.1 * np.arange(49, -1, -1))


def test_other_results_get_no_section(make):
    assert sections(make({"fa-paper": 1.0})) == []


def test_the_suite_is_valid_and_has_the_papers_trials(capsys):
    assert set(FILES) == STUDIES
    trials = [FILES[name]["trials"] for name in FIGURES.values()]
    assert trials[:3] == [1000] * 3 and trials[6:] == [100] * 6
    assert cli(["bench", "paper", "--dry-run"]) == 0


def test_markdown_from_a_real_run(tmp_path, capsys):
    study = FOLDER / f"{FIGURES[1]}.toml"
    flags = ["--trials", "2", "--jobs", "1", "--no-report", "--out", str(tmp_path)]
    assert cli(["bench", str(study), *flags]) == 0
    capsys.readouterr()
    assert main([str(tmp_path)]) == 0
    lines = capsys.readouterr().out.splitlines()
    (row,) = (line for line in lines if "3 to 4 dB" in line)
    assert row.split(" | ")[2] == BEYOND
    assert any(f"{FIGURES[10]} was not run" in line for line in lines)


def test_markdown_needs_results(tmp_path, capsys):
    assert main([str(tmp_path)]) == 2
    assert "holds no results" in capsys.readouterr().err
