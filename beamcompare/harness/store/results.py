"""Read stored results, whether the study is finished, interrupted or still running."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .connection import reading
from .packing import SHARES, unpack_point, unpack_trace
from .schema import IDENTITY, StudyInfo
from .table import Table

__all__ = ["Results", "StudyInfo", "load_results"]

_CHUNK_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Results:
    """The records of the studies last run into `folder`.

    `records` has one row per study, sweep point, trial and solver label. Rows that are the same
    work share a `key`, which names their point and trace. A missing number is NaN.
    """

    folder: Path
    records: pd.DataFrame = field(repr=False)
    studies: list[StudyInfo] = field(repr=False)
    provenance: dict[str, str]
    command: str

    def violations(self) -> pd.DataFrame:
        """Columns key, constraint and violation: the worst row of each named constraint."""
        keys = set(self.records["key"].tolist())
        with reading(self.folder) as connection:
            stored = connection.execute("SELECT key, violations FROM records ORDER BY key")
            rows = [
                (key, *item)
                for key, text in stored
                if key in keys
                for item in json.loads(text).items()
            ]
        frame = pd.DataFrame(rows, columns=["key", "constraint", "violation"])
        return frame.astype({"violation": float})

    def traces(self, keys: Iterable[str]) -> dict[str, NDArray[Any]]:
        """The (generations, 4) trace of each key that has one; see `Solution.trace`."""
        return {key: unpack_trace(blob) for key, blob in self._arrays("trace", keys).items()}

    def point(self, key: str) -> dict[str, NDArray[Any]]:
        """The variables a solver returned, by name; empty if it returned none."""
        blob = self._arrays("point", [key]).get(key)
        return {k: v for k, v in unpack_point(blob).items() if k != SHARES} if blob else {}

    def shares(self, keys: Iterable[str]) -> dict[str, NDArray[Any]]:
        """The two users' unweighted parts in the objective, for runs that set two `weights`."""
        points = ((key, unpack_point(blob)) for key, blob in self._arrays("point", keys).items())
        return {key: point[SHARES] for key, point in points if SHARES in point}

    def _repr_html_(self) -> str:
        return str(import_module("beamcompare.reports.verdict").results_html(self))

    def directions(self, key: str) -> list[tuple[str, float]]:
        """Roles and angles in degrees of directional channels. Kept for trial 0 only."""
        text = self._arrays("directions", [key]).get(key, "[]")
        return [(role, degrees) for role, degrees in json.loads(text)]

    def _arrays(self, column: str, keys: Iterable[str]) -> dict[str, Any]:
        query = f"SELECT key, {column} FROM arrays WHERE key = ? AND {column} IS NOT NULL"
        with reading(self.folder) as connection:
            return dict(row for key in keys for row in connection.execute(query, (key,)))


def load_results(folder: str | Path) -> Results:
    """Read the output folder of a run, changing nothing in it."""
    folder = Path(folder)
    with reading(folder) as connection:
        table = Table(connection)
        records = _frame(table)
        (command,) = connection.execute("SELECT command FROM runs ORDER BY id DESC").fetchone()
        # A run that only found its records in the store says nothing of how they were made.
        (provenance,) = connection.execute(
            "SELECT provenance FROM runs ORDER BY id = "
            "(SELECT max(run) FROM plan CROSS JOIN records USING (key)) DESC, id DESC"
        ).fetchone()
    return Results(folder.absolute(), records, table.studies, json.loads(provenance), command)


def _frame(table: Table) -> pd.DataFrame:
    """Fill the columns in place, since rows of Python objects are many times their final size."""
    everywhere = {name for name in table.swept if all(name in s.sweep for s in table.studies)}
    never_missing = {*IDENTITY, "feasible", *everywhere}
    with_gaps: dict[type, type] = {int: float, bool: object}
    size = table.count()
    columns: dict[str, NDArray[Any]] = {}
    for name, kind in table.columns.items():
        kind = kind if name in never_missing else with_gaps.get(kind, kind)
        columns[name] = np.empty(size, object if kind is str else kind)
    rows = table.rows()
    for start in range(0, size, _CHUNK_ROWS):
        chunk = zip(*islice(rows, _CHUNK_ROWS), strict=True)
        for column, cells in zip(columns.values(), chunk, strict=True):
            if column.dtype == object:  # most texts repeat, so keep one copy of each
                cells = tuple(map({cell: cell for cell in cells}.get, cells))
            column[start : start + len(cells)] = cells
    # Left to itself, pandas would copy every text into a string array.
    series = {name: pd.Series(c, dtype=c.dtype, copy=False) for name, c in columns.items()}
    return pd.DataFrame(series, copy=False)
