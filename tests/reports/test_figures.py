"""The numbers behind the figures and tables."""

import numpy as np
import pandas as pd
import pytest
from beamcompare.reports import beams, diagnostics, gaps, sweeps, tables
from beamcompare.reports.canvas import draw_lines, house_style, solver_styles
from beamcompare.reports.latex import latex
from beamcompare.reports.sheet import Sheet
from beamcompare.reports.study import studies
from beamcompare.reports.text import number, percent


def sweep_figures(results):
    return [each.rendered() for each in sweeps.figures(*studies(results), solver_styles(results))]


def test_profile_counts_close_and_feasible_points_only(make):
    solvers = {
        "fast": lambda t: {"objective": [1.0, 1.0, 1.0, 2.0][t], "wall_s": 1.0},
        "slow": {"objective": 1.0, "wall_s": 10.0},
        "cheat": {"objective": 0.1, "wall_s": 0.01, "feasible": False},
    }
    shares = gaps.profile_data(*studies(make(solvers))).groupby("solver")["share"]
    assert shares.first().to_dict() == {"fast": 0.75, "slow": 0.25, "cheat": 0}
    assert shares.last().to_dict() == {"fast": 0.75, "slow": 1, "cheat": 0}


def test_convergence_ignores_infeasible_generations(make):
    trace = np.array([[10, 0, 0.01, 0.5], [100, 0, 100, 0], [1000, 0, 10, 0]], float)
    results = make({"a": {"objective": 10.0, "trace": trace}, "b": 2.0}, bound=1.0)
    data = gaps.convergence_data(*studies(results), results)
    assert set(data["solver"]) == {"a"}
    assert data["evaluations"].min() >= 100
    assert data["gap_db"].iloc[[0, -1]].tolist() == pytest.approx([20, 10])


def test_violations_are_counted_by_constraint(make):
    def answer(trial):
        violations = {"sinr": [-1, 0.2 * (trial == 0)], "limit": [1e-8]}
        return {"objective": 1.0, "feasible": trial > 0, "violations": violations}

    results = make({"a": answer})
    data = diagnostics.violations_data(*studies(results), results.violations())
    assert data.set_index("constraint")["broken"].to_dict() == {"sinr": 0.25, "limit": 0}
    assert data["worst"].max() == 0.2


def test_pattern_of_a_uniform_array_with_artificial_noise():
    # Four equal weights add to 16 at broadside and cancel at 30 degrees; white noise adds tr Z.
    point = {"W": np.ones((4, 1)), "Z": 0.5 * np.eye(4)}
    assert beams.pattern(point, np.array([0.0, 30.0])) == pytest.approx([18, 2])


def test_claims_stand_beside_what_was_verified(make):
    solvers = {
        "honest": {"objective": 2.0, "claimed": 2.0},
        "boaster": {"objective": 2.0, "claimed": 1.5},
        "cheat": {"objective": 0.1, "claimed": 0.1, "feasible": False},
    }
    frame = tables.claims(*studies(make(solvers, bound=1.0))).frame.set_index("Solver")
    counts = frame[["Rejected", "Misstated", "Beyond bound"]]
    assert counts.to_numpy().tolist() == [[0, 0, 0], [0, 4, 0], [4, 0, 4]]
    assert frame.at["cheat", "Claimed (dBm)"] == pytest.approx(20)
    assert np.isnan(frame.at["cheat", "Verified (dBm)"])


def test_a_figure_per_swept_value_with_panels_for_the_longest(make):
    sweep = {"model": ["rician", "rayleigh"], "sinr_db": [0, 10, 20], "fixed": [1]}
    results = make({"a": lambda t, model, db, _: 10 ** (db / 10)}, sweep=sweep, bound=1.0)
    with house_style():
        main, other = sweep_figures(results)
    assert main.data["mean (dBm)"].tolist() == pytest.approx([30, 40, 50] * 2)
    assert all(text in main.svg for text in ("model = rician", "SINR (dB)", "Power (dBm)"))
    assert other.data["model"].tolist() == ["rician", "rayleigh"]


def test_infeasible_claims_are_drawn_apart_from_the_means(make):
    def cheat(trial, _):  # averaged like the bound beside it: the median would be -10 dBm
        return {"objective": 1e-3, "claimed": 1e-4 if trial else 1.0, "feasible": False}

    solvers = {"honest": {"objective": 1.0, "claimed": 1.0}, "cheat": cheat}
    results = make(solvers, sweep={"x": [1, 2]}, bound=1.0)
    with house_style():
        means, claims = sweep_figures(results)
    assert means.data.dropna()["solver"].tolist() == ["honest"] * 2
    assert claims.data["solver"].tolist() == ["cheat"] * 2
    assert claims.data["mean claimed (dBm)"].tolist() == pytest.approx([0, 0])
    assert "Claimed power (dBm)" in claims.svg


def test_long_sweeps_are_thinned_and_say_so(make):
    results = make({"a": lambda t, x: 1.0 + x}, sweep={"x": list(range(500))}, trials=1)
    (study,) = studies(results)
    with house_style():
        (figure,) = sweep_figures(results)
    table = tables.points(study, 50)
    assert figure.data["x"].iloc[[0, -1]].tolist() == [0, 499]
    assert f"{len(figure.data)} of 500" in figure.caption
    assert len(table.frame) == 50
    assert "50 of 500" in table.note


def test_each_line_has_its_solvers_style_and_styles_differ_in_grey(make):
    styles = solver_styles(make({f"s{i}": 1.0 for i in range(20)}))
    assert len({(style.marker, style.dashes) for style in styles.values()}) == 20
    data = pd.DataFrame({"solver": ["s7", "s2", "s4"], "x": 1, "y": [7, 2, np.nan]})
    with house_style():
        lines = draw_lines(Sheet("x", "y").panels[0], data, "x", "y", styles)
    drawn = {name: (*line.get_ydata(), line.get_marker()) for name, line in lines.items()}
    assert drawn == {"s7": (7, styles["s7"].marker), "s2": (2, styles["s2"].marker)}


def test_latex_escapes():
    assert latex("a_b&c$ \\input{x}%") == r"a\_b\&c\$ \textbackslash{}input\{x\}\%"


def test_rounding_hides_no_failure():
    assert [percent(x) for x in (0, 0.0004, 0.5, 0.9999, 1)] == [
        "0%",
        "0.04%",
        "50%",
        "99.9%",
        "100%",
    ]
    assert [number(x) for x in (12345.6, 0.012345678, 2e12, 100)] == [
        "12,346",
        "0.01235",
        "2e12",
        "100",
    ]


def test_a_swept_power_does_not_read_as_the_objective():
    labels = [sweeps.axis_label(name) for name in ("power_dbm", "noise_dbm")]
    assert labels == ["power budget (dBm)", "noise (dBm)"]
