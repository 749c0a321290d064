"""Decide what the report says, and in which order."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from beamcompare.output import replacing
from beamcompare.text import count

from . import paper, tables
from .blocks import Figure, Section
from .canvas import Styles, house_style, solver_styles
from .fairness import WARNING
from .figures import draw
from .markup import render
from .statistics import CLOSE_DB, RELIABLE, TIE_DB
from .study import Study, by_problem, studies
from .text import listing, show
from .verdict import Verdict, judge

if TYPE_CHECKING:
    from beamcompare.harness.store.results import Results

T = TypeVar("T")
MOST_ROWS = 3000  # in all the per-point tables together, which keeps the file small


@dataclass(frozen=True)
class Card:
    """The verdict on one problem, as the page opens with it."""

    problem: str
    headline: str
    findings: dict[str, str]
    warned: list[str]
    basis: str
    figure: Figure | None
    anchor: str


def write(results: Results, path: Path) -> None:
    problems = by_problem(studies(results))
    verdicts = {study.name: judge(study) for group in problems.values() for study in group}
    styles = solver_styles(results)
    rows = MOST_ROWS // max(1, len(verdicts))
    anchors = {name: f"study-{i}" for i, name in enumerate(verdicts, 1)}
    with house_style():
        cards, sections = [], list(paper.sections(results))
        for i, (problem, group) in enumerate(problems.items(), 1):
            parts = [
                replace(_study(verdicts[s.name], results, styles, rows), anchor=anchors[s.name])
                for s in group
            ]
            parts += _diagnostics(group[0], results, styles)
            sections.append(Section(problem, subsections=parts, anchor=f"problem-{i}"))
            cards.append(
                _card(verdicts[group[0].name], len(group), f"problem-{i}", results, styles)
            )

    planned = sum(info.planned for info in results.studies)
    only = results.studies[0] if len(results.studies) == 1 else None
    page = render(
        title=(only.title or only.name) if only else "Beamforming solvers compared",
        scope=_scope(results),
        stored=len(results.records),
        planned=planned,
        cards=cards,
        overview=tables.overview(list(verdicts.values()), anchors) if len(verdicts) > 1 else None,
        sections=sections,
        results=results,
        tie_db=TIE_DB,
        close_db=CLOSE_DB,
        reliable=RELIABLE,
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _scope(results: Results) -> list[str]:
    infos = results.studies
    return [
        count(len({info.problem for info in infos}), "problem"),
        count(len(infos), "study", "studies"),
        count(len({solver for info in infos for solver in info.solvers}), "solver"),
        count(len(results.records), "record"),
    ]


def _card(verdict: Verdict, siblings: int, anchor: str, results: Results, styles: Styles) -> Card:
    study = verdict.study
    basis = f"From {study.size}"
    if siblings > 1:
        basis += f" in {study.name}, the broadest of this problem's {siblings} studies"
    figure = next(iter(_figures(["gaps"], study, results, styles)), None)
    findings = verdict.typeset_findings()
    warned = [topic for topic, text in verdict.warnings().items() if WARNING in text]
    return Card(study.info.problem, verdict.headline, findings, warned, f"{basis}.", figure, anchor)


def _study(verdict: Verdict, results: Results, styles: Styles, rows: int) -> Section:
    study = verdict.study
    setting = study.size + (f", over {listing(list(study.axes))}." if study.axes else ".")
    if study.info.scenario:
        fixed = [f"{name} = {show(value)[:60]}" for name, value in study.info.scenario.items()]
        setting += f" Fixed: {', '.join(fixed)}."
    if len(study.runs) < study.info.planned:
        setting += f" Unfinished: {len(study.runs):,} of {study.info.planned:,} runs are stored."
    kinds = ["region", "sweep"]
    if not study.sweeps_options:
        kinds += ["cdf", "beams"] if study.runs["trial"].nunique() > 1 else ["beams"]
    kinds += [kind for kind in ("cdf", "beams") if kind in study.info.figure and kind not in kinds]
    figures = _figures(kinds, study, results, styles)
    shown = [
        tables.standings(verdict),
        tables.claims(study),
        tables.points(study, rows),
        tables.failures(study),
    ]
    title = f"Study {study.name}" if study.info.title in ("", study.name) else study.info.title
    return Section(title, [setting], _present(shown), figures)


def _diagnostics(study: Study, results: Results, styles: Styles) -> list[Section]:
    """The figures that are drawn once per problem, from its broadest study."""
    figures = _figures(["profile", "cost", "convergence"], study, results, styles)
    broken = _figures(["violations"], study, results, styles)
    figures += broken + _figures(["rank"], study, results, styles)
    text = f"From the study “{study.name}”."
    if not broken and study.runs["feasible"].any():
        text += " No returned point violates a constraint."
    return [Section("Cost and diagnostics", [text], figures=figures)] if figures else []


def _figures(kinds: list[str], study: Study, results: Results, styles: Styles) -> list[Figure]:
    return [drawing.rendered() for kind in kinds for drawing in draw(kind, study, results, styles)]


def _present(items: Iterable[T | None]) -> list[T]:
    return [item for item in items if item is not None]
