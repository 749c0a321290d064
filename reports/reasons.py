"""Why a solver's runs gave no feasible point, in words."""

from __future__ import annotations

import math
from dataclasses import dataclass

import pandas as pd

from beamcompare.text import broken_constraint, count, printable

from .study import Study
from .text import listing

_MOST_CAUSES = 3  # named for one solver
_MOST_CHARACTERS = 240  # of a solver's message
_NEAR_MISS = 1e-3  # a relative violation that rounding, as in single precision, may explain
_WHAT_HAPPENED = {
    "timeout": "timed out",
    "skipped": "declined",
    "error": "ended in an error",
    "infeasible": "met an infeasible instance",
    "no_feasible_point": "found no point",
}


@dataclass(frozen=True)
class Cause:
    """So many `runs` of a `solver` that ended with one `status` for one reason."""

    solver: str
    status: str
    runs: int
    what: str
    detail: str


def causes(study: Study) -> list[Cause]:
    """Each solver's causes, the commonest first. Messages that differ only in numbers are one."""
    runs = study.runs[~study.runs["feasible"]]
    messages = runs["message"].fillna("").astype(str)
    # What follows a proof in a message is the solver's own remark.
    messages = messages.mask(
        runs["status"] == "infeasible", messages.str.replace("; .*", "", regex=True)
    )
    within = runs["max_violation"] <= study.info.tolerance
    broke = (runs["status"] == "no_feasible_point") & runs["worst_constraint"].notna() & ~within
    constraints = runs["worst_constraint"].astype(str).str.replace(r"\[\d+\]$", "", regex=True)
    kinds = messages.str.replace(r"[\d.,]+", "0", regex=True).mask(broke, constraints)
    runs = runs.assign(message=messages, broke=broke, kind=kinds)
    groups = runs.groupby(["solver", "status", "broke", "kind"], sort=False)
    found = [_cause(own, study.info.tolerance) for _, own in groups]
    return sorted(found, key=lambda cause: (study.solvers.index(cause.solver), -cause.runs))


def _cause(runs: pd.DataFrame, tolerance: float) -> Cause:
    first = runs.iloc[0]
    status, detail = first["status"], printable(first["message"])
    if len(detail) > _MOST_CHARACTERS:
        detail = f"{detail[:_MOST_CHARACTERS]}..."
    what = _WHAT_HAPPENED.get(status, status)
    if first["broke"]:
        violations = runs["max_violation"].fillna(math.inf)  # the store keeps no infinity
        what = "broke a constraint"
        detail = broken_constraint(first["kind"], violations.min(), violations.max(), tolerance)
        if violations.max() <= _NEAR_MISS:
            detail += "; leave a margin, or raise the study's tolerance"
    elif status == "no_feasible_point" and first["max_violation"] <= tolerance:
        what, detail = "met the constraints", detail or "the objective is not finite"
    return Cause(first["solver"], status, len(runs), what, detail.rstrip("."))


def sentences(study: Study, most: int | None = None) -> list[str]:
    """One for each solver with such runs; solvers that failed alike share theirs.

    Those that were never feasible come first, and always. The others fill up to `most`.
    """
    by_solver: dict[str, list[Cause]] = {}
    for cause in causes(study):
        by_solver.setdefault(cause.solver, []).append(cause)
    totals = study.runs["solver"].value_counts()
    never: dict[tuple[str, ...], list[str]] = {}
    sometimes: dict[tuple[str, ...], list[str]] = {}
    for solver, own in by_solver.items():
        always = sum(cause.runs for cause in own) == totals[solver]
        group = never if always else sometimes
        group.setdefault(_story(own, totals[solver]), []).append(printable(solver))
    told = [
        f"{listing(names)} {('. It ' if len(names) == 1 else '. They ').join(story)}."
        for story, names in (never | sometimes).items()
    ]
    shown = len(told) if most is None else max(most, len(never))
    if rest := sum(map(len, list(sometimes.values())[shown - len(never) :])):
        return [*told[:shown], f"The report's tables cover {count(rest, 'more solver')}."]
    return told


def _story(own: list[Cause], total: int) -> tuple[str, ...]:
    parts = [
        f"{cause.what} on {cause.runs:,} of {count(total, 'run')}"
        + (f": {cause.detail}" if cause.detail else "")
        for cause in own[:_MOST_CAUSES]
    ]
    if rest := sum(cause.runs for cause in own[_MOST_CAUSES:]):
        parts.append(f"failed in other ways on {count(rest, 'run')}")
    return tuple(parts)
