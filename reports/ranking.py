"""Who wins a study: each solver's outcome, and its difference to the leader."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from . import fairness
from .fairness import WARNING
from .statistics import (
    NOISE_DB,
    RELIABLE,
    TIE_DB,
    Difference,
    difference,
    in_loss_unit,
    per_solver,
    reliability,
)
from .study import Study
from .text import fixed, listing, number, percent

_PLACES = (
    *("tie", "undecided", "behind", "unreliable"),
    *("over budget", "never feasible", "timed out", "failed", "skipped", "reference"),
)


@dataclass(frozen=True, repr=False)
class Ranking:
    """The standings of one study.

    `table` is `per_solver`, best first, with an `outcome`: wins, leads (some other is
    undecided), only solver, tie, undecided (the trials cannot separate it from the leader),
    behind, unreliable, over budget, never feasible, timed out (on every run), failed (an error on
    every run), skipped or reference. `differences` are to the `leader`, which is None when no
    competitor has a feasible point within its budget. The `doubtful` are too seldom feasible to
    lead.
    """

    study: Study
    table: pd.DataFrame
    leader: str | None
    differences: dict[str, Difference]
    doubtful: Sequence[str] = ()

    def having(self, *outcomes: str) -> list[str]:
        return list(self.table.index[self.table["outcome"].isin(outcomes)])

    @property
    def rival(self) -> str | None:
        """The best contender that is not within `TIE_DB` of the leader, else the runner-up."""
        apart = self.having("over budget", "reference")
        paired = [n for n, gap in self.differences.items() if gap.pairs and n not in apart]
        contenders = self.having("tie", "undecided", "behind")
        distinct = [n for n in paired if n in contenders and not self.differences[n].negligible]
        return next(iter(distinct or paired), None)

    @property
    def headline(self) -> str:
        within = " within the budget" if self.having("over budget") else ""
        if self.leader is None:
            who = "competitor" if self.having("reference") else "solver"
            return f"No {who} found a feasible point{within}"
        if self.having("only solver"):
            if self.having("reference"):
                return f"{self.leader} is the only competitor{within}"
            ran = " that ran" if self.differences else ""
            return f"{self.leader} is the only solver{within or ran}"
        if tied := self.having("tie"):
            return f"{listing(tied)} tie"
        return f"{self.leader} {self.table.at[self.leader, 'outcome']}"

    def amount(self, value: float, like: float | None = None) -> str:
        """A difference in the study's loss unit, without the unit, to the decimals of `like`."""
        if not self.study.scale.sign:
            return number(value, 3)
        return fixed(value, decimals(value if like is None else like))

    def quantity(self, value: float) -> str:
        return f"{self.amount(value)} {self.study.scale.loss_unit}".removesuffix(" linear")

    def interval(self, gap: Difference) -> str:
        if math.isnan(gap.half_width):
            return ""
        ends = gap.mean - gap.half_width, gap.mean + gap.half_width
        return " to ".join(self.amount(end, gap.mean) for end in ends)

    def warnings(self) -> dict[str, str]:
        """What casts doubt on the comparison itself, by topic."""
        topics = {
            "Budget": fairness.budgets(self.study),
            "References": self._references(),
            "Errors": fairness.errors(self.study),
        }
        return {topic: text for topic, text in topics.items() if text}

    def _references(self) -> str:
        """The leader against the strongest built-in method, and against random search."""
        sentences = []
        for role, name in self.study.info.references.items():
            if name not in self.table.index:
                continue  # an unfinished run
            theirs = self.table.at[name, "feasible"]
            own = self.table.at[self.leader, "feasible"] if self.leader else 0.0
            if own < RELIABLE * theirs:
                who = f"{self.leader} on only {percent(own)}" if self.leader else "no competitor"
                ending = "" if self.leader else " counts"
                sentences.append(
                    f"{WARNING} {name} is feasible on {percent(theirs)} of its runs, "
                    f"and {who}{ending}."
                )
            if self.leader is None:
                continue
            if theirs < RELIABLE * own and (role == "weak" or not theirs):
                sentences.append(f"{name} is feasible on {percent(theirs)} of its runs.")
            elif self.differences[name].pairs:
                against = self._against_strong if role == "strong" else self._against_weak
                sentences.append(against(name))
        return " ".join(sentences)

    def _against_strong(self, name: str) -> str:
        gap, leader = self.differences[name], self.leader
        amount = self.quantity(abs(gap.mean))
        if gap.tied:
            return f"{leader} ties with {name}."
        doubt = "" if gap.significant else " on average, which these trials do not confirm"
        if gap.mean > 0:
            return f"{leader} is {amount} ahead of {name}{doubt}."
        return f"{WARNING} {leader} is {amount} behind {name}{doubt or ', so its rivals are weak'}."

    def _against_weak(self, name: str) -> str:
        gap, leader = self.differences[name], self.leader
        amount = self.quantity(abs(gap.mean))
        if gap.tied or gap.mean <= 0:
            how = "they tie" if gap.tied else f"it is {amount} behind"
            return f"{WARNING} {leader} is no better than {name}: {how}."
        if not gap.significant:
            return (
                f"{WARNING} these trials do not show {leader} to be better than {name}, "
                f"though it is {amount} ahead on average."
            )
        return f"{leader} is {amount} ahead of {name}."


