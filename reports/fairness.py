"""Whether a comparison is fair: did all keep to the budget, and are the baselines any good?"""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from beamcompare.metering import ENDED_BY_DEFAULT
from beamcompare.text import count

from .statistics import RELIABLE
from .study import Study
from .text import listing, percent

if TYPE_CHECKING:
    from .verdict import Verdict

WARNING = "Warning:"


def overruns(study: Study) -> pd.DataFrame:
    """The runs that used more evaluations than they were allowed."""
    return study.runs[study.runs["charged"] > study.runs["budget"]]


def budgets(study: Study) -> str:
    """Who exceeded the budget, who was stopped for want of one, and who was given a larger one."""
    runs, sentences = study.runs, []
    over = overruns(study)
    for name, own in over.groupby("solver", sort=False):
        worst = own.loc[(own["charged"] / own["budget"]).idxmax()]
        sentences.append(
            f"{WARNING} {name} used up to {worst['charged']:,.0f} of {worst['budget']:,.0f} "
            f"evaluations, and cannot win. It is over the budget on {len(own):,} of "
            f"{count(runs['solver'].eq(name).sum(), 'run')}."
        )
    stopped = runs[runs["message"].astype(str).str.contains(ENDED_BY_DEFAULT, regex=False)]
    if names := list(stopped["solver"].unique()):
        sentences.append(
            f"{WARNING} the study sets no budget, so the default one stopped {listing(names)}, "
            f"after up to {stopped['evaluations'].max():,.0f} evaluations. Set evaluations "
            "under [budget], for all alike."
        )
    shared = study.info.budget.get("evaluations")
    if shared and "swept_evaluations" not in study.axes:
        allowed = runs.groupby("solver", sort=False)["budget"].max()
        if larger := [f"{name} {most:,.0f}" for name, most in allowed[allowed > shared].items()]:
            sentences.append(f"Of a budget of {shared:,.0f}, the study allows {listing(larger)}.")
    return " ".join(sentences)


def references(verdict: Verdict) -> str:
    """The leader against the strongest built-in method, and against random search."""
    sentences = []
    for role, name in verdict.study.info.references.items():
        if name not in verdict.table.index:
            continue  # an unfinished run
        theirs = verdict.table.at[name, "feasible"]
        own = verdict.table.at[verdict.leader, "feasible"] if verdict.leader else 0.0
        if own < RELIABLE * theirs:
            who = f"{verdict.leader} on only {percent(own)}" if verdict.leader else "no competitor"
            ending = "" if verdict.leader else " counts"
            sentences.append(
                f"{WARNING} {name} is feasible on {percent(theirs)} of its runs, and {who}{ending}."
            )
        if verdict.leader is None:
            continue
        if theirs < RELIABLE * own and (role == "weak" or not theirs):
            sentences.append(f"{name} is feasible on {percent(theirs)} of its runs.")
        elif verdict.differences[name].pairs:
            sentences.append((_strong if role == "strong" else _weak)(verdict, name))
    return " ".join(sentences)


def _strong(verdict: Verdict, name: str) -> str:
    gap, leader = verdict.differences[name], verdict.leader
    amount = verdict.quantity(abs(gap.mean))
    if gap.tied:
        return f"{leader} ties with {name}."
    doubt = "" if gap.significant else " on average, which these trials do not confirm"
    if gap.mean > 0:
        return f"{leader} is {amount} ahead of {name}{doubt}."
    return f"{WARNING} {leader} is {amount} behind {name}{doubt or ', so its rivals are weak'}."


def _weak(verdict: Verdict, name: str) -> str:
    gap, leader = verdict.differences[name], verdict.leader
    amount = verdict.quantity(abs(gap.mean))
    if gap.tied or gap.mean <= 0:
        how = "they tie" if gap.tied else f"it is {amount} behind"
        return f"{WARNING} {leader} is no better than {name}: {how}."
    if not gap.significant:
        return (
            f"{WARNING} these trials do not show {leader} to be better than {name}, though it is "
            f"{amount} ahead on average."
        )
    return f"{leader} is {amount} ahead of {name}."


def status_counts(study: Study, status: str) -> pd.Series:
    """The runs that ended with `status`, for each solver that has any."""
    return study.runs[study.runs["status"] == status].groupby("solver").size()


def errors(study: Study) -> str:
    """A crash counts as an infeasible run, though it says nothing about the method."""
    failed = [f"{name} on {count(n, 'run')}" for name, n in status_counts(study, "error").items()]
    return f"An error stopped {listing(failed)}; these count as infeasible." if failed else ""
