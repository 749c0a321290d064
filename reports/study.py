"""One study's records, put in the shape that the statistics and figures need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from beamcompare.result import TRACE_EVALUATIONS
from beamcompare.text import count

from .text import is_number, show

if TYPE_CHECKING:
    from beamcompare.harness.store.results import Results, StudyInfo

T = TypeVar("T")

_NUMBERS = ("objective", "bound", "claimed", "gap_db", "max_violation", "rank", "wall_s")
_OTHERS = ("solver", "trial", "status", "message", "worst_constraint", "gap_to", "key")
_TRACES_AT_ONCE = 500
_DECIBELS = {"W": ("dBm", 30.0), "ratio": ("dB", 0.0)}


@dataclass(frozen=True)
class Scale:
    """How a study's objectives are shown, averaged and compared.

    Positive powers and ratios are shown and averaged in dB. Differences are in dB when every
    feasible objective has the same `sign`; with a zero or both signs, `sign` is 0 and they are
    plain differences. `name` is the problem's own for its objective. `shown` is "dB" or "linear"
    where a figure asks for one.
    """

    unit: str
    sense: str
    sign: int
    name: str = ""
    shown: str = ""

    @property
    def logarithmic(self) -> bool:
        return self.sign > 0 and (self.shown == "dB" if self.shown else self.unit in _DECIBELS)

    @property
    def _decibels(self) -> tuple[str, float]:
        return _DECIBELS.get(self.unit, (f"dB re 1 {self.unit}" if self.unit else "dB", 0.0))

    @property
    def linear_unit(self) -> str:
        return self.unit if self.unit not in ("", "ratio") else "linear"

    @property
    def level_unit(self) -> str:
        decibel_unit, _ = self._decibels
        return decibel_unit if self.logarithmic else self.linear_unit

    @property
    def loss_unit(self) -> str:
        return "dB" if self.sign else self.linear_unit

    @property
    def quantity(self) -> str:
        return self.name or {"W": "Power", "bit/s/Hz": "Rate"}.get(self.unit, "Objective")

    @property
    def noun(self) -> str:
        """The quantity inside a sentence: "smallest SINR", but "SINR"."""
        text = self.quantity
        return text[0].lower() + text[1:] if text.split()[0][1:].islower() else text

    def titled(self, quantity: str) -> str:
        """An axis title: the quantity, with the unit of levels if they have one."""
        plain = not (self.unit or self.logarithmic)
        return quantity if plain else f"{quantity} ({self.level_unit})"

    def level(self, objective: pd.Series) -> pd.Series:
        """Objectives in `level_unit`."""
        if not self.logarithmic:
            return objective
        _, offset_db = self._decibels
        return 10 * np.log10(objective.where(objective > 0)) + offset_db

    def loss(self, objective: pd.Series) -> pd.Series:
        """Objectives in `loss_unit`, turned so that lower is better."""
        direction = 1 if self.sense == "min" else -1
        if not self.sign:
            return direction * objective
        size = self.sign * objective
        return direction * self.sign * 10 * np.log10(size.where(size > 0))


@dataclass(frozen=True)
class Study:
    """The stored runs of one study. An *instance* is one trial at one sweep point.

    `runs` has the record fields and: `point` (a row of `points`), `instance`, `value` (the
    objective, NaN unless feasible), its `level` and `loss` (see `Scale`), `best` (the lowest loss
    on the instance, NaN if nobody solved it), `bound` (the instance's tightest), `budget` (the
    evaluations allowed, NaN without a limit) and `charged` (those that count against it).
    `points` has one column per swept name, holding positions in `axes[name]`. `settings` are
    those of the figure for which the study is `viewed`.
    """

    info: StudyInfo
    runs: pd.DataFrame
    points: pd.DataFrame
    axes: dict[str, list[Any]]
    solvers: list[str]
    scale: Scale
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.info.name

    @property
    def size(self) -> str:
        """'10 trials at 4 sweep points'."""
        trials = count(self.runs["trial"].nunique(), "trial")
        return f"{trials} at {count(len(self.points), 'sweep point')}" if self.axes else trials

    @property
    def sweeps_options(self) -> bool:
        """Whether a swept value belongs to a solver, so that one label hides several settings."""
        # The solvers that a swept option does not touch repeat their row at each of its values.
        repeats = self.runs.duplicated(["key", "solver", "trial"]).any()
        return bool(repeats) or any("." in name for name in self.axes)

    @property
    def swept(self) -> list[str]:
        """The names that take several values."""
        return [name for name in self.axes if self.points[name].nunique() > 1]

    def viewed(self, settings: Mapping[str, Any]) -> Study:
        """The study as one figure shows it: `at` some swept values, in a `scale` and an `order`."""
        points = self.points
        for name, value in settings.get("at", {}).items():
            points = points.loc[[self.axes[name][i] == value for i in points[name]]]
        runs = self.runs[self.runs["point"].isin(points.index)]
        runs = runs[~runs["solver"].isin(settings.get("hide", []))]
        scale = replace(self.scale, shown=settings.get("scale", ""))
        order = dict.fromkeys([*settings.get("order", []), *self.solvers])
        solvers = [name for name in order if name in set(runs["solver"].unique())]
        runs = runs.assign(level=scale.level(runs["value"]))
        return Study(self.info, runs, points, self.axes, solvers, scale, settings)

    def describe(self, point: int, names: Sequence[str] | None = None) -> str:
        """'antennas = 4, sinr_db = 10'."""
        return ", ".join(
            f"{name} = {show(self.axes[name][self.points.at[point, name]])}"
            for name in (self.axes if names is None else names)
        )

    def middle(self, names: Sequence[str]) -> list[int]:
        """The solved points at which `names` are nearest to the middle of their ranges."""
        solved = self.runs.loc[self.runs["feasible"], "point"].unique()
        points = self.points.loc[sorted(solved)] if len(solved) else self.points
        offsets = (points[names] - self.points[names].max() / 2).abs().sum(axis=1)
        same = self.points[names] == points.loc[offsets.idxmin(), names]
        return list(self.points.index[same.all(axis=1)])

    def values(self, points: pd.Series) -> pd.DataFrame:
        """The swept values of a column of point numbers."""
        positions = self.points.loc[points]
        columns = {name: [axis[i] for i in positions[name]] for name, axis in self.axes.items()}
        return pd.DataFrame(columns, index=points.index)


def studies(results: Results) -> list[Study]:
    """Every study that has at least one record."""
    if results.records.empty:
        return []
    groups = dict(list(results.records.groupby("study", sort=False, observed=True)))
    stored = [info for info in results.studies if info.name in groups]
    return [_prepare(info, groups[info.name], results) for info in stored]


def by_problem(everything: Sequence[Study]) -> dict[str, list[Study]]:
    """Each problem's studies, the broadest first: that one gives the problem's verdict."""
    problems: dict[str, list[Study]] = {}
    for study in everything:
        problems.setdefault(study.info.problem, []).append(study)
    for group in problems.values():
        group.sort(key=lambda s: (s.sweeps_options, -len(s.solvers), -len(s.runs)))
    return problems


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most `most` items, evenly spaced, with both ends."""
    if len(items) <= most:
        return list(items)
    return [items[round(i)] for i in np.linspace(0, len(items) - 1, most)]


