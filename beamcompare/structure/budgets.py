"""Limits on weighted sums of squared moduli: power budgets, and the size of a surface."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..spec.arrays import Array
from ..spec.atoms import Multiply, Norm, Real, Square
from ..spec.constraints import Constraint
from ..spec.expression import Constant
from ..spec.graph import places
from ..spec.problem import Problem
from ..spec.variables import Covariance, Variable
from .entries import ONE, Entries, Traced, entries_in
from .once import read_once


@dataclass(frozen=True, eq=False)
class PowerSum:
    """`constant` + sum of weights[x] |x|^2 over entries x: a quantity if `exact`, else below it.

    It stays below with the diagonal entries of covariances added, at the weights in `diagonals`.
    """

    weights: dict[int, float]
    constant: float
    exact: bool
    diagonals: dict[int, float] = field(default_factory=dict)

    def on(self, beams: Traced) -> Array:
        """w (M, K) with sum w |X|^2 at most this sum, for the beams X; infinite where X is 0."""
        ids, where, repeats = np.unique(beams.ids, return_inverse=True, return_counts=True)
        shared = np.array([self.weights.get(x, 0.0) for x in ids.tolist()]) / repeats
        gains = np.abs(beams.factors) ** 2
        weights = shared[where].reshape(gains.shape)
        return np.where(gains > 0, weights / np.where(gains > 0, gains, 1), np.inf)


def power_sum(entries: Entries, terms: Mapping[int, float]) -> PowerSum | None:
    """A sum of terms as squares, leaving out any other term that is never negative."""
    numbers = np.array([number for number in terms if number != ONE], int)
    factors = np.array([terms[number] for number in numbers.tolist()])
    weights, diagonals, exact = dict[int, float](), dict[int, float](), True
    for node, own, at in entries.by_node(numbers):
        if node.low < 0 or factors[own].min() < 0:
            return None
        exact &= isinstance(node, Square)
        if isinstance(node, Square):
            inner = entries.traced(node.args[0], modulus=True)[at]
            _accumulate(weights, inner.ids, factors[own] * np.abs(inner.factors) ** 2)
        elif isinstance(node, Multiply) and min(arg.low for arg in node.args) >= 0:
            # Of |x|^2 (noise + power), as in an amplifier's budget, the first product is kept.
            for number, weight in zip(numbers[own].tolist(), factors[own], strict=True):
                pair = entries.factors(number) or ({}, {})
                for squares, other in (pair, pair[::-1]):
                    least = other.get(ONE, 0.0) if entries.is_nonnegative(other) else 0.0
                    if least and (part := power_sum(entries, squares)) and part.constant >= 0:
                        for x, c in part.weights.items():
                            weights[x] = weights.get(x, 0.0) + weight * least * c
        elif isinstance(node, Real):
            inner = entries.traced(node.args[0])[at]
            _accumulate(diagonals, inner.ids, factors[own] * (inner.factors == 1))
    exact &= not weights.pop(ONE, 0.0)
    return PowerSum(weights, terms.get(ONE, 0.0), exact, diagonals)


def _accumulate(total: dict[int, float], numbers: Array, weights: Array) -> None:
    for number, weight in zip(numbers.tolist(), weights.tolist(), strict=True):
        total[number] = total.get(number, 0.0) + weight


@read_once
def limits_of(core: Problem) -> dict[str, list[PowerSum | None]]:
    """For each row of each constraint, the power sum that it holds at or below zero, if any."""
    return {name: _limits(entries_in(core), c) for name, c in core.constraints.items()}


def _limits(entries: Entries, constraint: Constraint) -> list[PowerSum | None]:
    left, right = constraint.left, constraint.right
    if isinstance(right, Constant) and constraint.sense == ">=" and left.low >= 0:
        return [None]
    if isinstance(left, Norm) and isinstance(right, Constant) and right.shape in ((), left.shape):
        if not right.is_real:
            return [None]
        vectors = entries.traced(left.args[0], modulus=True)
        at = places(left.args[0]).reshape(left.size, -1)
        ends = np.broadcast_to(right.array, left.shape).flat
        return [length_within(vectors[row], end) for row, end in zip(at, ends, strict=True)]
    found = [power_sum(entries, terms) for terms in entries.excesses(constraint)]
    return [row if row and row.constant < 0 else None for row in found] or [None]


def length_within(vector: Traced, limit: float) -> PowerSum | None:
    weights: dict[int, float] = {}
    _accumulate(weights, vector.ids, np.abs(vector.factors) ** 2)
    exact = not weights.pop(ONE, 0.0)
    return PowerSum(weights, -(float(limit) ** 2), exact) if limit > 0 else None


def power_cap(core: Problem, variable: Variable) -> float:
    """A value that no feasible point's `power(variable)` exceeds; infinite if none is evident."""
    return _power_caps(core)[variable]


