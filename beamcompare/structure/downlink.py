"""The downlink of a problem: its receptions, its streams and the limits on their power."""

from collections.abc import Iterator
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.atoms import Log, LogDet
from ..spec.expression import Expression
from ..spec.problem import SIGNS, Problem
from .budgets import PowerSum, beam_weights, limits_in
from .canonical.core import core_of
from .entries import ONE, Entries, Traced
from .receptions import Reader, Reception

# A rate in nats: ln(1 + factor * entry), or the entry itself if the factor is None.
Rate = tuple[int, float | None]

_known: WeakKeyDictionary[Problem, "Downlink"] = WeakKeyDictionary()


def downlink_of(problem: Problem) -> "Downlink":
    """The downlink in the problem's core. Raises `Unsupported` if there is none."""
    if problem.has_callables:
        raise Unsupported("callables need a derivative-free solver, such as fa")
    core = core_of(problem).problem
    if core not in _known:
        _known[core] = Downlink(core)
    return _known[core]


class Downlink:
    """`receptions` by their rates, and the `beams` X (M, K) of the K streams that they meet.

    `leaks` are the rates that the problem only wants low, such as an eavesdropper's.
    """

    def __init__(self, core: Problem) -> None:
        self.constraints = core.constraints
        self.entries = Entries(core.tape.nodes)
        self.receptions: dict[Rate, Reception] = {}
        reader, wishes, sought = Reader(self.entries), _wishes(core), set()
        read: dict[Rate, Reception | None] = {}
        for node in core.tape.atoms:
            for rate in self._rates_in(node):
                if rate not in read:
                    number, factor = rate
                    holder, place = self.entries.at(number)
                    if factor is not None:
                        read[rate] = reader.of_ratio(number, factor)
                    elif isinstance(holder, LogDet):
                        read[rate] = reader.of_determinant(holder, place)
                if wishes.get(node) != {-1}:
                    sought.add(rate)
        self.receptions = {rate: found for rate, found in read.items() if found}
        self.leaks = set(self.receptions) - sought
        if len(self.leaks) == len(self.receptions):
            raise Unsupported("needs users with SINRs or rates, from sinr or mimo_rate")
        if len({len(stream.ids) for stream in reader.streams}) > 1:
            raise Unsupported("needs all beams on one array of antennas")
        self.beams = Traced(
            np.column_stack([stream.ids for stream in reader.streams]),
            np.column_stack([stream.factors for stream in reader.streams]),
        )

    def _rates_in(self, node: Expression) -> Iterator[Rate]:
        if isinstance(node, LogDet) or (isinstance(node, Log) and node.shift):
            yield from map(self.rate_at, self.entries.of(node).flat)
        elif node.spelling and node.spelling.word == "sinr":
            ratios = self.entries.traced(node)
            yield from zip(ratios.ids.tolist(), ratios.factors.tolist(), strict=True)

    def rate_at(self, number: int) -> Rate:
        """An entry, as a key of `receptions` if it is the rate of one."""
        node, place = self.entries.at(number)
        if isinstance(node, Log) and node.shift:
            ratio = self.entries.traced(node.args[0])[place]
            return int(ratio.ids), float(ratio.factors)
        return int(number), None

    @property
    def mask(self) -> Array:
        """(M, K): whether an antenna may carry a stream."""
        return np.asarray(self.beams.ids != ONE)

    @cached_property
    def limits(self) -> dict[str, list[PowerSum | None]]:
        """The rows of each constraint, as limits on squares."""
        return {name: limits_in(self.entries, c) for name, c in self.constraints.items()}

    def antenna_weights(self, squares: PowerSum) -> Array:
        """a (M,) with a . p at most the squares, where p is the power of each antenna."""
        weights = beam_weights(squares, self.beams).min(axis=1)
        return np.where(np.isfinite(weights), weights, 0.0)

    @cached_property
    def budgets(self) -> Array:
        """A (L, M) with A p <= 1 at each feasible point, where p is the power of each antenna."""
        sent = set(self.beams.ids.ravel().tolist())
        rows = [
            beam_weights(row, self.beams) / -row.constant
            for rows in self.limits.values()
            for row in rows
            if row and not sent.isdisjoint(row.weights)
        ]
        partial = [row for row in rows if not row.min(axis=1)[self.mask.any(axis=1)].any()]
        if partial:  # limits on single beams say something of the antennas only together
            rows.append(np.mean([row / _largest(row) for row in partial], axis=0))
            rows[-1] = rows[-1] / np.mean([1 / _largest(row) for row in partial])
        A = np.array([row.min(axis=1) for row in rows]).reshape(-1, len(self.mask))
        A = np.where(np.isfinite(A), A, 0.0)
        return np.asarray(A[A.any(axis=1)])

    def most(self, weights: Array) -> float:
        """A value that weights . p exceeds at no feasible point; infinite if none is evident."""
        A, used = self.budgets, self.mask.any(axis=1) & (weights > 0)
        sizes, best = A.max(axis=1, initial=0), np.inf
        # Each limit may cover the array alone, or several together, as one per station does.
        for chosen in (*np.eye(len(A), dtype=bool), ~(A[:, used] > 0).all(axis=1)):
            cover = (chosen / sizes) @ A[:, used]
            if cover.all():
                best = min(best, (chosen / sizes).sum() * (weights[used] / cover).max(initial=0))
        return float(best)


def _largest(weights: Array) -> float:
    return float(weights[np.isfinite(weights)].max()) or 1.0


def _wishes(core: Problem) -> dict[Expression, set[int]]:
    """For each node: 1 where the problem wants it high, -1 where low, and 0 where unknown."""
    wishes = {core.objective: {-int(core.sign)}}
    for c in core.constraints.values():
        wishes.setdefault(c.left, set()).add(-SIGNS[c.sense])
        wishes.setdefault(c.right, set()).add(SIGNS[c.sense])
    for atom in reversed(core.tape.atoms):
        for which, arg in enumerate(atom.args):
            way = atom.direction(which)
            wishes.setdefault(arg, set()).update(way * wish for wish in wishes.get(atom, ()))
    return wishes
