"""Power control: a problem in which only the power of each single entry counts."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.atoms import Log
from ..spec.expression import Constant, Expression
from ..spec.printing import quoted
from ..spec.problem import Problem
from ..spec.variables import Covariance
from .budgets import PowerSum, limits_of, power_sum
from .entries import ONE, entries_in
from .signals import Signals
from .utility import utility_of


class LinkRates(NamedTuple):
    """sum_i `weights`[i] ln(1 + `signal`[i] . p / (1 + `crosstalk`[i] . p)); none is negative."""

    weights: Array
    signal: Array
    crosstalk: Array


class LinkPowers:
    """The powers p of a core's free entries, which have the `numbers` and lie in `low`, `high`.

    An entry that `is_real` is itself a power, and any other is an amplitude. A function a . p + b
    of the powers is the row [a, b].
    """

    def __init__(self, core: Problem) -> None:
        self._core, self._entries = core, entries_in(core)
        self._signals, parts = Signals(self._entries), []
        for v in core.variables:
            if v.binary or isinstance(v, Covariance) or (v.is_real and v.low < 0):
                raise Unsupported(f"needs {v.name} to be amplitudes, or powers with bounds from 0")
            low, high = v.bounds or (np.zeros(()), np.full((), np.inf))
            columns = self._entries.of(v), np.array(v.is_real), low, high
            free = np.ones(v.shape, bool) if v.mask is None else v.mask
            parts.append([np.broadcast_to(column, v.shape)[free] for column in columns])
        self.numbers, self.is_real, self.low, self.high = (
            np.concatenate(column) for column in zip(*parts, strict=True)
        )
        self._place = {ONE: -1} | {number: k for k, number in enumerate(self.numbers.tolist())}
        self._amplitudes = set(self.numbers[~self.is_real].tolist())
        self._rows: dict[int, Expression] = {}  # of each listener

    def rates(self) -> LinkRates:
        """The objective, if it is a weighted sum of the links' rates."""
        utility, signal, rest = utility_of(self._core), [], []
        if utility.consumed or not utility.terms:
            raise Unsupported("needs a sum rate as the objective, with no divisor")
        for number, weight in utility.terms.items():
            node, place = self._entries.at(number)
            if not (isinstance(node, Log) and node.shift and weight > 0):
                raise Unsupported(f"needs a sum rate as the objective, but it holds {quoted(node)}")
            sinr = self._entries.sums(node.args[0]).picked(np.array([place]))
            top, bottom = (self._row(side[0]) for side in self._entries.fractions(sinr))
            if top is None or bottom is None:
                raise Unsupported("needs each link to send on one antenna, over fixed gains")
            if top[-1] or min(top.min(), bottom.min()) < 0 or not bottom[-1]:
                raise Unsupported("needs each SINR to be powers over a noise plus powers")
            signal.append(top[:-1] / bottom[-1])
            rest.append(bottom[:-1] / bottom[-1])
        return LinkRates(np.array([*utility.terms.values()]), np.array(signal), np.array(rest))

    def limits(self, name: str) -> Array | None:
        """The rows that a constraint holds at or below zero, if all are affine in the powers."""
        rows = [self._dense([self._of_squares(row)]) for row in limits_of(self._core)[name]]
        if any(row is None for row in rows):
            rows = [*map(self._row, self._entries.excesses(self._core.constraints[name]))]
        return np.array(rows) if rows and all(row is not None for row in rows) else None

    def _row(self, terms: Mapping[int, float]) -> Array | None:
        return self._dense([self._of_term(number, weight) for number, weight in terms.items()])

    def _dense(self, parts: list[dict[int, float] | None]) -> Array | None:
        """The sum of `parts`, each of which weighs some entries' powers and `ONE`."""
        row = np.zeros(len(self.numbers) + 1)
        for part in parts:
            if part is None:
                return None
            for number, weight in part.items():
                row[self._place[number]] += weight
        return row

    def _of_term(self, number: int, weight: float) -> dict[int, float] | None:
        own = {number: 1.0} if number in self._place else self._of_squares(self._squares(number))
        return None if own is None else {entry: weight * c for entry, c in own.items()}

    def _of_squares(self, squares: PowerSum | None) -> dict[int, float] | None:
        if not (squares and squares.exact and self._amplitudes.issuperset(squares.weights)):
            return None
        return squares.weights | {ONE: squares.constant}

    def _squares(self, number: int) -> PowerSum | None:
        """A term as squares. A beam of which one entry x is heard has the power c |x|^2."""
        if not (found := self._signals.power(number)):
            return power_sum(self._entries, {number: 1.0})
        (listener, source), gain = found
        if listener not in self._rows:
            self._rows[listener] = self._signals.listeners[listener].rows
        if isinstance(source, Covariance) or not isinstance(rows := self._rows[listener], Constant):
            return None
        beam = self._signals.beams[source]
        gains = gain * (np.abs(rows.array * beam.factors) ** 2).sum(axis=0)
        weights = {int(beam.ids[m]): float(gains[m]) for m in np.flatnonzero(gains)}
        return PowerSum(weights, 0.0, True) if np.count_nonzero(gains) <= 1 else None
