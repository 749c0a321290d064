"""What a problem says of its rates, as a linear program that every feasible point satisfies."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.atoms import Extremum, Square
from ..spec.graph import places
from ..spec.printing import quoted
from ..spec.variables import Variable
from .budgets import PowerSum, limits_of
from .downlink import Downlink
from .entries import ONE
from .utility import utility_of

Row = dict[int, float]  # the weight of each unknown, by its place
CONSTANT = -1  # the place of a row's constant


class RateProgram:
    """Maximise `offset` + `gain` . x with `A` x <= `b` and `low` <= x <= `high`.

    The first unknowns are the receptions' rates in nats. The others are real variables, smallest
    and largest entries, and whatever else the sums hold. Constraints of other kinds are dropped;
    `known` has further rows that every point holds at or below zero.

    The objective is this value; or that divided by `consumed`; or, if `link.objective` is set, a
    multiple of the SINR that has this rate.
    """

    def __init__(self, link: Downlink, known: Iterable[Row] = ()) -> None:
        self._link, self._entries = link, link.entries
        self._places: dict[int, int] = {ONE: CONSTANT, **link.rates}
        self._ends = [(0.0, np.inf)] * len(link.receptions)
        self._rows: list[Row] = []
        self._extrema: list[tuple[int, int, list[int]]] = []  # place, side and rows
        self.consumed: PowerSum | None = None
        objective = self._objective()
        for name, constraint in link.core.constraints.items():
            if floors := link.floors.get(name):
                least = zip(floors.receptions, np.log1p(floors.targets), strict=True)
                self._rows += [{k: -1.0, CONSTANT: rate} for k, rate in least]
            elif not all(row and row.weights for row in limits_of(link.core)[name]):
                for terms in filter(self._is_of_rates, self._entries.excesses(constraint)):
                    row = self._sum(terms)
                    self._rows.append(row)
                    if constraint.sense == "==":
                        self._rows.append({place: -weight for place, weight in row.items()})
        self._rows += known
        table = np.zeros((1 + len(self._rows), 1 + len(self._ends)))
        for k, row in enumerate([objective, *self._rows]):
            table[k, list(row)] = list(row.values())
        self.gain, self.offset = table[0, :CONSTANT], float(table[0, CONSTANT])
        self.A, self.b = table[1:, :CONSTANT], -table[1:, CONSTANT]
        self.low, self.high = np.array(self._ends).T

    def _objective(self) -> Row:
        core, sinrs = self._link.core, self._link.objective
        if sinrs and isinstance(core.objective, Extremum):
            rates = [{k: 1.0} for k in sinrs.receptions]
            return {self._extremum(core.objective.side, rates, (0.0, np.inf)): 1.0}
        if sinrs:
            return {sinrs.receptions[0]: 1.0}
        utility = utility_of(core)
        if not self._is_of_rates(utility.terms):
            term = self._entries.at(max(utility.terms, default=ONE))[0]
            raise Unsupported(f"needs an objective that is linear in rates, not in {quoted(term)}")
        self.consumed = utility.consumed
        return self._sum(utility.terms)

    def _is_of_rates(self, terms: Mapping[int, float]) -> bool:
        """Whether the sum has a rate or a real variable in it, and no power."""
        nodes = [self._entries.at(number)[0] for number in terms]
        if any(isinstance(node, Square) for node in nodes):
            return False
        has_rates = not self._link.rates.keys().isdisjoint(terms)
        return has_rates or any(isinstance(node, Variable | Extremum) for node in nodes)

    def _sum(self, terms: Mapping[int, float]) -> Row:
        row: Row = {}
        for number, weight in terms.items():
            if number not in self._places:
                self._places[number] = self._unknown(number)
            row[self._places[number]] = row.get(self._places[number], 0.0) + weight
        return row

    def _unknown(self, number: int) -> int:
        """The place of a new unknown for a term that is no rate."""
        node, place = self._entries.at(number)
        ends = node.low, node.high
        if isinstance(node, Extremum):
            sums = self._entries.sums(node.args[0])
            candidates = places(node.args[0]).reshape(node.size, -1)[place]
            return self._extremum(node.side, [self._sum(sums[k]) for k in candidates], ends)
        if isinstance(node, Variable) and node.bounds is not None:
            ends = node.bounds[0].flat[place], node.bounds[1].flat[place]
        self._ends.append(ends)
        return len(self._ends) - 1

    def _extremum(self, side: int, candidates: list[Row], ends: tuple[float, float]) -> int:
        """The place of a new unknown that none of the `candidates` passes."""
        place, first = len(self._ends), len(self._rows)
        self._ends.append(ends)
        self._rows += [{k: side * c for k, c in x.items()} | {place: -side} for x in candidates]
        self._extrema.append((place, side, list(range(first, len(self._rows)))))
        return place

    def box(self, peaks: Array) -> tuple[Array, Array]:
        """Ends for every unknown that follow from the rows, where no rate exceeds its peak."""
        low, high, A = self.low.copy(), self.high.copy(), self.A
        high[: len(peaks)] = peaks
        for _ in range(4 if len(A) else 0):
            least = np.where(A == 0, 0, np.minimum(A * low, A * high))
            rest, size = _without_each(least)
            ends = (self.b[:, None] - rest + 1e-12 * (size + np.abs(self.b)[:, None])) / A
            high = np.minimum(high, np.where(A > 0, ends, np.inf).min(axis=0))
            low = np.maximum(low, np.where(A < 0, ends, -np.inf).max(axis=0))
            for k, side, rows in self._extrema:  # one of its rows holds with equality
                most = np.where(A[rows] == 0, 0, np.maximum(A[rows] * low, A[rows] * high))
                most[:, k] = 0
                slack = 1e-12 * (np.abs(most).sum(axis=1) + np.abs(self.b[rows]))
                end = (most.sum(axis=1) - self.b[rows] + slack).max()
                if side > 0:
                    high[k] = min(high[k], end)
                else:
                    low[k] = max(low[k], -end)
        return low, high


def _without_each(terms: Array) -> tuple[Array, Array]:
    """Each row's sum without each of its terms, which may be -inf, and the size of the row."""
    endless = ~np.isfinite(terms)
    finite = np.where(endless, 0, terms)
    rest = finite.sum(axis=1, keepdims=True) - finite
    unbounded = endless.sum(axis=1, keepdims=True) > endless
    return np.where(unbounded, -np.inf, rest), np.abs(finite).sum(axis=1, keepdims=True)
