"""A checked study. Whatever is wrong with all of it is refused here, before anything runs."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf, prod
from pathlib import Path
from typing import Any

from ...catalogue.family import Family
from ...catalogue.registry import get_problem, get_solver, load_file
from ...data import Dataset, load_data, overridden
from ...data.dataset import TRIALS_TRIED, with_dbm
from ...data.near_misses import mentioning
from ...errors import InputError, unknown
from ...verifier.points import TOLERANCE
from ..store.schema import StudyInfo
from .budget import as_allowance, as_options, checked_budget, is_polished, is_unbudgeted
from .entrants import Entrant, Lineups, with_files
from .figure import checked_figure
from .file import StudyFile, check_keys, locate, read, stray_keys
from .point_files import Swept
from .references import with_references
from .sweep import Axis, combinations, named_points, read_sweep

MAX_ROWS = 10_000_000
DEFAULT_TRIALS = 10


@dataclass(frozen=True)
class Setting:
    """One combination of scenario values, and what trying it out showed.

    `lineups` has an entry per combination of swept options, and each meets every trial.
    `supplied` names the declaration's arguments that the values, data or scenario give.
    """

    values: dict[str, Any]
    swept: Swept
    lineups: Lineups
    supplied: frozenset[str]
    sense: str
    unit: str
    objective_name: str


@dataclass(frozen=True)
class Study:
    """`settings` has an entry per combination of swept scenario values."""

    info: StudyInfo
    family: Family
    digest: str
    plugins: dict[Path, bytes]
    data: Dataset | None
    settings: list[Setting]
    bound: str
    timeout_s: float

    def trial_data(self, trial: int) -> dict[str, Any]:
        return self.data.trial(trial) if self.data else {}


def require_programs(studies: Sequence[Study], solvers: Iterable[tuple[int, int]]) -> None:
    """Refuse to run `solvers`, each the numbers of a study and a solver, without their programs.

    Checking a study does not do this: its draws can be exported, its stored rows reported and
    its work sent to a cluster from a machine that has no MATLAB.
    """
    for study, solver in solvers:
        for entrant in (lineup[solver] for lineup in studies[study].settings[0].lineups):
            try:
                if external := entrant.method.external:
                    external.require(entrant.options)
            except InputError as error:
                where = f"study {studies[study].info.name!r}: [solver.{entrant.label}]"
                raise InputError(f"{where}: {error}") from error


def load_studies(study: str | Path, trials: int | None = None) -> tuple[str, list[Study]]:
    """The name and checked studies of a file, a folder of files or a built-in name."""
    name, paths = locate(study)
    return name, [check_study(read(path), trials) for path in paths]


def check_study(file: StudyFile, trials: int | None = None) -> Study:
    """Resolve a study's names, load its plugins and data, and try out each sweep point."""
    table = file.table if trials is None else {**file.table, "trials": trials}
    try:
        _refuse_misplaced(file)
        check_keys(table)
        return _resolve(replace(file, table=table))
    except InputError as error:
        raise InputError(f"study {file.name!r}: {error}") from error


def _refuse_misplaced(file: StudyFile) -> None:
    """A scenario's value at the top of a study would otherwise pass for a misspelt key."""
    strays, names = stray_keys(file.table), set()
    if strays:
        with suppress(InputError):  # the stray key may be the cause, and is reported first
            check_keys({key: value for key, value in file.table.items() if key not in strays})
            _load_plugins(file)
            names = _scenario_keys(get_problem(file.table["problem"]))
    for key in strays:
        if key in names:
            raise InputError(
                f"{key} is a value of the scenario. Put it under [scenario], or list several "
                f'under [sweep]; in Python, scenario={{"{key}": ...}} or sweep={{"{key}": [...]}}.'
            )


def _load_plugins(file: StudyFile) -> dict[Path, bytes]:
    plugins = {}
    for plugin in file.table.get("plugins", []):
        load_file(path := (file.base / plugin).resolve())
        plugins[path] = path.read_bytes()
    return plugins


def _scenario_keys(family: Family) -> set[str]:
    return set(with_dbm([*family.parameters, *family.scenario_parameters]))