def _prepare(info: StudyInfo, records: pd.DataFrame, results: Results) -> Study:
    records = records.reset_index(drop=True)
    runs = records[[*_NUMBERS, "evaluations"]].astype(float).replace([np.inf, -np.inf], np.nan)
    for name in _OTHERS:
        runs[name] = records[name].to_numpy()
    runs["feasible"] = records["feasible"].eq(True) & runs["objective"].notna()

    axes, positions = {}, pd.DataFrame(index=runs.index)
    for name in info.sweep:
        positions[name], axes[name] = _positions(records[name])
    runs["point"] = positions.groupby(list(axes)).ngroup() if axes else 0
    points = positions.set_index(runs["point"].to_numpy())
    points = points[~points.index.duplicated()].sort_index()
    runs["instance"] = runs.groupby(["point", "trial"]).ngroup()

    runs["value"] = runs["objective"].where(runs["feasible"])
    # A row that failed before the problem was built has only default values for sense and unit.
    known = records.loc[runs["objective"].notna().idxmax()]
    signs = set(np.sign(runs["value"].dropna())) or {1}
    sign = int(signs.pop()) if len(signs) == 1 else 0
    unit = known["unit"] if isinstance(known["unit"], str) else ""
    scale = Scale(unit, known["sense"], sign, info.objective_name.strip())

    runs["level"] = scale.level(runs["value"])
    runs["loss"] = scale.loss(runs["value"])
    runs["gap_db"] = runs["gap_db"].where(runs["feasible"])
    instances = runs.groupby("instance")
    runs["best"] = instances["loss"].transform("min")
    runs["bound"] = instances["bound"].transform("max" if scale.sense == "min" else "min")
    runs["budget"] = _budgets(info, records)
    runs["charged"] = _charged(info, runs, results)
    present = set(runs["solver"])
    return Study(info, runs, points, axes, [s for s in info.solvers if s in present], scale)


def _budgets(info: StudyInfo, records: pd.DataFrame) -> pd.Series:
    """The evaluations that each run was allowed: its label's own or swept, else the study's."""
    allowed = pd.Series(info.budget.get("evaluations"), records.index, float)
    if allowed.isna().all():
        return allowed
    for label, options in info.options.items():
        own = records["solver"] == label
        if "evaluations" in options:  # as the study's budget is, if the solver takes one
            swept = [n for n in (f"{label}.evaluations", "swept_evaluations") if n in info.sweep]
            given = records.loc[own, swept[0]] if swept else options["evaluations"]
            allowed[own] = pd.Series(given, records.index[own], float)
    return allowed.mask(records["solver"].isin([*info.references.values(), *info.unbudgeted]))


def _charged(info: StudyInfo, runs: pd.DataFrame, results: Results) -> pd.Series:
    """Each run's evaluations, less those of a polish wherever they would break the budget.

    The trace of `a+local` is that of `a`, and is the only record of its share. NaN without one.
    """
    unclear = runs["solver"].isin(info.polished) & (runs["evaluations"] > runs["budget"])
    charged = runs["evaluations"].copy()
    for start in range(0, len(rows := runs.index[unclear]), _TRACES_AT_ONCE):
        keys = runs.loc[rows[start : start + _TRACES_AT_ONCE], "key"]
        spent = {
            key: trace[:, TRACE_EVALUATIONS].max(initial=0)
            for key, trace in results.traces(keys).items()
        }
        charged[keys.index] = keys.map(spent).astype(float)
    return charged


def _positions(column: pd.Series) -> tuple[Any, list[Any]]:
    """Each row's position among the distinct values: numbers ascending, words as they come."""
    numeric = all(map(is_number, column.drop_duplicates().tolist()))
    codes, values = pd.factorize(column, sort=numeric, use_na_sentinel=False)
    return codes, values.tolist()
