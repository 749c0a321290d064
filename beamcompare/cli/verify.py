"""Score solutions computed elsewhere: each constraint, the objective and the certified gap.

The channels come from --data or, without it, from the scenario with the same --seed and --set
as in `solve`. Exits 1 if any point is infeasible.

  beamcompare verify classic --data channels.mat --solution beams.mat
"""

from __future__ import annotations

import argparse
import math
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, unknown
from ..result import Result, blank_result
from .flags import data_table
from .instances import Instances, add_trial_arguments, computing, json_record
from .progress import status
from .solve import summary
from .tables import format_table, note

if TYPE_CHECKING:
    from ..data.entries import Array
    from ..spec.problem import Problem

_SETTINGS = {
    "variable": "[KEY=]NAME",
    "axes": "[KEY=]A,B,C",
    "slice": "[KEY.]AXIS=I",
    "imaginary": "[KEY=]NAME",
    "pairs": "[KEY=]HOW",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--solution",
        action="append",
        required=True,
        metavar="[KEY=]FILE",
        help="holds W (antennas, users), theta (elements) and so on, per trial; with KEY, a file "
        "for that variable",
    )
    group = parser.add_argument_group(
        "layout of the solution", "Each is like its namesake for data. Without KEY it applies to W."
    )
    for setting, metavar in _SETTINGS.items():
        group.add_argument(f"--solution-{setting}", action="append", default=[], metavar=metavar)
    group.add_argument(
        "--solution-conjugate", action="append", default=[], nargs="?", const="", metavar="KEY"
    )
    add_trial_arguments(parser)


def run(args: argparse.Namespace) -> int:
    out = sys.stdout
    results = []
    with computing():
        instances = Instances.load_trials(args)
        first = instances.example(args.trials)
        points, blank = _points(args, first), blank_result(first, "external")
        for trial in range(_trials(args, instances, len(next(iter(points.values()))))):
            point = {name: values[trial] for name, values in points.items()}
            with status(f"trial {trial}"):
                result = instances.result(trial, partial(_score, point=point, args=args), blank)
            results.append(result)
            if args.json:
                violations = {
                    name: [x if math.isfinite(x) else None for x in rows.ravel().tolist()]
                    for name, rows in result.violations.items()
                }
                print(json_record(result, trial, args.seed, violations=violations), file=out)
    if not args.json:
        print(_trial_table(results), _constraint_table(results, args.tolerance), sep="\n\n")
        print(f"\n{summary(results)}")
    return 0 if all(result.feasible for result in results) else 1


def _points(args: argparse.Namespace, problem: Problem) -> dict[str, Array]:
    from ..data.expected import expected_variables
    from ..data.points import load_points
    from ..data.selection import Selection

    expected = expected_variables(problem)
    flags = {name: getattr(args, f"solution_{name}") for name in (*_SETTINGS, "conjugate")}
    main = "W" if "W" in expected else next(iter(expected))
    try:
        table = data_table(argparse.Namespace(data=args.solution, **flags), main)
    except InputError as error:
        raise InputError(str(error).replace("--data", "--solution")) from None
    path = Path(table.pop("file")) if "file" in table else None
    for key in table.keys() - expected.keys():
        raise unknown(f"variable of {problem.name}", key, expected)
    selections = {key: Selection.parse(key, given) for key, given in table.items()}
    points, notes = load_points(path, expected, selections)
    for text in notes:
        note(text)
    return points


def _trials(args: argparse.Namespace, instances: Instances, points: int) -> int:
    trials: int = args.trials or points
    stored, solution = instances.stored_trials, " and ".join(args.solution)
    if trials > points:
        raise InputError(f"--trials is {trials}, but {solution} holds only {points}.")
    if stored and trials > stored:
        raise InputError(
            f"{solution} holds {points} trials, but the data only {stored}. Check that they "
            "belong together."
        )
    if stored and points < stored and not args.trials:
        note(f"{solution} covers only the first {points} of the data's {stored} trials")
    return trials


def _score(problem: Problem, point: dict[str, Array], args: argparse.Namespace) -> Result:
    import numpy as np

    from ..solving import verify

    if broken := [name for name, values in point.items() if not np.isfinite(values).all()]:
        # `solve --save` marks a trial that has no point this way.
        blank = blank_result(problem, "external", "no_feasible_point")
        return replace(blank, message=f"{' and '.join(broken)} holds NaN or infinity")
    return verify(problem, point, tolerance=args.tolerance, bound=args.bound)


def _trial_table(results: list[Result]) -> str:
    objective = f"objective {results[0].unit}".rstrip()
    rows = [
        (
            *(trial, result.status, result.objective, result.bound),
            None if result.gap_db is None else f"{result.gap_db:z.4f}",
            result.message,
        )
        for trial, result in enumerate(results)
    ]
    return format_table(("trial", "status", objective, "bound", "gap dB", "message"), rows)


def _constraint_table(results: list[Result], tolerance: float) -> str:
    rows = []
    for name in dict.fromkeys(name for result in results for name in result.violations):
        scored = {t: r.violations[name].ravel() for t, r in enumerate(results) if r.violations}
        worst = max(scored, key=lambda trial: scored[trial].max())
        met = sum(bool(values.max() <= tolerance) for values in scored.values())
        rows.append(
            (
                *(name, "met" if met == len(scored) else "VIOLATED", f"{met} of {len(scored)}"),
                f"{scored[worst].max():.2e}",
                f"trial {worst}, row {scored[worst].argmax()}",
            )
        )
    return format_table(("constraint", "verdict", "trials met", "worst violation", "at"), rows)