def rank(study: Study) -> Ranking:
    """Rank the solvers of a study.

    Only reliable solvers contend, or one that solves just the easy trials would win. The leader
    is the contender with the lowest mean loss on the instances that all contenders solved; among
    those within `TIE_DB` of it, the fastest. A doubtful solver cannot lead, but has not lost.
    """
    table = per_solver(study)
    table["outcome"] = ["never feasible" if ran else "skipped" for ran in table["ran"]]
    for status, outcome in {"error": "failed", "timeout": "timed out"}.items():
        counts = fairness.status_counts(study, status)
        table.loc[counts.index[counts == table.loc[counts.index, "ran"]], "outcome"] = outcome
    apart = dict.fromkeys(fairness.overruns(study)["solver"], "over budget")
    apart |= dict.fromkeys(study.info.references.values(), "reference")
    table["outcome"] = [apart.get(name, outcome) for name, outcome in table["outcome"].items()]
    competitors = [name for name in table.index[table["feasible"] > 0] if name not in apart]
    if not competitors:
        return Ranking(study, table, None, {})

    grades, comparisons = reliability(study, competitors)
    contenders = list(grades.index[grades == "reliable"])
    runs = study.runs.assign(regret=study.runs["loss"] - study.runs["best"])
    regrets = runs.pivot(index="instance", columns="solver", values="regret")[contenders]
    shared = regrets.dropna()
    scores = (shared if len(shared) else regrets).mean()
    equal = scores.index[scores <= scores.min() + in_loss_unit(study, TIE_DB)]
    leader = str(table.loc[equal, "wall_s"].fillna(math.inf).idxmin())

    others = table.index.drop(leader)
    # One that does not compete is compared once, with the best of the competitors.
    differences = {
        name: difference(study, name, leader, len(competitors) if name in apart else comparisons)
        for name in others
    }
    for name, grade in grades.drop(leader).items():
        table.at[name, "outcome"] = _outcome(differences[name], grade)
    table.at[leader, "outcome"] = _leader_outcome(set(table["outcome"].drop(leader)))

    def place(name: str) -> tuple[int, float]:
        mean = differences[name].mean
        return _PLACES.index(table.at[name, "outcome"]), math.inf if math.isnan(mean) else mean

    order = sorted(differences, key=place)
    ordered, doubtful = {n: differences[n] for n in order}, list(grades.index[grades == "doubtful"])
    return Ranking(study, table.loc[[leader, *order]], leader, ordered, doubtful)


def _outcome(gap: Difference, grade: str) -> str:
    if grade == "unreliable":
        return grade
    if gap.tied:
        return "tie" if grade == "reliable" else "undecided"
    # Ahead on this pair's instances yet behind on those that all share: neither has won.
    return "behind" if gap.significant and gap.mean > 0 else "undecided"


def _leader_outcome(others: set[str]) -> str:
    if others <= {"failed", "skipped", "over budget", "reference"}:
        return "only solver"
    return "tie" if "tie" in others else "leads" if "undecided" in others else "wins"


def decimals(decibels: float) -> int:
    """Three decimals, or as many as show that a difference is just over a threshold."""
    size = abs(decibels)
    threshold = TIE_DB if size > TIE_DB else NOISE_DB
    if size <= threshold:
        return 3
    return next((n for n in range(3, 9) if round(size, n) > threshold), 9)
