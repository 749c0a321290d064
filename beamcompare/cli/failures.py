"""What `bench` says under its summary about rows that have no feasible point."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..text import count, printable

if TYPE_CHECKING:
    import pandas as pd

    from ..harness.store.results import Results

_SHOWN = 5


def failure_lines(results: Results) -> Iterator[str]:
    """What to do about errors and timeouts, and the instances that every solver failed on."""
    records = results.records
    if broken := records["status"].isin(["error", "timeout"]).sum():
        yield f"\n{count(broken, 'row')} ended in an error or a timeout; --retry tries again."
    for study in results.studies:
        rows = records[records["study"] == study.name]
        yield from _unsolved(study.name, rows, ["trial", *study.sweep])


def _unsolved(name: str, rows: pd.DataFrame, instance: list[str]) -> Iterator[str]:
    groups = rows.groupby(instance, sort=False, dropna=False)
    lost = rows[~groups["feasible"].transform("any")]
    if lost.empty:
        return
    total = f"{len(lost.drop_duplicates(instance)):,} of {count(groups.ngroups, 'instance')}"
    yield f"\n{printable(name)}: no solver found a feasible point on {total}."
    proven = lost[lost["status"] == "infeasible"].drop_duplicates(instance)
    # What follows the proof in a message is the solver's own remark.
    causes = proven.groupby(proven["message"].map(lambda text: text.partition("; ")[0]))["trial"]
    yield from _listed(
        [
            f"{len(trials):,} infeasible, first in trial {trials.min()}: {text}"
            for text, trials in causes
        ]
    )


def _listed(causes: list[str]) -> Iterator[str]:
    yield from (f"  {printable(cause)}" for cause in causes[:_SHOWN])
    if len(causes) > _SHOWN:
        yield f"  and {len(causes) - _SHOWN:,} more; see the column `message` of the records"
