"""A study's ranking in sentences, for a terminal or a notebook. It loads no plotting library."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

from beamcompare.text import count

from . import reasons, tables
from .markup import environment
from .ranking import Ranking, decimals, rank
from .statistics import CLOSE_DB, NOISE_DB, gap_reference, in_loss_unit
from .study import Study, studies
from .text import TIMES, ascii_signs, duration, fixed, for_the_terminal, listing, number, percent

if TYPE_CHECKING:
    from beamcompare.harness.store.results import Results

_MOST_IN_FULL = 4
_MOST_LEADS = 4
_MOST_REASONS = 4


class Verdict(Ranking):
    """A ranking, with the sentences that explain it."""

    def __repr__(self) -> str:
        topics = (f"{topic}: {text}" for topic, text in self.findings().items())
        lines = [self.headline, *(text.replace("\n", "\n  ") for text in topics)]
        return for_the_terminal("\n".join(lines))

    def _repr_html_(self) -> str:
        return _notebook_html([self])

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
        far = f"{fixed(gap, decimals(gap))} dB from"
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
    return Verdict(**vars(rank(study)))


def of_study(results: Results, name: str) -> Verdict:
    return judge(next(study for study in studies(results) if study.name == name))


def results_html(results: Results) -> str:
    """Each study's verdict and standings or, of many studies, a line each."""
    planned = sum(info.planned for info in results.studies)
    scope = f"{len(results.records):,} of {planned:,} records in {results.folder}"
    return _notebook_html([judge(study) for study in studies(results)], scope)


def _notebook_html(verdicts: list[Verdict], scope: str = "") -> str:
    many = len(verdicts) > _MOST_IN_FULL
    return (
        environment()
        .get_template("notebook.html")
        .render(
            scope=scope,
            overview=tables.overview(verdicts, {}) if many else None,
            verdicts=[] if many else [(verdict, tables.standings(verdict)) for verdict in verdicts],
        )
    )
