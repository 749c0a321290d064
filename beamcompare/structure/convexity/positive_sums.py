"""Sums of terms with positive weights, such as interference plus noise, laid out as a table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...spec.arrays import Array
from ...spec.expression import Constant, Expression
from ...spec.functions import flattened
from ...spec.graph import ordered
from ..entries import ONE, Entries
from .monomials import entries

OfTerms = Callable[[Expression, Array], Expression | None]  # of a node's entries at flat places


@dataclass(frozen=True, eq=False)
class PositiveSums:
    """Sum k is sum_j weights[k, j] x[k, j], where `numbering` knows x[k, j] as ids[k, j].

    Shorter sums are filled up with the term 1 at the weight 0.
    """

    numbering: Entries
    ids: Array
    weights: Array

    @classmethod
    def of(cls, node: Expression, at: Array) -> "PositiveSums | None":
        """The entries of a real node at the flat places `at`; None if a weight is negative, or a
        sum has no term."""
        numbering = Entries(ordered(node))
        sums = numbering.sums(node).picked(at.ravel()).merged()
        kept = np.flatnonzero(sums.weights)
        kept = kept[np.argsort(sums.rows[kept], kind="stable")]
        rows, given = sums.rows[kept], sums.weights[kept]
        counts = np.bincount(rows, minlength=at.size)
        if not (counts.all() and (given > 0).all() and np.isfinite(given).all()):
            return None
        columns = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        ids, weights = np.full((at.size, counts.max()), ONE), np.zeros((at.size, counts.max()))
        ids[rows, columns], weights[rows, columns] = sums.ids[kept], given
        return cls(numbering, ids, weights)

    def table(self, function: OfTerms, at_one: float) -> Expression | None:
        """f(x[k, j]), for the `function` f with f(1) = `at_one`; None if f declines a term."""
        numbers, places = np.unique(self.ids, return_inverse=True)
        parts: list[Expression] = [Constant(np.full(1, at_one))] if numbers[0] == ONE else []
        for node, _, at in self.numbering.by_node(numbers[numbers != ONE]):
            if (part := function(node, at)) is None:
                return None
            parts.append(part)
        return entries(flattened(parts), places.reshape(self.ids.shape))
