"""The table printed in the terminal after a run. It loads no plotting library."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from .reasons import sentences
from .study import studies
from .text import for_the_terminal, percent
from .verdict import Verdict, judge

if TYPE_CHECKING:
    from beamcompare.harness.store.results import Results

COLUMNS = [
    *("study", "solver", "runs", "feasible", "mean", "unit"),
    *("gap_db", "wall_s", "evaluations", "outcome"),
]


def summary(results: Results) -> pd.DataFrame:
    """One row per study and solver, best first.

    `feasible` is a share of `runs`. `mean` is the mean objective of the feasible runs, in `unit`;
    `gap_db`, `wall_s` and `evaluations` are medians; `outcome` is the verdict on the solver.
    """
    return _table([judge(study) for study in studies(results)])


def summary_text(results: Results) -> str:
    """The summary as a plain-text table, and under it warnings, doubts and reasons."""
    verdicts = [judge(study) for study in studies(results)]
    frame = _table(verdicts)
    if frame["evaluations"].isna().all():
        frame = frame.drop(columns="evaluations")
    formatters = {"feasible": percent, "evaluations": "{:,.0f}".format}
    table = frame.to_string(
        index=False, na_rep="-", float_format="{:.4g}".format, formatters=formatters
    )
    doubts = [
        f"{verdict.study.name}: {text}"
        for verdict in verdicts
        for text in (*verdict.warnings().values(), verdict.undecided(), *sentences(verdict.study))
        if text
    ]
    return for_the_terminal("\n".join([table, "", *doubts]).rstrip())


def _table(verdicts: list[Verdict]) -> pd.DataFrame:
    tables = [
        verdict.table.reset_index()
        .rename(columns={"level": "mean"})
        .assign(study=verdict.study.name, unit=verdict.study.scale.level_unit)[COLUMNS]
        for verdict in verdicts
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)
