"""A number for every entry of a graph, so that an entry is known however it is reached.

The readings in `structure` need not follow linear atoms themselves. Here they see a
real node as weighted sums of *terms*: entries that are no sums themselves, such as one power.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..spec.arrays import Array
from ..spec.atoms import (
    Add,
    Arrangement,
    Atom,
    Conjugate,
    MatMul,
    Multiply,
    Power,
    Real,
    Reshape,
    Sum,
)
from ..spec.constraints import Constraint
from ..spec.expression import Constant, Expression
from ..spec.graph import first_twins, ordered, places
from ..spec.problem import Problem
from ..spec.variables import Variable
from .once import read_once
from .sparse import Sums, stacked

ONE = 0  # the number of the constant 1
_UNMERGED = 4096  # terms, beyond which a sum is merged before it is used again


@dataclass(frozen=True, eq=False)
class Traced:
    """An array whose entries are `factors` times the entries numbered `ids`."""

    ids: Array
    factors: Array

    def __getitem__(self, key: Any) -> "Traced":
        return Traced(self.ids[key], self.factors[key])

    @property
    def key(self) -> bytes:
        return self.ids.tobytes() + np.asarray(self.factors + 0j, complex).tobytes()

    def normalised(self) -> tuple["Traced", complex]:
        """The array over its largest factor, and that factor."""
        size = self.factors.flat[np.abs(self.factors).argmax()] or 1.0
        return Traced(self.ids, np.where(self.factors == size, 1, self.factors / size)), size


def product_places(node: MatMul, at: Array) -> tuple[Array, Array]:
    """For the entries `at` of a product, the places of their rows and columns in its arguments."""
    *lead, i, j = np.unravel_index(at, node.shape)
    left, right = (places(arg, node.shape[:-2] + arg.shape[-2:]) for arg in node.args)
    return left[(*lead, i)], right.swapaxes(-1, -2)[(*lead, j)]


@read_once
def entries_in(problem: Problem) -> "Entries":
    return Entries(problem.tape.nodes)


class Entries:
    """Numbers the entries of `nodes`, given in order. Equal subgraphs share their numbers."""

    def __init__(self, nodes: list[Expression]) -> None:
        self._start: dict[Expression, int] = {}
        self._nodes: list[Expression] = [Constant(np.array(1.0))]
        self._starts, self._count = [ONE], 1
        self._never_negative = {ONE}  # the first numbers of such nodes
        self._traced: dict[tuple[Expression, bool], Traced] = {}
        self._sums: dict[Expression, Sums] = {}
        self._fractions: dict[Sums, tuple[Sums, Sums]] = {}
        for node, first in first_twins(nodes).items():
            self._number(node, first)

    def _number(self, node: Expression, first: Expression) -> None:
        self._start[node] = self._start.get(first, self._count)
        if node is first:
            self._nodes.append(node)
            self._starts.append(self._count)
            self._count += node.size
        if node.low >= 0:
            inner = node.args[0] if isinstance(node, Real) and node.args[0].is_real else node
            self._never_negative |= {self._start[node], self._start.get(inner, ONE)}

    def added(self, node: Expression) -> Array:
        """Numbers for the entries of a node that is new."""
        self._number(node, node)
        return self.of(node)

    def of(self, node: Expression) -> Array:
        """The numbers of the node's own entries."""
        return self._start[node] + places(node)

    def at(self, number: int) -> tuple[Expression, int]:
        """The node that holds an entry, and the flat place in it."""
        k = bisect_right(self._starts, number) - 1
        return self._nodes[k], int(number - self._starts[k])

    def by_node(self, numbers: Array) -> Iterator[tuple[Expression, Array, Array]]:
        """Each node that holds some of `numbers`, a mask of those, and their places in it."""
        holders = np.searchsorted(self._starts, numbers, side="right") - 1
        for k in sorted(set(holders.ravel().tolist())):
            own = holders == k
            yield self._nodes[k], own, numbers[own] - self._starts[k]

    def is_nonnegative(self, terms: Mapping[int, float]) -> bool:
        """Whether each term of a sum is proved never to be negative."""
        firsts = (self._starts[bisect_right(self._starts, number) - 1] for number in terms)
        return min(terms.values(), default=0) >= 0 and self._never_negative.issuperset(firsts)

    def traced(self, node: Expression, modulus: bool = False) -> Traced:
        """The flattened node, followed through rearrangements and constant factors.

        If only the `modulus` matters, through conjugates too.
        """
        if (node, modulus) not in self._traced:
            found = self._trace(node, modulus)
            ids = np.where(found.factors == 0, ONE, found.ids)
            self._traced[node, modulus] = Traced(ids, found.factors)
        return self._traced[node, modulus]

    def _trace(self, node: Expression, modulus: bool) -> Traced:
        if isinstance(node, Constant):
            return Traced(np.full(node.size, ONE), node.array.ravel())
        if isinstance(node, Arrangement):
            parts = [self.traced(arg, modulus) for arg in node.args]
            ids = np.concatenate([part.ids for part in parts])
            return Traced(ids, np.concatenate([part.factors for part in parts]))[node.sources]
        if isinstance(node, Multiply) and node.curvature == "linear":
            a, b = (self.traced(x, modulus)[places(x, node.shape).ravel()] for x in node.args)
            return Traced(a.ids + b.ids, a.factors * b.factors)
        if modulus and isinstance(node, Conjugate):
            return self.traced(node.args[0], modulus)
        free = node.mask if isinstance(node, Variable) else None
        factors = np.ones(node.size) if free is None else 1.0 * free.ravel()
        return Traced(self._start[node] + np.arange(node.size), factors)

    def sums(self, node: Expression) -> Sums:
        """Each entry of a real node, as a weighted sum of terms."""
        if node not in self._sums:
            # A long chain of additions must not exhaust Python's stack.
            def unknown(x: Expression) -> bool:
                return x not in self._sums and is_linear(x)

            for x in ordered(node, opens=unknown):
                if x not in self._sums:
                    found = self._summed(x)
                    self._sums[x] = found.merged() if len(found.ids) > _UNMERGED else found
        return self._sums[node]

    def _summed(self, node: Expression) -> Sums:
        rows = np.arange(node.size)
        if not is_linear(node):
            own = self.traced(node)
            return Sums(node.size, rows, own.ids, 1.0 * own.factors)
        parts = [self._sums[arg] for arg in node.args]
        if isinstance(node, Reshape | Real):
            return parts[0]
        if isinstance(node, Arrangement):
            return stacked(parts).picked(node.sources)
        if isinstance(node, Sum):
            (part,), targets = parts, np.broadcast_to(rows.reshape(node.kept), node.args[0].shape)
            return Sums(node.size, targets.ravel()[part.rows], part.ids, part.weights)
        if isinstance(node, Add):
            return self.spread(node.args[0], node.shape) + self.spread(node.args[1], node.shape)
        k = 0 if isinstance(node.args[0], Constant) else 1
        numbers = node.args[k]
        assert isinstance(numbers, Constant)
        if isinstance(node, Multiply):
            factors = np.broadcast_to(numbers.array, node.shape).ravel()
            return self.spread(node.args[1 - k], node.shape) * factors
        assert isinstance(node, MatMul)
        at = product_places(node, rows)
        weights = numbers.array.ravel()[at[k]]
        used = np.nonzero(weights)
        return parts[1 - k].mixed(node.size, used[0], at[1 - k][used], weights[used])

    def spread(self, node: Expression, shape: tuple[int, ...]) -> Sums:
        """`sums`, broadcast to `shape`."""
        sums = self.sums(node)
        return sums if node.size == math.prod(shape) else sums.picked(places(node, shape).ravel())

    def excesses(self, constraint: Constraint) -> Sums:
        """The sums that a real constraint holds at or below zero; for an equality, left - right."""
        lesser, greater = constraint.left, constraint.right
        if constraint.unitary or not (lesser.is_real and greater.is_real):
            return Sums(0, np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        if constraint.sense == ">=":
            lesser, greater = greater, lesser
        shape = np.broadcast_shapes(lesser.shape, greater.shape)
        return self.spread(lesser, shape) + self.spread(greater, shape) * -1.0

    def factors(self, number: int) -> tuple[dict[int, float], dict[int, float]] | None:
        """The two sums whose product is this term, if it is one."""
        node, place = self.at(number)
        if not (isinstance(node, Multiply) and node.is_real):
            return None
        a, b = (self.sums(x)[int(places(x, node.shape).flat[place])] for x in node.args)
        return a, b

    def fractions(self, sums: Sums) -> tuple[Sums, Sums]:
        """The sums above and below the line. A sum that is not one quotient stands over 1."""
        if sums not in self._fractions:
            self._fractions[sums] = self._split(sums)
        return self._fractions[sums]

    def _split(self, sums: Sums) -> tuple[Sums, Sums]:
        sums, rows = sums.merged(), np.arange(len(sums))
        alone = np.flatnonzero(np.bincount(sums.rows, minlength=len(sums))[sums.rows] == 1)
        plain = np.ones(len(sums))
        tops, bottoms = [], []
        for node, own, at in self.by_node(sums.ids[alone]):
            if parts := self._quotient(node):
                targets, weights = sums.rows[alone][own], sums.weights[alone][own]
                tops.append(parts[0].mixed(len(sums), targets, at, weights))
                bottoms.append(parts[1].mixed(len(sums), targets, at, np.ones(len(at))))
                plain[targets] = 0
        ones = Sums(len(sums), rows, np.full(len(sums), ONE), plain)
        return sum(tops, sums * plain).merged(), sum(bottoms, ones).merged()

    def _quotient(self, node: Expression) -> tuple[Sums, Sums] | None:
        """The sums above and below the line for each entry, if the node is a / b."""
        if not (isinstance(node, Multiply) and node.is_real):
            return None
        for top, factor in (node.args, node.args[::-1]):
            inverse = self.traced(factor)[places(factor, node.shape).ravel()]
            (power, _, at), *others = self.by_node(inverse.ids)
            if not others and isinstance(power, Power) and power.exponent == -1:
                above = self.spread(top, node.shape) * inverse.factors
                return above, self.sums(power.args[0]).picked(at)
        return None


def is_linear(node: Expression) -> bool:
    """Whether the node is a linear function of real arguments, which `Entries.sums` follows."""
    followed = isinstance(node, Add | Arrangement | MatMul | Multiply | Real | Sum)
    real = followed and node.is_real and all(arg.is_real for arg in node.args)
    return real and isinstance(node, Atom) and node.curvature == "linear"
