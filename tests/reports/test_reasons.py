"""A solver with no feasible point is told why, wherever it looks."""

import html
import io
import math
import sys

import pytest
from beamcompare.reports import reasons, write_report
from beamcompare.reports.summary import summary_text

import beamcompare as bc
from beamcompare.text import broken_constraint


def failing(status="no_feasible_point", **fields):
    return {"status": status, "feasible": False, **fields}


def breaking(constraint, violation):
    return failing(objective=0.5, worst_constraint=constraint, max_violation=violation)


SOLVERS = {
    "network": (
        breaking("budget", 4e-5),
        "never feasible",
        "broke a constraint on 4 of 4 runs: 'budget' is violated by 0.004%, and the tolerance is "
        "0.0001% (1e-06); leave a margin",
    ),
    "wild": (
        lambda trial: breaking(f"sinr[{trial}]", 0.1 * (trial + 1)),
        "never feasible",
        "'sinr' is violated by 10% to 40%, and the tolerance is 0.0001% (1e-06).",
    ),
    "nan": (breaking("leak", math.inf), "never feasible", "'leak' is not a finite number"),
    "undefined": (
        failing(max_violation=1e-9, worst_constraint="budget", message="it is undefined"),
        "never feasible",
        "met the constraints on 4 of 4 runs: it is undefined.",
    ),
    "empty": (failing(), "never feasible", "found no point on 4 of 4 runs."),
    "proven": (
        lambda trial: failing("infeasible", message=f"a zero channel; {'remark' * trial}"),
        "never feasible",
        "met an infeasible instance on 4 of 4 runs: a zero channel.",
    ),
    "slow": (failing("timeout", message="after 1 s"), "timed out", "on 4 of 4 runs: after 1 s."),
    "picky": (failing("skipped", message="needs <a>"), "skipped", "4 of 4 runs: needs <a>."),
    "buggy": (
        lambda trial: failing("error", message=f"IndexError:\n{trial}"),
        "failed",
        "ended in an error on 4 of 4 runs: IndexError: 0.",
    ),
    "mixed": (
        lambda trial: "timeout" if trial else "error",
        "never feasible",
        "timed out on 3 of 4 runs: ended as timeout. It ended in an error on 1 of 4 runs",
    ),
}


@pytest.mark.parametrize("rival", [{}, {"good": 1.0}])
def test_the_terminal_and_the_verdict_give_every_reason(make, rival):
    results = make({name: answer for name, (answer, _, _) in SOLVERS.items()} | rival)
    verdict, terminal = bc.verdict(results), summary_text(results)
    for name, (_, outcome, reason) in SOLVERS.items():
        assert verdict.table.at[name, "outcome"] == outcome
        for text in (str(verdict), terminal):
            assert any(f" {name} " in line and reason in line for line in text.splitlines())


def test_the_report_gives_them_in_its_verdict_and_in_an_open_table(make, tmp_path):
    results = make({name: SOLVERS[name][0] for name in ("network", "slow", "picky")})
    write_report(results, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "needs <a>" not in page
    card, _, rest = html.unescape(page).partition("</article>")
    table = next(part for part in rest.split("<details") if "Runs without a feasible" in part)
    assert table.startswith(' class="table" open>')
    for reason in ("'budget' is violated by 0.004%", "after 1 s", "needs <a>"):
        assert reason in card and reason in table


def test_like_failures_share_a_sentence_and_occasional_ones_may_wait(make):
    def once(name):
        return lambda trial: 1.0 if trial else failing("error", message=name)

    results = make({"a": once("a"), "b": once("b"), "c": once("c"), "d": "skipped", "e": "skipped"})
    assert reasons.sentences(bc.verdict(results).study, most=2) == [
        "d and e declined on 4 of 4 runs: ended as skipped.",
        "a ended in an error on 1 of 4 runs: a.",
        "The report's tables cover 2 more solvers.",
    ]
    assert "Reasons" not in bc.verdict(make({"a": 1.0})).findings()


@pytest.mark.parametrize(
    ("violation", "shown"), [(1.002e-6, "0.0001002%"), (25.0, "2,500%"), (3e20, "3e+22%")]
)
def test_a_violation_is_told_apart_from_the_tolerance(violation, shown):
    assert f"by {shown}, and" in broken_constraint("c", violation, violation, 1e-6)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_verdict_prints_in_any_code_page(make, monkeypatch, encoding):
    close = {"\N{GREEK SMALL LETTER BETA}": lambda trial: [1.0, 2.0][trial % 2], "b": 1.5}
    results = make(close | {"c": failing("error", message="\N{SNOWMAN}")})
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    print(bc.verdict(results), summary_text(results), flush=True)
    printed = stream.buffer.getvalue().decode(encoding)
    assert "interval -" in printed and "(1x)" in printed and "u2212" not in printed

    verdict = bc.verdict(make({"a": lambda trial: [1.0, 2.0][trial % 2], "b": 1.5}))
    assert str(verdict.findings()).isascii()
    assert "\N{MINUS SIGN}" in verdict._repr_html_()
