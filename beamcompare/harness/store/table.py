"""The table of records, streamed from the store one trial at a time."""

import json
import sqlite3
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

from ...result import WITHDRAWN, gap_db
from .schema import IDENTITY, OUTCOME, StudyInfo

_FEASIBLE, _OBJECTIVE, _BOUND, _GAP, _SENSE, _GAP_TO = map(
    list(OUTCOME).index, ("feasible", "objective", "bound", "gap_db", "sense", "gap_to")
)
_STATUS, _MESSAGE = map(list(OUTCOME).index, ("status", "message"))
# CROSS JOIN keeps the plan as the outer loop, so its primary key gives the order with no sort.
_QUERY = (
    f"SELECT study, setting, trial, point, solver, {', '.join(OUTCOME)}, key "
    "FROM plan CROSS JOIN records USING (key) ORDER BY study, setting, trial, point, solver"
)


class Table:
    """`columns` maps each name to its type; `rows()` yields lists in that order."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        stored = connection.execute("SELECT info FROM studies ORDER BY id")
        self.studies = [StudyInfo(**json.loads(info)) for (info,) in stored]
        values: dict[str, list[Any]] = {}
        for study in self.studies:
            for name, swept in study.sweep.items():
                values.setdefault(name, []).extend(swept)
        self.swept = {name: _common_type(swept) for name, swept in values.items()}
        self.columns: dict[str, type] = {**IDENTITY, **self.swept, **OUTCOME, "key": str}

    def count(self) -> int:
        query = "SELECT count(*) FROM plan CROSS JOIN records USING (key)"
        return int(self._connection.execute(query).fetchone()[0])

    def rows(self) -> Iterator[list[Any]]:
        for (index, _, trial), group in groupby(
            self._connection.execute(_QUERY), key=itemgetter(0, 1, 2)
        ):
            study, stored = self.studies[index], list(group)
            outcomes = [list(row[5:]) for row in stored]
            fill_gaps(outcomes)
            for (_, _, _, point, solver, *_), outcome in zip(stored, outcomes, strict=True):
                outcome[_FEASIBLE] = bool(outcome[_FEASIBLE])
                values = _sweep_point(study.sweep, point)
                yield [
                    *(study.name, study.problem, study.solvers[solver], study.methods[solver]),
                    *(trial, study.seed, *map(values.get, self.swept), *outcome),
                ]


def _common_type(values: list[Any]) -> type:
    types = set(map(type, values))
    return types.pop() if len(types) == 1 else float if types == {int, float} else object


def _sweep_point(sweep: dict[str, list[Any]], index: int) -> dict[str, Any]:
    """Combination number `index`, counted with the last parameter changing fastest."""
    point = {}
    for name, values in reversed(sweep.items()):
        index, position = divmod(index, len(values))
        point[name] = values[position]
    return point


def fill_gaps(outcomes: list[list[Any]]) -> None:
    """Measure one instance's feasible rows that have no bound against the best of them all."""
    feasible = [row for row in outcomes if row[_FEASIBLE] and row[_OBJECTIVE] is not None]
    for witness in [row for row in feasible if WITHDRAWN in (row[_MESSAGE] or "")]:
        _withdraw(outcomes, witness)
    unbounded = [row for row in feasible if row[_BOUND] is None]
    if unbounded:
        sense = feasible[0][_SENSE]
        best = (min if sense == "min" else max)(row[_OBJECTIVE] for row in feasible)
        for row in unbounded:
            row[_GAP], row[_GAP_TO] = gap_db(row[_OBJECTIVE], best, sense), "best_feasible"


def _withdraw(outcomes: list[list[Any]], witness: list[Any]) -> None:
    """Take from the instance's other rows each claim that the witness's point shows to be false."""
    sign = 1 if witness[_SENSE] == "min" else -1
    for row in (row for row in outcomes if WITHDRAWN not in (row[_MESSAGE] or "")):
        beaten = row[_BOUND] is not None and sign * (row[_BOUND] - witness[_OBJECTIVE]) > 0
        if beaten or row[_STATUS] == "infeasible":
            row[_BOUND] = row[_GAP] = row[_GAP_TO] = None
            row[_STATUS] = "feasible" if row[_FEASIBLE] else "no_feasible_point"
            note = f"{WITHDRAWN}: another solver's point shows that it was false"
            row[_MESSAGE] = "; ".join(filter(None, [note, row[_MESSAGE]]))
