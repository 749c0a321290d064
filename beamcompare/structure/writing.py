"""From numbered entries back to nodes: the inverse of `Entries.traced` and `Entries.sums`."""

from collections.abc import Iterable, Mapping

import numpy as np

from ..spec.atoms import Index, Real
from ..spec.expression import Constant, Expression
from ..spec.functions import concatenate
from ..spec.operators import shaped
from .entries import ONE, Entries, Traced


def array_of(entries: Entries, array: Traced) -> Expression:
    live = array.factors != 0
    if not live.any():
        return Constant(np.zeros(array.ids.shape))
    ids = np.where(live, array.ids, array.ids[live][0])
    at, parts = np.zeros(ids.shape, int), list[Expression]()
    for node, own, places in entries.by_node(ids):
        at[own] = places + sum(part.size for part in parts)
        if node.low < 0 and entries.is_nonnegative({int(ids[own][0]): 1.0}):
            node = Real(node, nonnegative=True)
        parts.append(shaped(node, (node.size,)))
    joined = parts[0] if len(parts) == 1 else concatenate(parts)
    in_order = np.array_equal(at.ravel(), np.arange(joined.size))
    picked = shaped(joined, at.shape) if in_order else Index(joined, at).folded()
    return picked if (array.factors == 1).all() else picked * array.factors


def vector_of(entries: Entries, sums: Iterable[Mapping[int, float]]) -> Expression:
    """A vector with an entry for each sum.

    Terms of each sign and node are added apart, so that what is convex stays proved so.
    """
    sums = list(sums)
    groups: dict[tuple[Expression, bool], list[list[tuple[int, float]]]] = {}
    for row, terms in enumerate(sums):
        for number, weight in terms.items():
            if number != ONE and weight:
                key = entries.at(number)[0], weight > 0
                if key not in groups:
                    groups[key] = [[] for _ in sums]
                groups[key][row].append((number, weight))
    total: Expression = Constant(np.array([terms.get(ONE, 0.0) for terms in sums]))
    for group in groups.values():
        width = max(map(len, group))
        table = np.array([terms + [(ONE, 0.0)] * (width - len(terms)) for terms in group])
        array = Traced(table[..., 0].astype(int), table[..., 1])
        part = array_of(entries, array[:, 0]) if width == 1 else array_of(entries, array).sum(-1)
        total = part + total
    return total
