"""The search for the multipliers that `verifier.broadcast.region` takes, whatever the region."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, linprog

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.problem import Problem
from ..structure.downlink import downlink_of
from ..structure.once import objection
from ..structure.rate_program import RateProgram
from ..structure.utility import utility_of
from ..verifier.broadcast.region import Line, RateRegion
from .relaxations import accepts_tables

_GAP = 1e-5
_PENALTY = 1e3  # the largest multiplier, so that floors need not be met by the first rates found
_LINES, _LINES_IF_TIGHT = 80, 1000


class Support(NamedTuple):
    """The lowest line, `top`, above a weighted sum rate, at `prices` that add up to 1.

    `rates()` gives the served rates at which it touches the region, and `evidence(rows, prices)`
    the certificate, for the program's multipliers and these prices spread over all the limits.
    """

    top: Line
    prices: Array
    rates: Callable[[], Array]
    evidence: Callable[[Array, Array], object]


Supporter = Callable[[Array, Array, Array], Support]  # of the served, their weights and the limits


def accepts(problem: Problem) -> None:
    RateProgram(link := downlink_of(problem))
    if link.objective and not objection(accepts_tables, problem):
        raise Unsupported("the Lagrangian dual is at least as tight")
    if not (
        np.isfinite(link.budgets.total) or (not link.objective and utility_of(link.core).consumed)
    ):
        raise Unsupported("needs a power budget")


def best_evidence(region: RateRegion, support: Supporter, effort: str) -> object:
    search, lines = _Search(region, support), _LINES_IF_TIGHT if effort == "tight" else _LINES
    for served in _choices(region):
        if search.lines < lines:
            search.descend(served, lines // 2)
    if search.evidence is None:
        raise Unsupported("the channel does not limit these rates together")
    return search.evidence


def _choices(region: RateRegion) -> Iterator[Array]:
    """Sets with one reception per stream: all those of one listener, the weakest first.

    The other streams go to listeners of their own.
    """
    link, receptions = region.link, region.receptions
    groups: dict[tuple[int, ...], list[int]] = {}
    for k, reception in enumerate(receptions):
        if k not in link.leaks:
            groups.setdefault(reception.wanted, []).append(k)
    own: dict[tuple[int, ...], int] = {}
    for wanted, group in sorted(groups.items(), key=lambda item: len(item[1])):
        taken = {receptions[k].receiver for k in own.values()}
        own[wanted] = min(group, key=lambda k: receptions[k].receiver in taken)
    choices = dict.fromkeys(
        tuple(
            next((k for k in group if receptions[k].receiver == r.receiver), own[wanted])
            for wanted, group in groups.items()
        )
        for r in sorted(receptions, key=lambda r: region.high[receptions.index(r)])
    )
    for choice in choices:
        if region.holds(served := np.isin(np.arange(len(receptions)), choice)):
            yield served


class _Search:
    """Keeps the `evidence` of the `lowest` bound met, and counts the `lines` tried."""

    def __init__(self, region: RateRegion, support: Supporter) -> None:
        self.region, self.support = region, support
        self.evidence: object = None
        self.lowest, self.lines = np.inf, 0

    def _note(self, rows: Array, at: Support, prices: Array, rest: float) -> float:
        bound, self.lines = self.region.bound(at.top, prices, rest), self.lines + 1
        if bound < self.lowest:
            self.lowest, self.evidence = bound, at.evidence(rows, prices)
        return bound

    def descend(self, served: Array, rounds: int) -> None:
        """Column generation: the program over the rates found so far prices the next rates."""
        region = self.region
        peaks = region.high[np.flatnonzero(served)]
        unit = float(peaks[np.isfinite(peaks)].max(initial=0)) or 1.0
        rows, found = np.zeros(0), list[Array]()
        if len(region.program.b):
            rows = self._master(served, [np.minimum(peaks, unit)], unit)[1]
        if region.program.consumed and region.limits[-1].any():
            self._per_watt(rows, served)
            return
        centre, lowest, budgets = rows, np.inf, region.limits[:-1]
        if not (len(budgets) and budgets.any(axis=0).all()):
            raise Unsupported("there is no power budget")
        for _ in range(rounds):
            weights, rest = region.reduced(rows, served)
            at = self.support(served, weights, budgets)
            if (bound := self._note(rows, at, np.r_[at.prices, 0], rest)) < lowest:
                centre, lowest = rows, bound
            if not len(rows):
                return
            found.append(at.rates())
            reached, wanted = self._master(served, found, unit)
            reached = region.objective(reached)
            if reached >= self.lowest - _GAP * abs(self.lowest):
                return
            rows = wanted if len(found) % 3 == 1 else (wanted + centre) / 2  # damps the zigzag

    def _master(self, served: Array, found: list[Array], unit: float) -> tuple[float, Array]:
        """The program's value and multipliers, with the served rates among mixes of those found."""
        program = self.region.program
        (count, size), scale = program.A.shape, np.abs(program.gain).max()
        lengths = np.abs(program.A).max(axis=1).clip(1e-300)
        picks, mixes = np.eye(size)[np.flatnonzero(served)], np.array(found).T / unit
        A = np.block(
            [
                [program.A / lengths[:, None], np.zeros((count, len(found))), -np.ones((count, 1))],
                [picks, -mixes, np.zeros((len(picks), 1))],
                [np.zeros((1, size)), np.ones((1, len(found))), np.zeros((1, 1))],
            ]
        )
        b = np.r_[program.b / lengths / unit, np.zeros(len(picks)), 1]
        cost = np.r_[-program.gain / scale, np.zeros(len(found)), _PENALTY]
        ends = [*(np.c_[program.low, program.high] / unit), *[(0, np.inf)] * (len(found) + 1)]
        answer = linprog(cost, A, b, bounds=ends)
        if not answer.success:
            raise Unsupported("the rates do not limit the objective")
        # A little less leaves a variable with no lower end a cost of the harmless sign.
        rows = -answer.ineqlin.marginals[:count] * scale / lengths * (1 - 1e-11)
        return program.offset - answer.fun * scale * unit, rows.clip(0)

    def _per_watt(self, rows: Array, served: Array) -> None:
        """Seek the consumption at which the region's tangent makes the ratio level."""
        region = self.region
        limits, (weights, rest) = region.limits, region.reduced(rows, served)
        if not limits.any(axis=0).all():
            raise Unsupported("an antenna's power is neither limited nor paid for")

        def rise(logarithm: float) -> float:
            units = np.r_[np.ones(len(limits) - 1), np.exp(-logarithm)]
            scaled = limits * units[:, None]
            needed = (scaled > scaled[-1] * (1 + 1e-9)).any(axis=1)
            needed[-1] = True
            at, prices = self.support(served, weights, scaled[needed]), np.zeros(len(limits))
            prices[needed] = at.prices * units[needed]
            self._note(rows, at, prices, rest)
            idle, slope = region.ends(at.top, prices, rest)
            return (slope - idle) / (abs(slope) + abs(idle) or 1.0)

        high = np.log(min(region.spent, 1e30))
        if rise(high) < 0:
            for low in (min(high, 0) - 5.0 * k for k in range(1, 12)):
                if rise(low) > 0:
                    brentq(rise, low, high, xtol=1e-6, disp=False)
                    break
