"""Comparisons and studies from Python."""

import shlex
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..catalogue import registry
from ..errors import InputError, unknown
from ..metering import allowance
from ..result import FIELDS
from ..solving import solve
from ..spec.problem import Problem
from .execution.runner import completed
from .notes import note
from .store.export import TABLE_NAME, export_table
from .store.results import load_results
from .store.schema import OUTCOME
from .store.table import fill_gaps
from .study.budget import as_allowance, as_options, checked_budget
from .study.checked import check_study, load_studies
from .study.file import StudyFile

_Solver = str | Callable[..., Any]
_RUN_ARGUMENTS = ("out", "jobs", "scheduler", "retry", "redo")


def run(
    study: str | Path | Mapping[str, Any],
    *,
    out: str | Path | None = None,
    trials: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    redo: str | Sequence[str] = (),
) -> pd.DataFrame:
    """Run a study in worker processes, and return one row per sweep point, trial and solver.

    `study` is a TOML file, a folder of them, a built-in name, or a dict with a study's keys.
    With `out`, the records are stored in that folder and a second call resumes; without it,
    nothing is kept. The other arguments are the flags of `beamcompare bench`.
    """
    trials, jobs = _plain(trials), _plain(jobs)
    if isinstance(study, Mapping):
        # Solvers get their options as they are given, so that a tuple stays one.
        table = {
            key: v if key == "solver" else _plain(v, key == "sweep") for key, v in study.items()
        }
        name = str(table.get("problem", "study"))
        studies = [check_study(StudyFile(name, table, "", Path.cwd()), trials)]
        command = f"beamcompare.run({table!r}, trials={trials})"
    else:
        studies = load_studies(study, trials)[1]
        flags = ["--trials", str(trials)] if trials else []
        command = shlex.join(["beamcompare", "bench", str(study), *flags])
    labels = [redo] if isinstance(redo, str) else redo
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        with completed(
            studies,
            folder,
            command=command,
            jobs=jobs,
            scheduler=scheduler,
            retry=retry,
            redo=labels,
        ):
            try:
                if out is not None:
                    export_table(folder, folder / TABLE_NAME)
            except InputError as error:  # the caller still gets the table
                note(str(error))
            return load_results(folder).records


def compare(
    problem: Problem | str,
    solvers: Sequence[_Solver],
    *,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """Run several solvers (names or functions) on one problem, and return their records.

    `options` maps a solver's name to its options. A `Problem` is solved once by each, in this
    process, and `keys` may be seed, tolerance, bound and budget. A problem's name starts a study,
    and `keys` may be any of a study's: trials, scenario, sweep, and so on; or out, jobs, scheduler,
    retry and redo, as for `run`.
    """
    if isinstance(solvers, str) or not solvers:
        raise InputError('give the solvers as a list, such as ["sdr", "fa"].')
    names = [_registered(solver) for solver in solvers]
    if len(set(names)) < len(names):
        raise InputError(f"two solvers share a name in {names}. Give each function its own.")
    options = {name: dict(given) for name, given in (options or {}).items()}
    if isinstance(problem, str):
        arguments = {name: keys.pop(name) for name in _RUN_ARGUMENTS if name in keys}
        return run({"problem": problem, "solvers": names, "solver": options, **keys}, **arguments)
    if not isinstance(problem, Problem):
        raise InputError("expected a Problem, or the name of a registered one.")
    for kind, given, known in (
        ("solver in `options`", options, names),
        ("argument for a Problem", keys, ["seed", "tolerance", "bound", "budget"]),
    ):
        for name in given.keys() - set(known):
            raise unknown(kind, name, known)
    budget = checked_budget(keys.pop("budget", {}))
    methods = {name: registry.get_solver(name) for name in names}
    for name, method in methods.items():
        options[name] = as_options(budget, method) | options.get(name, {})
        method.check(options[name])
    records = []
    for name, method in methods.items():
        with allowance(**as_allowance(budget, method)):
            records.append(solve(problem, name, **keys, **options[name]).record())
    outcomes = [[record[column] for column in OUTCOME] for record in records]
    fill_gaps(outcomes)
    for record, outcome in zip(records, outcomes, strict=True):
        record.update(zip(OUTCOME, outcome, strict=True))
    numbers = {name: float for name, kind in OUTCOME.items() if kind in (int, float)}
    return pd.DataFrame(records, columns=FIELDS).astype(numbers)


def _plain(value: Any, swept: bool = False) -> Any:
    """`value` in the types of a study file. An array stays one, unless it lists `swept` values."""
    if isinstance(value, Mapping):
        return {key: _plain(item, swept) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic) and (swept or value.ndim == 0):
        return value.tolist()
    return value


def _registered(solver: _Solver) -> str:
    """A solver's name. A function is registered under its own."""
    if not callable(solver):
        return solver
    name = getattr(solver, "__name__", "solver")
    registry.solver(name)(solver)
    return name
