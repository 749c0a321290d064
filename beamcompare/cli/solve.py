"""Solve one problem with one solver, and verify the result.

With --data, every trial in the file is solved; otherwise one draw of the problem's scenario.

  beamcompare solve classic --set antennas=8 --set sinr_db=15 --solver sdr
  beamcompare solve classic --data channels.mat --set noise_dbm=-100 --save beams.mat
"""

from __future__ import annotations

import argparse
import math
import statistics
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..errors import InputError
from ..result import Result, blank_result
from ..text import broken_constraint, count
from .flags import parse_assignments
from .instances import Instances, add_trial_arguments, computing, json_record
from .progress import status
from .tables import cell, format_row, note

_HEADER = ("trial", "status", "objective", "bound", "gap dB", "violation", "rank", "seconds")
_WIDTHS = (5, 17, 12, 12, 8, 9, 4, 7)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--solver", action="append", metavar="NAME", help="default: auto, which picks by structure")
    add(
        "--option",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a solver's option, or your own heuristic's budget: evaluations=N (default: 400,000) "
        "or seconds=T",
    )
    add("--save", type=Path, metavar="FILE", help="write the solutions to .npz or .mat")
    add_trial_arguments(parser)


def run(args: argparse.Namespace) -> int:
    import numpy as np

    from ..catalogue.registry import get_solver
    from ..data import save_arrays
    from ..limits import check_entries
    from ..solving import options_and_budget, solve, solver_seed

    solver, *others = dict.fromkeys(args.solver or ["auto"])
    if others:
        raise InputError(
            f"solve runs one solver, not {' and '.join([solver, *others])}. To compare several, "
            "list them in a study and run `beamcompare bench`; `beamcompare init` writes one."
        )
    if args.save:
        _check_save(args)
    out = sys.stdout
    with computing():
        instances = Instances.load_trials(args)
        options = parse_assignments(args.option, "--option")
        options_and_budget(get_solver(solver), options)
        if external := get_solver(solver).external:
            external.require(options)
        trials = args.trials or instances.stored_trials or 1
        first = instances.example(trials)
        saved = {}
        for variable in first.variables if args.save else ():
            check_entries(trials * math.prod(variable.shape), f"the saved {variable.name}")
            saved[variable.name] = np.full((trials, *variable.shape), np.nan, complex)

        judging = {"tolerance": args.tolerance, "bound": args.bound}
        blank, points = blank_result(first, solver), 0
        results: list[Result] = []
        for trial in range(trials):
            seed = solver_seed(args.seed, trial)
            given = get_solver(solver).at_trial(options, trial)
            attempt = partial(solve, solver=solver, seed=seed, **judging, **given)
            with status(f"trial {trial}"):
                result = instances.result(trial, attempt, blank)
            points += bool(result.point)
            text = (
                json_record(result, trial, args.seed)
                if args.json
                else _lines(result, results, args.tolerance)
            )
            print(text, file=out, flush=True)
            for name in saved.keys() & result.point.keys():
                saved[name][trial] = result.point[name]
            results.append(replace(result, point={}, violations={}, trace=None))

    if args.save:
        objective = [np.nan if r.objective is None else r.objective for r in results]
        scores = {"objective": objective, "feasible": [r.feasible for r in results]}
        save_arrays(args.save, {**scores, **saved})
        note(_saved(", ".join(saved), args.save, points, trials))
    if not args.json and trials > 1:
        print(summary(results))
    return int(any(result.status == "error" for result in results))


def _check_save(args: argparse.Namespace) -> None:
    from ..data.saving import ARRAY_SUFFIXES, check_destination

    check_destination(args.save, ARRAY_SUFFIXES)
    sources = [Path(part) for text in args.data for part in (text, text.partition("=")[2])]
    if args.save.exists() and any(s.is_file() and s.samefile(args.save) for s in sources):
        raise InputError(f"--save would overwrite the data file {args.save}. Choose another name.")


def _saved(names: str, path: Path, points: int, trials: int) -> str:
    if not points:
        return f"no trial has a point, so {path} holds only NaN for {names}"
    rest = f", with NaN for {count(trials - points, 'trial')} with no point"
    return f"saved {names} to {path}{rest if points < trials else ''}"


def _lines(result: Result, earlier: list[Result], tolerance: float) -> str:
    """The next row of the table. Its message follows, unless the row before had the same."""
    lines = []
    if not earlier:
        goal = "minimise" if result.sense == "min" else "maximise"
        title = f"{result.problem} by {result.solver}: {goal}, {result.unit or 'no unit'}"
        lines += [cell(title), format_row(_HEADER, _WIDTHS)]
    wall_s = result.record()["wall_s"]  # None rather than NaN
    figures = ((result.gap_db, "z.4f"), (result.max_violation, ".1e"), (wall_s, ".3f"))
    gap, violation, seconds = (None if x is None else format(x, style) for x, style in figures)
    row = (len(earlier), result.status, result.objective, result.bound, gap, violation)
    lines.append(format_row((*row, result.rank, seconds), _WIDTHS))
    missed = result.max_violation or 0.0
    if result.status == "no_feasible_point" and result.worst_constraint and missed > tolerance:
        lines.append(
            f"       {broken_constraint(result.worst_constraint, missed, missed, tolerance)}"
        )
    if result.message and not (earlier and earlier[-1].message == result.message):
        lines.append(f"       {cell(result.message)}")
    return "\n".join(lines)


def summary(results: list[Result]) -> str:
    """The feasibility rate and, over the feasible trials, the mean objective and largest gap."""
    objectives = [r.objective for r in results if r.feasible and r.objective is not None]
    gaps = [r.gap_db for r in results if r.feasible and r.gap_db is not None]
    parts = [f"{sum(r.feasible for r in results)} of {count(len(results), 'trial')} feasible"]
    if objectives:
        mean = f"{statistics.fmean(objectives):.6g} {results[0].unit}".rstrip()
        parts.append(f"their linear mean is {mean}")
    if gaps:
        parts.append(f"the largest certified gap is {max(gaps):z.4f} dB")
    return "; ".join(parts) + "."
