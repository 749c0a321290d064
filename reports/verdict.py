"""Who wins a study, and the sentences that say so."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from beamcompare.text import count

from . import fairness, reasons
from .statistics import (
    CLOSE_DB,
    NOISE_DB,
    TIE_DB,
    Difference,
    difference,
    gap_reference,
    in_loss_unit,
    per_solver,
    reliability,
)
from .study import Study, studies
from .text import TIMES, ascii_signs, duration, fixed, for_the_terminal, listing, number, percent

if TYPE_CHECKING:
    from beamcompare.harness.store.results import Results

_MOST_LEADS = 4
_MOST_REASONS = 4
_PLACES = (
    *("tie", "undecided", "behind", "unreliable"),
    *("over budget", "never feasible", "timed out", "failed", "skipped", "reference"),
)


@dataclass(frozen=True, repr=False)
class Verdict:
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

    def __repr__(self) -> str:
        topics = (f"{topic}: {text}" for topic, text in self.findings().items())
        lines = [self.headline, *(text.replace("\n", "\n  ") for text in topics)]
        return for_the_terminal("\n".join(lines))

    def _repr_html_(self) -> str:
        from .notebook import verdict_html  # its tables import this module

        return verdict_html(self)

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
        return fixed(value, _places(value if like is None else like))

    def quantity(self, value: float) -> str:
        return f"{self.amount(value)} {self.study.scale.loss_unit}".removesuffix(" linear")

    def interval(self, gap: Difference) -> str:
        if math.isnan(gap.half_width):
            return ""
        ends = gap.mean - gap.half_width, gap.mean + gap.half_width
        return " to ".join(self.amount(end, gap.mean) for end in ends)

    def undecided(self) -> str:
        """Whom the trials cannot separate from the leader, and who is ahead by how much."""
        if not (names := self.having("undecided")):
            return ""
        leads = []
        for name in names[:_MOST_LEADS]:
            if (gap := self.differences[name]).pairs:
                ahead, behind = (self.leader, name) if gap.mean >= 0 else (name, self.leader)
                leads.append(f"{ahead} leads {behind} by {self.quantity(abs(gap.mean))}")
        text = f"These trials cannot separate {listing(names)} from {self.leader}"
        text += f"; on average, {listing(leads)}." if leads else "."
        if doubtful := [name for name in names if name in self.doubtful]:
            text += f" More trials may show {listing(doubtful)} to be unreliable."
        return text

    def warnings(self) -> dict[str, str]:
        """What casts doubt on the comparison itself, by topic."""
        topics = {"Budget": fairness.budgets(self.study), "References": fairness.references(self)}
        topics["Errors"] = fairness.errors(self.study)
        return {topic: text for topic, text in topics.items() if text}

    def findings(self) -> dict[str, str]:
        """The verdict in prose, by topic. Its signs are ASCII, so that it prints anywhere."""
        return {topic: ascii_signs(text) for topic, text in self.typeset_findings().items()}

    def typeset_findings(self) -> dict[str, str]:
        """The same for a page, with true minus and multiplication signs."""
        why = "\n".join(reasons.sentences(self.study, _MOST_REASONS))
        if self.leader is None:
            statuses = [f"{s} ({n:,})" for s, n in Counter(self.study.runs["status"]).most_common()]
            topics = self.warnings() | {"Statuses": f"{listing(statuses)}.", "Reasons": why}
            return {topic: text for topic, text in topics.items() if text}
        topics = self.warnings() | {
            "Tie": self._ties(),
            "Undecided": self.undecided(),
            "Margin": " ".join(filter(None, map(self._margin, self._named))),
            "Time": self._cost(),
            "Bound": self._bound(),
            "Feasible": self._feasible(),
            "Reasons": why,
        }
        return {topic: text for topic, text in topics.items() if text}

    def _ties(self) -> str:
        tied, sentences = self.having("tie")[1:], []
        if equal := [name for name in tied if self.differences[name].negligible]:
            within = self.quantity(self.differences[equal[0]].tolerance)
            sentences.append(f"{listing([str(self.leader), *equal])} agree to {within}.")
        if close := [name for name in tied if name not in equal]:
            within = self.quantity(in_loss_unit(self.study, CLOSE_DB))
            sentences.append(
                f"The interval of {listing(close)} against {self.leader} includes zero and lies "
                f"within {within} of it."
            )
        return " ".join(sentences)

    @property
    def _named(self) -> list[str]:
        """The rival, and the best solver that is clearly behind if that is another."""
        return list(dict.fromkeys(filter(None, [self.rival, *self.having("behind")[:1]])))

    def _margin(self, name: str) -> str:
        if (gap := self.differences[name]).negligible:
            return ""
        side = "behind" if gap.mean > 0 else "ahead of"
        gap = replace(gap, mean=abs(gap.mean))
        interval = f"95% interval {self.interval(gap)}" if gap.trials > 1 else "one trial only"
        return (
            f"{name} is {self.quantity(gap.mean)} {side} {self.leader} "
            f"({interval}; {count(gap.pairs, 'pair')}, {gap.left_out:,} left out)."
        )

    def _cost(self) -> str:
        seconds = self.table["wall_s"]
        if not (own := seconds[self.leader]) > 0:
            return ""
        others = [
            f"{name} {duration(seconds[name])} ({number(seconds[name] / own, 2)}{TIMES})"
            for name in dict.fromkeys([*self.having("tie")[1:4], *self._named])
            if seconds[name] > 0
        ]
        return listing([f"{self.leader} takes {duration(own)} a solve", *others]) + "."

    def _bound(self) -> str:
        runs = self.study.runs
        own = runs[runs["solver"] == self.leader]
        certified = own.loc[own["gap_to"] == "bound", "gap_db"].dropna()
        if certified.empty:
            if runs["bound"].notna().any():
                return "The bound gives no gap in dB, because it is zero or of the other sign."
            return "No bound is certified, so gaps are to the best point found."
        gap = certified.median()
        far = f"{fixed(gap, _places(gap))} dB from"
        distance = f"within {NOISE_DB:g} dB of" if abs(gap) <= NOISE_DB else far
        text = f"{self.leader} is {distance} the certified bound (median)"
        if gap_reference(own) != "certified bound":
            text += f", on the {count(len(certified), 'run')} with a bound"
        return f"{text}."

    def _feasible(self) -> str:
        shares = self.table.loc[self.table["ran"] > 0, "feasible"]
        if shares.min() == 1:
            return "Every solver, on every run."
        groups = list(shares.groupby(shares.map(percent), sort=False))
        rates = []
        for rate, group in groups[:4]:
            names = listing(list(group.index)) if len(group) < 6 else f"{len(group)} solvers"
            rates.append(f"{rate} for {names}")
        return "; ".join(rates) + ("; the standings have the rest." if len(groups) > 4 else ".")


def judge(study: Study) -> Verdict:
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
        return Verdict(study, table, None, {})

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
    return Verdict(study, table.loc[[leader, *order]], leader, ordered, doubtful)


def of_study(results: Results, name: str) -> Verdict:
    return judge(next(study for study in studies(results) if study.name == name))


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


def _places(decibels: float) -> int:
    """Three decimals, or as many as show that a difference is just over a threshold."""
    size = abs(decibels)
    threshold = TIE_DB if size > TIE_DB else NOISE_DB
    if size <= threshold:
        return 3
    return next((n for n in range(3, 9) if round(size, n) > threshold), 9)