def _resolve(file: StudyFile) -> Study:
    (table, references), plugins = with_references(file.table), _load_plugins(file)
    family, entrants = get_problem(table["problem"]), _entrants(table)
    budget = checked_budget(table.get("budget", {}))
    digest = family.digest  # taken before any of the user's code runs and changes its globals
    methods = {entrant.label: entrant.method for entrant in entrants}
    axes = read_sweep(table.get("sweep", {}), _scenario_keys(family), methods)
    _check_size(table.get("trials", 1), axes, entrants)
    scenario = table.get("scenario", {})
    settings = [
        _with_swept(scenario, point, "[scenario]")
        for point in combinations([axis for axis in axes if not axis.labels])
    ]
    for setting in settings:
        family.check(setting)
    lineups = [
        [_at_point(entrant, point, budget) for entrant in entrants]
        for point in combinations([axis for axis in axes if axis.labels])
    ]
    data = load_data(family, table["data"], file.base) if "data" in table else None
    trials = _trials(table.get("trials"), data)
    info = StudyInfo(
        name=file.name,
        title=table.get("title", file.name),
        problem=family.name,
        solvers=[entrant.label for entrant in entrants],
        sweep={axis.column: axis.cells for axis in axes},
        scenario=scenario,
        options={e.label: _at_point(e, [], budget).options for e in entrants},
        trials=trials,
        planned=_check_size(trials, axes, entrants),
        text=file.text,
        methods=[entrant.method.name for entrant in entrants],
        seed=table.get("seed", 0),
        tolerance=table.get("tolerance", TOLERANCE),
        budget=budget,
        unbudgeted=[label for label, method in methods.items() if is_unbudgeted(method)],
        polished=[label for label, method in methods.items() if is_polished(method)],
        references=references,
    )
    info = replace(info, figure=checked_figure(table.get("figure", {}), info))
    points = named_points([axis for axis in axes if not axis.labels])
    placed = with_files(lineups, points, file)
    with mentioning(data.ignored if data else {}):
        tried = [
            Setting(values, swept, its_lineups, *_try_out(family, data, values, info))
            for values, swept, its_lineups in zip(settings, points, placed, strict=True)
        ]
    if len(names := {setting.objective_name for setting in tried}) == 1:
        info = replace(info, objective_name=names.pop())
    bound, timeout_s = table.get("bound", "standard"), table.get("timeout_s", inf)
    return Study(info, family, digest, plugins, data, tried, bound, timeout_s)


def _entrants(table: Mapping[str, Any]) -> list[Entrant]:
    labels, blocks = table["solvers"], table.get("solver", {})
    if len(set(labels)) < len(labels):
        raise InputError(
            "`solvers` lists a name twice. To run one solver in two ways, list two labels and "
            'give each a [solver.LABEL] table with method = "NAME".'
        )
    for label, block in blocks.items():
        if not isinstance(block, dict) or not isinstance(block.get("method", ""), str):
            raise InputError(
                f'write solver options under [solver.LABEL], with method = "NAME" if the label '
                f"is not a solver's name; found solver.{label} = {block!r}."
            )
        if label not in labels:
            raise InputError(f"{unknown('label', label, labels)} Add it to `solvers`.")
    entrants = []
    for label in labels:
        options = dict(blocks.get(label, {}))
        method = get_solver(options.pop("method", label))
        entrants.append(Entrant(label, method, method.digest, options))
    return entrants


def _at_point(
    entrant: Entrant, point: Sequence[tuple[Axis, Any]], budget: Mapping[str, Any]
) -> Entrant:
    """The entrant with its swept options, and the budget wherever it sets none of its own."""
    swept = [(axis, value) for axis, value in point if entrant.label in axis.labels]
    method = entrant.method
    options = as_options(budget, method)
    options |= _with_swept(entrant.options, swept, f"[solver.{entrant.label}]")
    return replace(entrant, options=method.check(options), allowance=as_allowance(budget, method))


def _with_swept(
    fixed: Mapping[str, Any], point: Sequence[tuple[Axis, Any]], where: str
) -> dict[str, Any]:
    values = dict(fixed)
    for axis, value in point:
        if axis.name in values:
            raise InputError(f"{axis.name} is set twice, by [sweep] and for {where}. Keep one.")
        values[axis.name] = value
    return values


def _trials(asked: int | None, data: Dataset | None) -> int:
    if data is None:
        return asked or DEFAULT_TRIALS
    if asked and data.trials and asked > data.trials:
        raise InputError(f"trials is {asked}, but the data holds only {data.trials}. Lower it.")
    return asked or data.trials or 1


def _check_size(trials: int, axes: Sequence[Axis], entrants: Sequence[Entrant]) -> int:
    rows = trials * prod(len(axis.values) for axis in axes) * len(entrants)
    if rows > MAX_ROWS:
        raise InputError(
            f"it has {rows:,} rows (sweep points x trials x solvers), over the limit of "
            f"{MAX_ROWS:,}. Use fewer trials or values, or split the study."
        )
    return rows


def _try_out(
    family: Family, data: Dataset | None, setting: dict[str, Any], info: StudyInfo
) -> tuple[frozenset[str], str, str, str]:
    """A setting's supplied keys, sense, unit and objective's name, from its first sound trial.

    One bad trial is only a row, but a setting whose first trials all fail is refused.
    """
    first: Exception | None = None
    for trial in range(min(info.trials, TRIALS_TRIED if data and data.trials else 5)):
        try:
            given = overridden(data.trial(trial), setting) if data else setting
            values = family.values(given, info.seed, trial)
            problem = family.build(values)
        except Exception as error:
            first = first or error
        else:
            return frozenset(values), problem.sense, problem.unit, problem.objective_name
    if isinstance(first, InputError):
        raise first
    raise InputError(f"declaring {family.name!r} raised {first!r}.") from first
