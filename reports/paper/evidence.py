"""The stored runs of the paper's studies, looked up by figure, solver and swept values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from beamcompare.result import TRACE_OBJECTIVE

if TYPE_CHECKING:
    from beamcompare.harness.store.results import Results

Where = Mapping[str, Any]

GENERATIONS, POPULATION = "generations", "population"
PROBLEMS = ("classic", "cognitive", "ris-power", "ris-wpt")
FIGURES = {
    1: "fig01-classic-sinr",
    2: "fig02-classic-generations",
    3: "fig03-classic-population",
    4: "fig04-cognitive-patterns",
    5: "fig05-cognitive-population",
    6: "fig06-cognitive-generations",
    7: "fig07-ris-power-sinr",
    8: "fig08-ris-power-generations",
    9: "fig09-ris-power-population",
    10: "fig10-ris-wpt-budget",
    11: "fig11-ris-wpt-generations",
    12: "fig12-ris-wpt-population",
}
RESCALED_FIGURES = {n: f"rescaled-{FIGURES[n]}" for n in (2, 3, 5, 6, 8, 9, 11, 12)}
STUDIES = {
    *FIGURES.values(),
    *RESCALED_FIGURES.values(),
    *(f"{kind}-{problem}" for kind in ("why", "growth") for problem in PROBLEMS),
}


class Missing(Exception):
    """The results lack what a measurement needs. The message says what."""


class Evidence:
    """The finished studies of the paper among some results."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.infos = {info.name: info for info in results.studies if info.name in STUDIES}
        self._finished: dict[str, pd.DataFrame] = {}
        self._selected: dict[tuple[object, ...], pd.DataFrame] = {}
        for name, info in self.infos.items():
            records = results.records[results.records["study"] == name]
            if len(records) >= info.planned:
                swept = {column.rpartition(".")[2]: records[column] for column in info.sweep}
                self._finished[name] = _with_merits(records.assign(**swept))

    def study(self, name: str) -> pd.DataFrame:
        """The records, with three more columns in dBW, signed so that higher is better.

        `reported` is the objective at the returned point, feasible or not; `verified` is NaN
        unless it is feasible; `limit` is the certified bound. A swept "label.option" is also
        under the option's bare name.
        """
        if name not in self._finished:
            raise Missing(f"{name} {'is unfinished' if name in self.infos else 'was not run'}.")
        return self._finished[name]

    def runs(self, name: str, solver: str, where: Where) -> pd.DataFrame:
        """One row per trial, indexed by it. Options that `where` leaves open must not matter."""
        wanted = (name, solver, *sorted(where.items()))
        if wanted not in self._selected:
            self._selected[wanted] = self._select(name, {"solver": solver, **where})
        return self._selected[wanted]

    def largest(self, name: str, column: str) -> Any:
        """The largest value that a study sweeps in `column`."""
        runs = self.study(name)
        if column not in runs or runs[column].isna().any():
            raise Missing(f"{name} does not sweep {column}.")
        return runs[column].max()

    def curves(self, runs: pd.DataFrame) -> pd.DataFrame:
        """`reported` after each generation or iteration: trials by steps, counted from 1."""
        traces = self.results.traces(runs["key"])
        if not traces:
            raise Missing("The runs have no traces.")
        rows = {
            t: pd.Series(traces[key][:, TRACE_OBJECTIVE])
            for t, key in runs["key"].items()
            if key in traces
        }
        objectives = pd.DataFrame(rows).ffill().T.rename(columns=lambda step: step + 1)
        return pd.DataFrame(_direction(runs) * _decibels(objectives))

    def _select(self, name: str, where: Where) -> pd.DataFrame:
        records = self.study(name)
        chosen = np.ones(len(records), bool)
        for column, value in where.items():
            chosen &= column in records and records[column].to_numpy() == value
            if not chosen.any():
                raise Missing(f"{name} has no runs with {column} = {value}.")
        runs = records[chosen].set_index("trial")
        if set(runs["status"]) <= {"error", "timeout", "skipped"}:
            raise Missing(f"{where['solver']} did not complete a run in {name}.")
        return runs[~runs.index.duplicated()]


def _with_merits(records: pd.DataFrame) -> pd.DataFrame:
    direction, feasible = _direction(records), records["feasible"].eq(True)
    reported = direction * _decibels(records["objective"].astype(float))
    limit = direction * _decibels(records["bound"].astype(float))
    return records.assign(
        feasible=feasible, reported=reported, verified=reported.where(feasible), limit=limit
    )


def _direction(records: pd.DataFrame) -> int:
    return 1 if records["sense"].eq("max").any() else -1


def _decibels(power: Any) -> Any:
    return 10 * np.log10(power.where((power > 0) & (power < np.inf)))
