"""Whole reports, for ordinary and awkward studies."""

import base64
import codecs
import gzip
import html
import re
from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from beamcompare.reports import paper, write_report
from beamcompare.reports.blocks import Section, Table

from beamcompare.cli import main
from beamcompare.errors import InputError


def downloads(path, extension):
    found = re.findall(rf'data-file="([^"]+)\.{extension}" data-gzip="([^"]+)"', path.read_text())
    return {name: gzip.decompress(base64.b64decode(content)) for name, content in found}


def test_every_figure_is_a_column_wide_pdf_with_truetype_fonts(full_report):
    pdfs = downloads(full_report, "pdf")
    kinds = "gaps antennas cdf beams profile cost convergence violations rank"
    assert set(pdfs) == {f"study-{kind}" for kind in kinds.split()}
    assert set(pdfs) <= set(downloads(full_report, "csv"))
    for pdf in pdfs.values():
        assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf)  # 3.5 inches
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf


def test_awkward_names_are_text_in_every_figure(full_report, awkward):
    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', full_report.read_text())
    assert len(images) == 9
    for image in images:
        text = "".join(ElementTree.fromstring(base64.b64decode(image)).itertext())
        assert all(name in text for name in awkward)


def test_awkward_names_are_text_in_csv_and_latex(full_report):
    for content in downloads(full_report, "csv").values():
        assert not re.search(rb"(^|,)=", content, re.MULTILINE)
        assert content.startswith(codecs.BOM_UTF8)
    tex = downloads(full_report, "tex")["study-standings"].decode()
    assert r"a\_b\&c\$ & behind" in tex
    assert r"\textless{}b\textgreater{}x" in tex
    rows = [line for line in tex.splitlines() if line.endswith(r"\\")]
    assert {len(re.findall(r"(?<!\\)&", row)) for row in rows} == {10}


CASES = {
    "empty": ({"solvers": {"a": 1.0}, "keep": 0}, "No results are stored yet"),
    "one record": ({"solvers": {"a": 1.0, "b": 2.0}, "keep": 1}, "1 of 8 records are stored"),
    "half a sweep": (
        {"solvers": {"a": 1.0, "b": 2.0}, "sweep": {"x": [1, 2], "y": [1, 2]}, "keep": 5},
        "a leads",
    ),
    "nothing feasible": (
        {"solvers": {"a": "infeasible", "b": "skipped"}, "sweep": {"x": [1, 2]}},
        "No solver found a feasible point",
    ),
    "all skipped": ({"solvers": {"a": "skipped"}}, "ended as skipped"),
    "zero": ({"solvers": {"a": 0.0, "b": 0.0}, "sweep": {"x": [0, 1]}, "bound": 0.0}, "tie"),
    "negative": (
        {"solvers": {"a": -2.0, "b": -1.0}, "sweep": {"on": [True, False]}, "unit": ""},
        "b is 3.010 dB behind a",
    ),
    "three mixed sweeps": (
        {
            "solvers": {"a": lambda t, x, *_: "infeasible" if x == 1 else 1.0 + t},
            "sweep": {"x": [1, 10, 100], "bits": [1, "any"], "angles": ["[1, 2]", "[3]"]},
        },
        "a is the only solver",
    ),
    "both signs, and a real variable of three axes": (
        {
            "solvers": {
                "a": lambda t, x: {"objective": t - 1.0, "point": {"W": np.ones((2, 4, 3))}},
                "b": {"objective": 5.0, "point": {"F": np.ones((4, 2)), "W": np.ones((2, 2))}},
            },
            "sweep": {"x": [1, 2]},
            "unit": "bit/J/Hz",
            "bound": -3.0,
            "angles": [("user", 0.0)],
            "figure": {"scale": "dB"},
        },
        "averaged in linear units",
    ),
    "fifteen solvers": (
        {"solvers": {f"求解\x01 {'long ' * i}": 1.0 + i for i in range(15)}, "bound": 1.0},
        " wins",
    ),
}


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_any_study_gets_a_report(make, tmp_path, case):
    arguments, expected = CASES[case]
    write_report(make(**arguments), tmp_path / "report.html")
    body = (tmp_path / "report.html").read_text(encoding="utf-8").split("<main>")[1]
    text = html.unescape(re.sub(r"<[^>]*>", " ", body.split("</main>")[0]))
    assert expected in text
    assert not re.search(r"\b(nan|None|inf)\b", text)


def test_a_suite_has_a_verdict_per_problem_then_the_papers_sections(
    make, suite, tmp_path, monkeypatch
):
    extra = Section("Claims", ["1 < 2"], [Table("claims", "All", pd.DataFrame({"x": [1.5]}))])
    monkeypatch.setattr(paper, "sections", lambda results: [extra])
    untimed = {"objective": 1.0, "wall_s": None}
    parts = [make({"a": untimed}, name=f"s{i}", problem=f"p{i % 2}") for i in range(4)]
    write_report(suite(*parts, make({"a": 1.0}, name="waiting", keep=0)), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.count('class="card"') == 2
    assert re.findall("<h2>(.*)</h2>", page)[:4] == ["Verdict", "Claims", "p0", "p1"]
    assert "1 &lt; 2" in page
    assert set(re.findall('href="#([^"]+)"', page)) <= set(re.findall(' id="([^"]+)"', page))


def test_the_report_of_a_real_run_agrees_with_its_records(tmp_path):
    study = tmp_path / "real.toml"
    study.write_text('problem = "classic"\nsolvers = ["zf", "duality"]\ntrials = 3\n')
    assert main(["bench", str(study), "--jobs", "1", "--out", str(tmp_path)]) == 0
    records = pd.read_csv(tmp_path / "results.csv")
    power = records.pivot(index="trial", columns="solver", values="objective")
    standings = pd.read_csv(BytesIO(downloads(tmp_path / "report.html", "csv")["real-standings"]))
    assert standings["Solver"].tolist() == ["duality", "zf"]
    excess = 10 * np.log10(power["zf"] / power["duality"])
    assert standings.at[1, "Behind (dB)"] == pytest.approx(excess.mean())
    assert standings.at[1, "95% interval from"] < excess.mean() < standings.at[1, "95% interval to"]


def test_an_unwritable_path_names_the_cause(make, tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        write_report(make({"a": "skipped"}), tmp_path)
