"""A number for every entry of a graph, so that an entry is known however it is reached."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from ..spec.arrays import Array
from ..spec.atoms import (
    Add,
    Arrangement,
    Conjugate,
    Index,
    MatMul,
    Multiply,
    Power,
    Real,
    Square,
    Sum,
)
from ..spec.constraints import Constraint
from ..spec.expression import Constant, Expression
from ..spec.functions import concatenate
from ..spec.graph import first_twins, places
from ..spec.operators import shaped
from ..spec.variables import Variable

ONE = 0  # the number of the constant 1
ROUNDING = 8 * float(np.finfo(float).eps)  # weights that differ by no larger a share are equal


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


class Entries:
    """Numbers the entries of `nodes`, given in order. Equal subgraphs share their numbers."""

    def __init__(self, nodes: list[Expression]) -> None:
        self._start: dict[Expression, int] = {}
        self._nodes: list[Expression] = [Constant(np.array(1.0))]
        self._starts, self.count = [ONE], 1
        self._traced: dict[tuple[Expression, bool], Traced] = {}
        self._matrices: dict[Expression, csr_array] = {}
        self._sums: dict[Expression, list[dict[int, float]]] = {}
        self._never_negative: set[int] = {ONE}  # first numbers of nodes
        for node, first in first_twins(nodes).items():
            self._number(node, first)
        self._summable = self.count

    def _number(self, node: Expression, first: Expression) -> None:
        self._start[node] = self._start.get(first, self.count)
        if node is first:
            self._nodes.append(node)
            self._starts.append(self.count)
            self.count += node.size
        if node.low >= 0:
            inner = node.args[0] if isinstance(node, Real) and node.args[0].is_real else node
            self._never_negative |= {self._start[node], self._start.get(inner, ONE)}

    def added(self, node: Expression) -> Array:
        """Numbers for the entries of a new node, so that `sum_of` can take them as terms."""
        self._number(node, node)
        return self.of(node)

    def of(self, node: Expression) -> Array:
        """The numbers of the node's own entries."""
        return self._start[node] + places(node)

    def at(self, number: int) -> tuple[Expression, int]:
        """The node that holds an entry, and the flat place in it."""
        k = bisect_right(self._starts, number) - 1
        return self._nodes[k], int(number - self._starts[k])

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
        return Traced(self.of(node).ravel(), factors)

    def squared(self, number: int) -> tuple[int, float] | None:
        """(x, c), if the entry is c |x|^2."""
        node, place = self.at(number)
        if not isinstance(node, Square):
            return None
        inner = self.traced(node.args[0], modulus=True)[place]
        return int(inner.ids), float(abs(inner.factors) ** 2)

    def sums(self, node: Expression) -> Sequence[Mapping[int, float]]:
        """Each entry of a real node as a weighted sum of entries that are not sums themselves."""
        if node not in self._sums:
            A = self._matrix(node)
            self._sums[node] = [
                {int(k): float(c) for k, c in zip(A.indices[a:b], A.data[a:b], strict=True) if c}
                for a, b in pairwise(A.indptr)
            ]
        return self._sums[node]

    def is_nonnegative(self, terms: Mapping[int, float]) -> bool:
        """Whether each term of a sum is proved never to be negative."""
        firsts = (self._starts[bisect_right(self._starts, number) - 1] for number in terms)
        return min(terms.values(), default=0) >= 0 and self._never_negative.issuperset(firsts)

    def quotient(self, terms: Mapping[int, float]) -> list[dict[int, float]] | None:
        """The sums above and below the line, if `terms` is one multiple of a quotient."""
        (number, weight), *others = [term for term in terms.items() if term[1]] or [(ONE, 0.0)]
        node, place = self.at(number)
        if others or not (isinstance(node, Multiply) and node.is_real):
            return None
        for top, factor in (node.args, node.args[::-1]):
            inverse = self.traced(factor)[places(factor, node.shape).flat[place]]
            power, at = self.at(int(inverse.ids))
            if isinstance(power, Power) and power.exponent == -1:
                above = self.sums(top)[places(top, node.shape).flat[place]]
                scale = weight * float(inverse.factors)
                return [
                    {k: scale * c for k, c in above.items()},
                    dict(self.sums(power.args[0])[at]),
                ]
        return None

    def excesses(self, constraint: Constraint) -> list[dict[int, float]]:
        """The sums that a real constraint holds at or below zero; for an equality, left - right."""
        left, right = constraint.left, constraint.right
        if constraint.unitary or not (left.is_real and right.is_real):
            return []
        if constraint.sense == ">=":
            left, right = right, left
        shape = np.broadcast_shapes(left.shape, right.shape)
        lesser, greater = self.sums(left), self.sums(right)
        return [
            {k: lesser[i].get(k, 0.0) - greater[j].get(k, 0.0) for k in {**lesser[i], **greater[j]}}
            for i, j in zip(places(left, shape).flat, places(right, shape).flat, strict=True)
        ]

    def expression(self, array: Traced) -> Expression:
        """The inverse of `traced`."""
        holders = np.searchsorted(self._starts, array.ids, side="right") - 1
        live = array.factors != 0
        used = np.unique(holders[live]) if live.any() else np.zeros(1, int)
        nodes = [self._nodes[k] for k in used]
        shifts = np.zeros(len(self._nodes), int)
        shifts[used] = np.cumsum([0, *(n.size for n in nodes[:-1])]) - np.take(self._starts, used)
        flat = [self._flat(k) for k in used]
        joined = flat[0] if len(flat) == 1 else concatenate(flat)
        at = np.where(live, array.ids + shifts[holders], 0)
        in_order = np.array_equal(at.ravel(), np.arange(joined.size))
        picked = shaped(joined, at.shape) if in_order else Index(joined, at).folded()
        return picked if (array.factors == 1).all() else picked * array.factors

    def _flat(self, k: int) -> Expression:
        node = self._nodes[k]
        if node.low < 0 and self._starts[k] in self._never_negative:
            node = Real(node, nonnegative=True)
        return shaped(node, (node.size,))

    def sum_of(self, rows: Sequence[Mapping[int, float]]) -> Expression:
        """The inverse of `sums`: a vector with an entry for each row."""
        terms = [[(k, c) for k, c in row.items() if k != ONE and c] for row in rows]
        shape = (len(rows), max(1, *map(len, terms)))
        ids, weights = np.zeros(shape, int), np.zeros(shape)
        for k, own in enumerate(terms):
            ids[k, : len(own)], weights[k, : len(own)] = [n for n, _ in own], [c for _, c in own]
        array = Traced(ids, weights)
        total = self.expression(array[:, 0]) if shape[1] == 1 else self.expression(array).sum(-1)
        return total + np.array([row.get(ONE, 0.0) for row in rows])

    def _matrix(self, node: Expression) -> csr_array:
        if node not in self._matrices:
            self._matrices[node] = self._summed(node)
            self._matrices[node].sum_duplicates()
        return self._matrices[node]

    def _summed(self, node: Expression) -> csr_array:
        rows, args = np.arange(node.size), node.args

        def mixed(x: Expression, into: Array, of: Array, weights: Any = 1.0) -> csr_array:
            into, of, weights = (a.ravel() for a in np.broadcast_arrays(into, of, weights))
            return csr_array((weights, (into, of)), (node.size, x.size)) @ self._matrix(x)

        if all(arg.is_real for arg in args):
            if isinstance(node, Arrangement):
                return vstack([self._matrix(arg) for arg in args], "csr")[node.sources]
            if isinstance(node, Real):
                return self._matrix(args[0])
            if isinstance(node, Add):
                a, b = (mixed(x, places(node), places(x, node.shape)) for x in args)
                total = a + b
                if min(a.data.min(initial=0), b.data.min(initial=0)) >= 0:
                    return total
                return csr_array(total.multiply(abs(total) > ROUNDING * (abs(a) + abs(b))))
            if isinstance(node, Sum):
                return mixed(args[0], rows.reshape(node.kept), places(args[0]))
            for k, number in enumerate(args if isinstance(node, Multiply | MatMul) else ()):
                if isinstance(number, Constant) and isinstance(node, MatMul):
                    at, x = product_places(node, rows), args[1 - k]
                    return mixed(x, rows[:, None], at[1 - k], number.array.ravel()[at[k]])
                if isinstance(number, Constant):
                    x = args[1 - k]
                    return mixed(x, places(node), places(x, node.shape), number.array)
        own = self.traced(node)
        return csr_array((1.0 * own.factors, (rows, own.ids)), (node.size, self._summable))