@read_once
def _power_caps(core: Problem) -> dict[Variable, float]:
    return {variable: _power_cap(core, variable) for variable in core.variables}


def _power_cap(core: Problem, variable: Variable) -> float:
    numbers = entries_in(core).of(variable)
    if isinstance(variable, Covariance):
        return _cap(core, numbers.diagonal(), is_matrix=True)
    return _cap(core, numbers.ravel() if variable.mask is None else numbers[variable.mask])


def beam_cap(core: Problem, beam: Traced) -> float:
    """A value that ||beam||^2 exceeds at no feasible point."""
    live = beam[beam.factors != 0]
    if not 0 < len(live.ids) == len(set(live.ids.tolist())):
        return np.inf
    return _cap(core, live.ids) * float(np.abs(live.factors).max()) ** 2


def _cap(core: Problem, numbers: Array, is_matrix: bool = False) -> float:
    """Rows sum w |x|^2 <= b are added up, each over its largest weight, until all x are covered."""
    own = dict.fromkeys(numbers.tolist(), 0.0)
    # Each constraint may cover the array alone, or all together may, as one per station does.
    covers, together, total = [], dict(own), 0.0
    for rows in limits_of(core).values():
        cover, allowed = dict(own), 0.0
        for row in filter(None, rows):
            weights = row.diagonals if is_matrix else row.weights
            weights = {x: weight for x, weight in weights.items() if x in own and weight}
            largest = max(weights.values(), default=np.inf)
            allowed -= row.constant / largest
            for x, weight in weights.items():
                cover[x] += weight / largest
                together[x] += weight / largest
        covers.append((allowed, min(cover.values())))
        total += allowed
    covers.append((total, min(together.values())))
    return min((allowed / least for allowed, least in covers if least > 0), default=np.inf)


class Budgets:
    """The limits of a `core` on the power of each antenna, where it sends `beams` (M, K)."""

    def __init__(self, core: Problem, beams: Traced) -> None:
        self._core, self._beams, self._mask = core, beams, beams.ids != ONE
        self._sent = set(beams.ids[self._mask].tolist())

    @cached_property
    def rows(self) -> Array:
        """A (L, M) with A p <= 1 at each feasible point, where p is the power of each antenna."""
        rows = [
            row.on(self._beams) / -row.constant
            for rows in limits_of(self._core).values()
            for row in rows
            if row and not self._sent.isdisjoint(row.weights)
        ]
        partial = [row for row in rows if not row.min(axis=1)[self._mask.any(axis=1)].any()]
        if partial:
            # Limits on single beams say something of the antennas only together. Any weighted mean
            # of limits w_l . |X|^2 <= 1 is one too; these weights level their largest entries.
            rows.append(np.average(partial, axis=0, weights=[1 / _largest(w) for w in partial]))
        A = np.array([row.min(axis=1) for row in rows]).reshape(-1, len(self._mask))
        A = np.where(np.isfinite(A), A, 0.0)
        return np.asarray(A[A.any(axis=1)])

    @cached_property
    def names(self) -> frozenset[str]:
        """The constraints that say no more than `rows` do."""
        return frozenset(
            name
            for name, rows in limits_of(self._core).items()
            if self._core.constraints[name].sense != "==" and all(map(self._is_a_budget, rows))
        )

    def _is_a_budget(self, row: PowerSum | None) -> bool:
        if not (row and row.exact and self._sent.issuperset(row.weights)):
            return False
        weights = row.on(self._beams)
        return bool(((weights == weights.min(axis=1, keepdims=True)) | ~self._mask).all())

    @cached_property
    def total(self) -> float:
        """The most power that can be sent; infinite if no limit is evident."""
        return self.most(np.ones(len(self._mask)))

    def per_antenna(self, powers: PowerSum) -> Array:
        """a (M,) with a . p at most the `powers`."""
        weights = powers.on(self._beams).min(axis=1)
        return np.where(np.isfinite(weights), weights, 0.0)

    def most(self, weights: Array) -> float:
        """A value that weights . p exceeds at no feasible point; infinite if none is evident."""
        A, used = self.rows, self._mask.any(axis=1) & (weights > 0)
        sizes, best = A.max(axis=1, initial=0), np.inf
        # Each limit may cover the array alone, or several together, as one per station does.
        for chosen in (*np.eye(len(A), dtype=bool), ~(A[:, used] > 0).all(axis=1)):
            cover = (chosen / sizes) @ A[:, used]
            if cover.all():
                best = min(best, (chosen / sizes).sum() * (weights[used] / cover).max(initial=0))
        return float(best)


def _largest(weights: Array) -> float:
    return float(weights[np.isfinite(weights)].max()) or 1.0
