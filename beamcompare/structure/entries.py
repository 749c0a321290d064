"""A number for every entry of a graph, so that an entry is known however it is reached."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from ..spec.arrays import Array
from ..spec.atoms import Add, Arrangement, Conjugate, MatMul, Multiply, Real, Square, Sum
from ..spec.expression import Constant, Expression
from ..spec.graph import first_twins, places
from ..spec.variables import Variable

ONE = 0  # the number of the constant 1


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
        for node, first in first_twins(nodes).items():
            self._start[node] = self._start.get(first, self.count)
            if node is first:
                self._nodes.append(node)
                self._starts.append(self.count)
                self.count += node.size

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
                return a + b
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
        return csr_array((1.0 * own.factors, (rows, own.ids)), (node.size, self.count))
