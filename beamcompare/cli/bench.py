"""Run a study, or resume it, and write results.csv and report.html."""

from __future__ import annotations

import argparse
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..machine import available_cores
from ..text import count
from .failures import failure_lines
from .progress import Bar
from .report import write_report
from .tables import note

if TYPE_CHECKING:
    from ..harness.study.checked import Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "study",
        nargs="?",
        default="quick",
        metavar="STUDY",
        help="a TOML file, a folder of them, or a built-in name: quick (default), gate, paper, "
        "or a problem's name",
    )
    add("--out", type=Path, metavar="DIR", help="output folder (default: results/STUDY)")
    add("--trials", type=int, metavar="N", help="run N trials, whatever the study says")
    add("--jobs", type=int, metavar="N", help="worker processes (default: one per usable core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    add("--retry", action="store_true", help="solve stored error and timeout rows again")
    add(
        "--redo",
        action="append",
        default=[],
        metavar="LABEL",
        help="discard this solver's stored rows, and solve them again",
    )
    add("--dry-run", action="store_true", help="check the study and print its size; run nothing")
    add("--no-report", action="store_true", help="do not write report.html")


def run(args: argparse.Namespace) -> int:
    from ..harness.execution.plan import distinct_entrants
    from ..harness.execution.runner import completed, labelled
    from ..harness.store.export import TABLE_NAME, export_table
    from ..harness.store.results import load_results
    from ..harness.study.checked import load_studies

    name, studies = load_studies(args.study, args.trials)
    labelled(studies, args.redo)
    _print_notes(studies)
    if args.dry_run:
        _print_size(studies)
        return 0
    folder = args.out or Path("results", name)
    trials = ["--trials", str(args.trials)] if args.trials else []
    command = shlex.join(["beamcompare", "bench", args.study, *trials])
    execution = {
        "jobs": args.jobs,
        "scheduler": args.scheduler,
        "retry": args.retry,
        "redo": args.redo,
    }
    first_round = (args.jobs or available_cores()) * len(distinct_entrants(studies[0].settings[0]))
    with ExitStack() as stack:
        try:
            with Bar(name, first_round) as bar:
                done = stack.enter_context(
                    completed(studies, folder, command=command, on_progress=bar.show, **execution)
                )
        except KeyboardInterrupt:
            how = ", without --redo" if args.redo else ""
            print(f"Interrupted. Run the same command again to resume{how}.", file=sys.stderr)
            return 130
        results = load_results(folder)
        print(import_module("beamcompare.reports.summary").summary_text(results))
        for line in failure_lines(results):
            print(line)
        print(f"\n{done.solved:,} solved, {done.reused:,} reused from the store.")
        unwritten = None
        try:
            export_table(folder, folder / TABLE_NAME)
            print(f"Records: {folder / TABLE_NAME}", flush=True)
        except InputError as error:  # it may be open in a spreadsheet; the report is still due
            unwritten = error
        if not args.no_report:
            print(f"Report:  {write_report(results, folder / 'report.html')}")
    if unwritten:
        raise unwritten
    return 0


def _print_notes(studies: Sequence[Study]) -> None:
    for study in studies:
        for text in _notes(study):
            note(f"{study.info.name}: {text}" if len(studies) > 1 else text)


def _notes(study: Study) -> Iterator[str]:
    """The only sign of a wrong axis order, of noise left at its default, or of unchecked points."""
    from ..data.notes import data_notes

    first = study.settings[0]
    if study.data:
        yield from data_notes(study.family, study.data, first.values, "change under [scenario]")
    channels = study.family.channels or tuple(study.family.parameters)  # if it names no axes
    for entrant in first.lineups[0]:
        external, options = entrant.method.external, entrant.options | entrant.paths
        if external and (doubt := external.doubt(options, channels)):
            yield f"{entrant.label}: {doubt}"


def _print_size(studies: Sequence[Study]) -> None:
    from ..harness.execution.plan import distinct_entrants

    for study in studies:
        info = study.info
        points = sum(len(setting.lineups) for setting in study.settings)
        solves = info.trials * sum(len(distinct_entrants(setting)) for setting in study.settings)
        print(
            f"{info.name} ({info.problem}): {count(points, 'sweep point')} x "
            f"{count(info.trials, 'trial')} x {count(len(info.solvers), 'solver')} = "
            f"{count(info.planned, 'row')}, from {count(solves, 'solve')}"
        )
    if len(studies) > 1:
        print(f"In all: {sum(study.info.planned for study in studies):,} rows")
