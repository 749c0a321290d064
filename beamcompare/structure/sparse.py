"""Rows of weighted sums, kept sparse. SciPy's matrices cost too much per call for small graphs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..spec.arrays import Array

ROUNDING = 16 * float(np.finfo(float).eps)  # weights that differ by no larger a share are equal


@dataclass(frozen=True, eq=False)
class Sums:
    """`count` sums. Sum `rows[k]` has the term `weights[k]` times the entry numbered `ids[k]`."""

    count: int
    rows: Array
    ids: Array
    weights: Array
    is_merged: bool = False

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[dict[int, float]]:
        return iter(self._terms)

    def __getitem__(self, row: int) -> dict[int, float]:
        """One sum, as the weight of each entry. Callers must not change it."""
        return self._terms[row]

    @cached_property
    def _terms(self) -> list[dict[int, float]]:
        merged = self.merged()
        ids, weights = merged.ids.tolist(), merged.weights.tolist()
        edges = np.searchsorted(merged.rows, np.arange(self.count + 1)).tolist()
        return [dict(zip(ids[a:b], weights[a:b], strict=True)) for a, b in pairwise(edges)]

    def merged(self) -> "Sums":
        """The same sums in order, with one term per entry, and none that cancels to rounding."""
        return self if self.is_merged else self._merged

    @cached_property
    def _merged(self) -> "Sums":
        width = int(self.ids.max(initial=0)) + 1
        keys, net = self.rows * width + self.ids, self.weights
        kept = net != 0
        if not (keys[1:] > keys[:-1]).all():
            order = keys.argsort(kind="stable")
            keys, weights = keys[order], net[order]
            firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
            keys, net = keys[firsts], np.add.reduceat(weights, firsts)
            kept = np.abs(net) > ROUNDING * np.add.reduceat(np.abs(weights), firsts)
        rows, ids = np.divmod(keys[kept], width)
        return Sums(self.count, rows, ids, net[kept], is_merged=True)

    def listed(self) -> tuple[Array, Array]:
        """The entries in all the sums, in order, and their weights, those of zero too."""
        ids, place = np.unique(self.ids, return_inverse=True)
        return ids, np.bincount(place, self.weights)

    def mixed(self, count: int, targets: Array, sources: Array, weights: Array) -> "Sums":
        """`count` sums, of which `targets[k]` gains `weights[k]` times this one's `sources[k]`."""
        use, term = matches(sources, self.rows, self.count)
        return Sums(count, targets[use], self.ids[term], self.weights[term] * weights[use])

    def picked(self, rows: Array) -> "Sums":
        return self.mixed(len(rows), np.arange(len(rows)), rows, np.ones(len(rows)))

    def __mul__(self, factors: Array | float) -> "Sums":
        """Each sum times its factor."""
        each = factors[self.rows] if isinstance(factors, np.ndarray) else factors
        return Sums(self.count, self.rows, self.ids, self.weights * each)

    def __add__(self, other: "Sums") -> "Sums":
        return _joined(self.count, [self, other], [0, 0])


def stacked(parts: Sequence[Sums]) -> Sums:
    """The sums of all `parts`, one after another."""
    if len(parts) == 1:
        return parts[0]
    *starts, count = np.cumsum([0, *map(len, parts)]).tolist()
    return _joined(count, parts, starts)


def _joined(count: int, parts: Sequence[Sums], starts: Sequence[int]) -> Sums:
    return Sums(
        count,
        np.concatenate([part.rows + start for part, start in zip(parts, starts, strict=True)]),
        np.concatenate([part.ids for part in parts]),
        np.concatenate([part.weights for part in parts]),
    )


def matches(wanted: Array, held: Array, count: int) -> tuple[Array, Array]:
    """All pairs (i, k) with wanted[i] == held[k], in the order of i. Values lie below `count`."""
    order, counts = held.argsort(kind="stable"), np.bincount(held, minlength=count)
    if len(held) == count and counts.all():  # each value is held once
        return np.arange(len(wanted)), order[wanted]
    uses, firsts = counts[wanted], (counts.cumsum() - counts)[wanted]
    i = np.arange(len(wanted)).repeat(uses)
    return i, order[(firsts - uses.cumsum() + uses)[i] + np.arange(len(i))]
