"""What `solve`, `verify` and `explain` share: the flags that describe a problem, and its trials."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, unknown
from .flags import add_data_flags, add_plugin_flag, data_table, parse_assignments
from .tables import note

if TYPE_CHECKING:
    from ..catalogue.family import Family
    from ..data import Dataset
    from ..result import Result
    from ..spec.problem import Problem

MAX_TRIALS = 1_000_000


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help="a name from `beamcompare list`")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a number, list (1,2,3), boolean or word; it overrides the data file",
    )
    add("--seed", type=int, default=0, metavar="N", help="of the draws and solvers (default: 0)")
    add_plugin_flag(parser)


def add_trial_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags of a problem, and those of a command that judges a point in each of its trials."""
    add_problem_arguments(parser)
    add = parser.add_argument
    add("--trials", type=int, metavar="N", help="use only the first N trials, or draw N")
    add(
        "--bound",
        default="standard",
        metavar="EFFORT",
        help="on the certified bound: standard (default), tight (slower), reference (by CVXPY "
        "alone) or none",
    )
    add(
        "--tolerance",
        type=float,
        default=1e-6,
        metavar="X",
        help="the largest relative violation that is feasible (default: 1e-6)",
    )
    add("--json", action="store_true", help="print one JSON record per trial, and nothing else")
    add_data_flags(parser)


@dataclass(frozen=True)
class Instances:
    """One problem per trial, from a data file or from the seeded scenario."""

    family: Family
    settings: dict[str, Any]
    data: Dataset | None
    seed: int

    @classmethod
    def load(cls, args: argparse.Namespace) -> Instances:
        """From the flags of `add_problem_arguments` and `add_data_flags`."""
        from ..catalogue.registry import get_problem, load_file
        from ..data.dataset import load_data, main_channel
        from ..data.notes import data_notes

        if args.seed < 0:
            raise InputError(f"--seed must be 0 or more, not {args.seed}.")
        for plugin in args.plugin:
            load_file(plugin)
        family = get_problem(args.problem)
        settings = parse_assignments(args.set, "--set")
        family.check(settings)
        table = data_table(args, main_channel(family))
        data = load_data(family, table, Path()) if table else None
        for text in data_notes(family, data, settings, "change with --set") if data else ():
            note(text)
        return cls(family, settings, data, args.seed)

    @classmethod
    def load_trials(cls, args: argparse.Namespace) -> Instances:
        """From the flags of `add_trial_arguments`."""
        from ..bounds.search import EFFORTS

        if args.bound not in EFFORTS:
            raise unknown("--bound", args.bound, EFFORTS)
        if args.trials is not None and not 1 <= args.trials <= MAX_TRIALS:
            raise InputError(f"--trials must be from 1 to {MAX_TRIALS:,}, not {args.trials}.")
        if not 0 < args.tolerance < math.inf:
            raise InputError(f"--tolerance must be a positive number, not {args.tolerance}.")
        instances = cls.load(args)
        if (stored := instances.stored_trials) and (args.trials or 0) > stored:
            raise InputError(f"--trials is {args.trials}, but the data holds only {stored}.")
        return instances

    @property
    def stored_trials(self) -> int | None:
        return self.data.trials if self.data else None

    def example(self, trials: int | None) -> Problem:
        """The first that can be built of the first `trials`. If none can, the input is bad."""
        from ..data.dataset import TRIALS_TRIED

        errors = []
        for trial in range(min(trials or TRIALS_TRIED, self.stored_trials or 1, TRIALS_TRIED)):
            try:
                return self._problem(trial)
            except InputError as error:
                errors.append(error)
        raise InputError(f"trial 0: {errors[0]}") if self.stored_trials else errors[0]

    def result(self, trial: int, run: Callable[[Problem], Result], blank: Result) -> Result:
        """`run` on the trial's problem or, if its data is bad, `blank` with the reason."""
        try:
            problem = self._problem(trial)
        except InputError as error:
            return replace(blank, message=str(error))
        return run(problem)

    def _problem(self, trial: int) -> Problem:
        from ..data import overridden

        given = overridden(self.data.trial(trial) if self.data else {}, self.settings)
        return self.family.build(self.family.values(given, self.seed, trial))


def json_record(result: Result, trial: int, seed: int, **more: object) -> str:
    """A result's fields, with the user's seed in place of the one derived for the trial."""
    head = {"problem": result.problem, "solver": result.solver, "trial": trial}
    return json.dumps(head | result.record() | {"seed": seed} | more, allow_nan=False)


@contextmanager
def computing() -> Iterator[None]:
    """Use one BLAS thread, as `bench` does, and send whatever users' code prints to stderr."""
    import scipy.linalg  # noqa: F401  (the limit reaches only libraries already loaded)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1), redirect_stdout(sys.stderr):
        yield
