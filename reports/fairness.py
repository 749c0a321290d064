"""Whether a comparison is fair: did all keep to the budget, and did any crash?"""

from __future__ import annotations

import pandas as pd

from beamcompare.metering import ENDED_BY_DEFAULT
from beamcompare.text import count

from .study import Study
from .text import listing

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


def status_counts(study: Study, status: str) -> pd.Series:
    """The runs that ended with `status`, for each solver that has any."""
    return study.runs[study.runs["status"] == status].groupby("solver").size()


def errors(study: Study) -> str:
    """A crash counts as an infeasible run, though it says nothing about the method."""
    failed = [f"{name} on {count(n, 'run')}" for name, n in status_counts(study, "error").items()]
    return f"An error stopped {listing(failed)}; these count as infeasible." if failed else ""
