"""The corpus's table, and its shorter list of what is amiss."""

from collections.abc import Iterator, Sequence
from statistics import median

import beamcompare as bc
from beamcompare.result import gap_db

from ..timing import table
from .entry import Entry
from .treatment import SAME_BOUND_DB, Treatment

_HEADER = ("Problem", "Kind", "Solvers", "Bound of each spelling", "`auto`", "Gap (dB)", "Fault")


def report(corpus: Sequence[Entry]) -> list[str]:
    """A row per problem, with `auto`'s value and gap on its first spelling, and then the totals."""
    rows, gaps, treatments = [], [], {}
    for entry in corpus:
        spellings = entry.spellings()
        treatment = treatments[entry.name] = Treatment.of(spellings)
        first = next(iter(spellings))
        result, bound = bc.solve(spellings[first]), treatment.bounds[first]
        value, gap = result.objective if result.feasible else None, None
        if value is not None and bound is not None:
            gap = gap_db(value, bound, result.sense)
        if gap is not None:
            gaps.append(gap)
        faults = [f"FALSE BOUND for {name}" for name in treatment.beaten_by(result)]
        rows.append(
            [
                f"`{entry.name}`",
                entry.kind,
                _solvers_lacking(treatment) or f"the same {len(treatment.solvers[first])}",
                ", ".join(map(_shown, treatment.bounds.values())),
                _shown(value),
                "-" if gap is None else f"{gap:.2f}",
                "; ".join(faults) if result.feasible else "no feasible point",
            ]
        )
    middle = f"{median(gaps):.2f} dB, over {len(gaps)} problems" if gaps else "none"
    return [*table(_HEADER, rows), "", *_totals(treatments), f"- Median gap: {middle}."]


def shortfalls(corpus: Sequence[Entry]) -> Iterator[str]:
    """Each disagreement and missing bound, and then the totals. Nothing is solved."""
    treatments = {}
    for entry in corpus:
        treatment = treatments[entry.name] = Treatment.of(entry.spellings())
        if treatment.missing_solvers:
            yield f"{entry.name}: solvers differ: {_solvers_lacking(treatment)}"
        if not treatment.bounds_agree:
            bounds = (f"{name}: {_shown(bound)}" for name, bound in treatment.bounds.items())
            yield f"{entry.name}: bounds differ: {'; '.join(bounds)}"
        elif not treatment.is_bounded:
            yield f"{entry.name}: no bound"
    yield from _totals(treatments)


def _totals(treatments: dict[str, Treatment]) -> list[str]:
    count = len(treatments)
    same_solvers = sum(not each.missing_solvers for each in treatments.values())
    same_bound = sum(each.bounds_agree for each in treatments.values())
    without = [f"`{name}`" for name, each in treatments.items() if not each.is_bounded]
    bounded = count - len(without)
    return [
        f"- The same solvers in every spelling: {same_solvers} of {count}.",
        f"- The same bound to {SAME_BOUND_DB} dB, or none in any: {same_bound} of {count}.",
        f"- A bound in every spelling: {bounded} of {count} ({bounded / count:.0%}).",
        f"- Without one: {', '.join(without) or 'none'}.",
    ]


def _solvers_lacking(treatment: Treatment) -> str:
    lacking = treatment.missing_solvers.items()
    return "; ".join(f'"{name}" lacks {", ".join(solvers)}' for name, solvers in lacking)


def _shown(value: float | None) -> str:
    return "none" if value is None else f"{value:.5g}"
