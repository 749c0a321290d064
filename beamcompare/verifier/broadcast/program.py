"""What a problem says of its rates, as a linear program that every feasible point satisfies."""

from collections.abc import Mapping

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.atoms import Extremum, Multiply, Power, Square
from ...spec.expression import Constant
from ...spec.graph import places
from ...spec.problem import Problem
from ...spec.variables import Variable
from ...structure.budgets import PowerSum, excesses, squares_in
from ...structure.downlink import Downlink, Rate
from ...structure.entries import ONE
from .secrecy import secrecy_caps

_Sum = dict[Rate, float]
_CONSTANT: Rate = (ONE, None)


class RateProgram:
    """Maximise `offset` + `gain` . x with `A` x <= `b` and `low` <= x <= `high`.

    The first unknowns are the receptions' rates in nats. The others are real variables, smallest
    and largest entries, and whatever else the sums hold. Constraints of other kinds are dropped.
    The objective is this value; or divided by `consumed`; or an SINR with this rate, if `is_sinr`.
    """

    def __init__(self, core: Problem, link: Downlink) -> None:
        if core.sense != "max":
            raise Unsupported("the objective is not a rate to be maximised")
        self._link, self._entries = link, link.entries
        self._places = {rate: k for k, rate in enumerate(link.receptions)}
        self._ends = [(0.0, np.inf)] * len(self._places)
        self._rows: list[_Sum] = []
        self._extrema: list[tuple[int, int, list[int]]] = []
        self.consumed: PowerSum | None = None
        self.is_sinr = False
        objective = self._objective(core)
        for name, constraint in core.constraints.items():
            left, right = constraint.left, constraint.right
            if (
                constraint.sense == ">="
                and isinstance(right, Constant)
                and right.shape == left.shape
            ):
                ratios = self._entries.traced(left)
                for *rate, least in zip(ratios.ids, ratios.factors, right.array.flat, strict=True):
                    if (key := (int(rate[0]), float(rate[1]))) in link.receptions and least > 0:
                        self._rows.append({key: -1.0, _CONSTANT: np.log1p(least)})
            if not all(row and row.weights for row in link.limits[name]):
                for terms in filter(self._is_of_rates, excesses(self._entries, constraint)):
                    self._rows.append(row := self._sum(terms))
                    if constraint.sense == "==":
                        self._rows.append({key: -weight for key, weight in row.items()})
        for user, spy, cap in secrecy_caps(link):
            self._rows.append({user: 1.0, spy: -1.0, _CONSTANT: -cap})
        table = np.zeros((1 + len(self._rows), 1 + len(self._places)))
        for k, row in enumerate([objective, *self._rows]):
            table[k, [self._places.get(key, -1) for key in row]] = list(row.values())
        self.gain, self.offset = table[0, :-1], float(table[0, -1])
        self.A, self.b = table[1:, :-1], -table[1:, -1]
        self.low, self.high = np.array(self._ends).T

    def _objective(self, core: Problem) -> _Sum:
        entries = self._entries
        whole = entries.traced(core.objective)
        number, factor = int(whole.ids[0]), float(whole.factors[0])
        node, place = entries.at(number)
        if self._is_ratio((number, factor)):
            self.is_sinr = True
            return {self._unknown((number, factor)): 1.0}
        terms = entries.sums(core.objective)[0]
        if isinstance(node, Multiply):
            top, bottom = (places(x, node.shape).flat[place] for x in node.args)
            divisor = entries.traced(node.args[1])[bottom]
            inverse, at = entries.at(int(divisor.ids))
            if isinstance(inverse, Power) and inverse.exponent == -1:
                self.consumed = squares_in(entries, entries.sums(inverse.args[0])[at])
                if not (self.consumed and self.consumed.constant > 0):
                    raise Unsupported("the divisor is not a power plus a positive number")
                factor *= float(divisor.factors)
                terms = {k: factor * c for k, c in entries.sums(node.args[0])[top].items()}
        if not self._is_of_rates(terms):
            raise Unsupported("the objective is not made of rates")
        return self._sum(terms)

    def _arguments(self, number: int) -> tuple[Extremum | None, Array]:
        """The smallest or largest entry that `number` is, and the places of its candidates."""
        node, place = self._entries.at(number)
        if not isinstance(node, Extremum):
            return None, np.zeros(0, int)
        return node, places(node.args[0]).reshape(node.size, -1)[place]

    def _ratios(self, rate: Rate) -> list[Rate]:
        """The rates of the SINRs among which `rate` is that of the smallest or the largest."""
        (node, at), factor = self._arguments(rate[0]), rate[1]
        if node is None or factor is None or factor <= 0:
            return []
        ratios = self._entries.traced(node.args[0])[at]
        return list(zip(ratios.ids.tolist(), (factor * ratios.factors).tolist(), strict=True))

    def _is_ratio(self, rate: Rate) -> bool:
        among = self._ratios(rate)
        return rate in self._link.receptions or (bool(among) and all(map(self._is_ratio, among)))

    def _is_of_rates(self, terms: Mapping[int, float]) -> bool:
        """Whether the sum has a rate or a real variable in it, and no power."""
        holders = {number: self._entries.at(number)[0] for number in terms}
        return not any(isinstance(node, Square) for node in holders.values()) and any(
            isinstance(node, Variable | Extremum) or self._is_ratio(self._link.rate_at(number))
            for number, node in holders.items()
        )

    def _sum(self, terms: Mapping[int, float]) -> _Sum:
        total: _Sum = {}
        for number, weight in terms.items():
            rate = self._link.rate_at(number)
            key = self._unknown(rate if self._is_ratio(rate) else (number, None))
            total[key] = total.get(key, 0.0) + weight
        return total

    def _unknown(self, key: Rate) -> Rate:
        if key in self._places or key == _CONSTANT:
            return key
        node, place = self._entries.at(key[0])
        extremum, at = self._arguments(key[0])
        candidates = [{self._unknown(rate): 1.0} for rate in self._ratios(key)]
        if extremum is not None and key[1] is None:
            sums = self._entries.sums(extremum.args[0])
            candidates = [self._sum(sums[k]) for k in at]
        ends = (node.low, node.high) if key[1] is None else (0.0, np.inf)
        if isinstance(node, Variable) and node.bounds is not None:
            ends = node.bounds[0].flat[place], node.bounds[1].flat[place]
        self._places[key] = len(self._ends)
        self._ends.append(ends)
        if extremum is not None:
            side, first = extremum.side, len(self._rows)
            self._rows += [{k: side * c for k, c in x.items()} | {key: -side} for x in candidates]
            self._extrema.append((self._places[key], side, list(range(first, len(self._rows)))))
        return key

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
