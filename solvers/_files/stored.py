"""Read a file of points once, and find the one that belongs to an instance."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from beamcompare import InputError, Problem
from beamcompare.catalogue.external import stamp
from beamcompare.data.entries import Array
from beamcompare.data.expected import Expected, expected_data, expected_variables
from beamcompare.data.files import open_file
from beamcompare.data.points import load_points
from beamcompare.data.selection import Selection
from beamcompare.errors import unknown
from beamcompare.text import count

_COSTS = ("wall_s", "evaluations")
_CLOSE = 1e-4  # relative: the data may have passed through single precision or a CSV file

Arrays = Mapping[str, Expected]
Selections = Mapping[str, Selection]


@dataclass(frozen=True)
class Points:
    """Each array has the trial axis first.

    `varying` and `fixed` hold those keys of the problem's data that were stored too: one value
    per trial, or one for all.
    """

    name: str
    variables: dict[str, Array]
    costs: dict[str, Array]
    varying: dict[str, Array]
    fixed: dict[str, Array]

    @property
    def has_channels(self) -> bool:
        return any(values.ndim > 2 for values in self.varying.values())

    def row_for(self, data: Mapping[str, Any], trial: int | None) -> int:
        """The row of this trial or, where the channels were stored, whichever row has them."""
        trials = len(next(iter(self.variables.values())))
        for key, values in self.fixed.items():
            if not _matching(values, data[key], np.arange(1)).size:
                raise self._mismatch(key, values[0], data[key])
        row = trial or 0
        if self.has_channels:
            known = min(map(len, self.varying.values()))
            for rows in (np.arange(row, min(row + 1, known)), np.arange(known)):
                if (found := self._rows_with(data, rows)).size:
                    row = int(found[0])
                    break
        elif trial is None and trials > 1:
            raise InputError(f"{self.name} holds {trials:,} trials; say which, as in trial=0.")
        if row >= trials:
            raise InputError(
                f"{self.name} holds only {count(trials, 'trial')}. Compute the others, or lower "
                "`trials`."
            )
        for key, values in self.varying.items():
            if not _matching(values, data[key], np.array([row])).size:
                raise self._mismatch(key, values[row], data[key])
        return row

    def _rows_with(self, data: Mapping[str, Any], rows: Array) -> Array:
        for key, values in self.varying.items():
            rows = _matching(values, data[key], rows)
        return rows

    def _mismatch(self, key: str, stored: Array, wanted: Any) -> InputError:
        if stored.ndim == 0:
            cause = f"for {key} = {stored.real:g}, but here it is {np.real(wanted):g}"
        else:
            cause = f"for other {'channels' if stored.ndim > 1 else 'values'}: its {key} differs"
        return InputError(
            f"{self.name} holds points {cause}. Use the seed, scenario and data that they were "
            f"computed for; if its {key} is something else, leave that out of the file."
        )


def _matching(values: Array, wanted: Any, rows: Array) -> Array:
    """Those of `rows` in which `values` holds `wanted`."""
    flat, target = values.reshape(len(values), -1), np.ravel(wanted).astype(complex)
    slack = _CLOSE * np.abs(target[np.isfinite(target)]).max(initial=0)
    for part in (slice(1), slice(None)):  # the first entry rules out most rows, and cheaply
        close = np.isclose(flat[rows, part], target[part], rtol=0, atol=slack)
        rows = rows[close.all(axis=1)]
    return rows


# A study visits every sweep point in each trial, so every file stays loaded.
_loaded: dict[str, tuple[object, Points]] = {}


def stored_points(problem: Problem, path: Path, source: Path, names: Mapping[str, Any]) -> Points:
    """The points in `path`, with what `source` holds of the data that they were computed for."""
    variables = expected_variables(problem)
    data = {key: each for key, each in expected_data(problem).items() if key not in variables}
    selections = parse_names(names)
    for key in selections.keys() - {*variables, *problem.data, *_COSTS}:
        raise unknown("key in `names`", key, [*variables, *problem.data, *_COSTS])
    request, stamps = repr([path, source, names, variables, data]), (stamp(path), stamp(source))
    if request not in _loaded or _loaded[request][0] != stamps:
        _loaded[request] = stamps, _read(path, source, selections, variables, data)
    return _loaded[request][1]


def parse_names(names: Mapping[str, Any]) -> dict[str, Selection]:
    """The option `names`: for each key, the file's name for it or a table as in [data]."""
    tables: dict[str, Any] = {}
    for dotted, given in names.items():  # the command line gives {"W.pairs": "halves"}
        *outer, last = dotted.split(".")
        table = tables
        for name in outer:
            if not isinstance(table := table.setdefault(name, {}), dict):
                raise InputError(f"names.{name} is given twice. Name it in names.{name}.variable.")
        table[last] = deepcopy(given)
    for key, given in tables.items():
        if not isinstance(given, str | Mapping) or (not isinstance(given, str) and "file" in given):
            raise InputError(
                f"names.{key} must be a variable's name, or a table of settings other than `file`."
            )
    return {key: Selection.parse(key, given) for key, given in tables.items()}


def _read(path: Path, source: Path, names: Selections, variables: Arrays, data: Arrays) -> Points:
    points = load_points(path, variables, names)[0]
    trials = len(next(iter(points.values())))
    costs = _present(path, dict.fromkeys(_COSTS, Expected((), (), real=True)), names)
    for key, values in costs.items():
        if len(values) not in (1, trials) or (values.real < 0).any():
            raise InputError(
                f"{key} in {path.name} must hold one number of 0 or more for each of its "
                f"{count(trials, 'trial')}, or one for all."
            )
    stored = _present(source, data, names, alone=source != path)
    found = Points(
        path.name,
        points,
        {key: np.broadcast_to(values.real, trials) for key, values in costs.items()},
        {key: values for key, values in stored.items() if len(values) >= trials},
        # A single matrix beside many points is most likely what a loop left in the workspace.
        {k: values for k, values in stored.items() if len(values) == 1 and values.ndim < 3},
    )
    if source != path and not found.has_channels:
        raise InputError(
            f"{source.name} does not hold this problem's channels for the "
            f"{count(trials, 'trial')} of {path.name}, laid out as `export` writes them."
        )
    return found


def _present(
    path: Path, expected: Arrays, names: Selections, alone: bool = False
) -> dict[str, Array]:
    """The expected arrays that the file holds. Only those in `names` must be there, and fit.

    With `alone`, a file of one array holds the first matrix, whatever its name.
    """
    chosen = {key: names.get(key, Selection()) for key in expected}
    wanted = {key: selection.variable or key for key, selection in chosen.items()}
    with open_file(path, wanted.values()) as file:
        listed, sole = set(file.entries), file.sole
    matrices = [key for key, each in expected.items() if len(each.shape) > 1]
    if alone and sole and matrices and sole not in wanted.values():
        wanted[matrices[0]] = sole
    arrays: dict[str, Array] = {}
    for key, name in wanted.items():
        if name in listed or key in names:
            selection = replace(chosen[key], variable=name)
            try:
                arrays |= load_points(path, {key: expected[key]}, {key: selection})[0]
            except InputError:
                if key in names or (alone and name == sole):
                    raise
    return arrays
