"""Limits on weighted sums of squared moduli: power budgets, and the size of a surface."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..spec.arrays import Array
from ..spec.atoms import Norm, Real
from ..spec.constraints import Constraint
from ..spec.expression import Constant
from ..spec.graph import places
from .entries import ONE, Entries, Traced


@dataclass(frozen=True, eq=False)
class PowerSum:
    """`constant` + sum of weights[x] |x|^2 over entries x: a quantity if `exact`, else below it.

    It stays below with the diagonal entries of covariances added, at the weights in `diagonals`.
    """

    weights: dict[int, float]
    constant: float
    exact: bool
    diagonals: dict[int, float] = field(default_factory=dict)


def squares_in(entries: Entries, terms: Mapping[int, float]) -> PowerSum | None:
    """A sum of terms as squares, leaving out any other term that is never negative."""
    weights, diagonals, exact = dict[int, float](), dict[int, float](), True
    for term, weight in terms.items():
        if term == ONE:
            continue
        if weight < 0 or entries.at(term)[0].low < 0:
            return None
        if square := entries.squared(term):
            x, gain = square
            weights[x] = weights.get(x, 0.0) + gain * weight
            continue
        (node, place), exact = entries.at(term), False
        if isinstance(node, Real) and (entry := entries.traced(node.args[0])[place]).factors == 1:
            diagonals[int(entry.ids)] = diagonals.get(int(entry.ids), 0.0) + weight
    exact &= not weights.pop(ONE, 0.0)
    return PowerSum(weights, terms.get(ONE, 0.0), exact, diagonals)


def excesses(entries: Entries, constraint: Constraint) -> list[dict[int, float]]:
    """The sums that a real constraint holds at or below zero; for an equality, left - right."""
    left, right = constraint.left, constraint.right
    if constraint.unitary or not (left.is_real and right.is_real):
        return []
    if constraint.sense == ">=":
        left, right = right, left
    shape = np.broadcast_shapes(left.shape, right.shape)
    lesser, greater = entries.sums(left), entries.sums(right)
    return [
        {k: lesser[i].get(k, 0.0) - greater[j].get(k, 0.0) for k in {*lesser[i], *greater[j]}}
        for i, j in zip(places(left, shape).flat, places(right, shape).flat, strict=True)
    ]


def limits_in(entries: Entries, constraint: Constraint) -> list[PowerSum | None]:
    """For each row of the constraint, the squares that it holds at or below zero, if any."""
    left, right = constraint.left, constraint.right
    if isinstance(left, Norm) and isinstance(right, Constant) and right.shape in ((), left.shape):
        if constraint.sense == ">=" or not right.is_real:
            return [None]
        vectors = entries.traced(left.args[0], modulus=True)
        at = places(left.args[0]).reshape(left.size, -1)
        ends = np.broadcast_to(right.array, left.shape).flat
        return [_length(vectors[row], end) for row, end in zip(at, ends, strict=True)]
    found = [squares_in(entries, terms) for terms in excesses(entries, constraint)]
    return [row if row and row.constant < 0 else None for row in found] or [None]


def _length(vector: Traced, limit: float) -> PowerSum | None:
    weights: dict[int, float] = {}
    for x, factor in zip(vector.ids.tolist(), vector.factors, strict=True):
        weights[x] = weights.get(x, 0.0) + abs(factor) ** 2
    exact = not weights.pop(ONE, 0.0)
    return PowerSum(weights, -(float(limit) ** 2), exact) if limit > 0 else None


def beam_weights(squares: PowerSum, beams: Traced) -> Array:
    """w (M, K) with sum w |X|^2 at most the squares, for the beams X; infinite where X is 0."""
    ids, where, repeats = np.unique(beams.ids, return_inverse=True, return_counts=True)
    shared = np.array([squares.weights.get(x, 0.0) for x in ids.tolist()]) / repeats
    gains = np.abs(beams.factors) ** 2
    weights = shared[where].reshape(gains.shape)
    return np.where(gains > 0, weights / np.where(gains > 0, gains, 1), np.inf)
