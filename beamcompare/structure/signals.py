"""Who hears which beam in an entry of the canonical form."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..spec.arrays import Array
from ..spec.atoms import Grouped, Heard, Index, MatMul, Square
from ..spec.expression import Constant, Expression
from ..spec.graph import places
from ..spec.operators import shaped
from ..spec.variables import Covariance, Variable
from .entries import ONE, Entries, Traced
from .sparse import Sums


class Signal(NamedTuple):
    """What a `listener` has of a `source`: the number of a beam, or a jamming covariance."""

    listener: int
    source: int | Covariance


@dataclass(frozen=True, eq=False)
class Listener:
    """Antennas whose channel (R, M) is `factors` times the entries of `node` at `places`.

    If it is `statistical`, the rows are factors of one receiver's covariance, and their powers add.
    If it is `bare`, the beam is a single entry x, and the power is just |x|^2.
    """

    node: Expression
    places: Array
    factors: Array | None = None
    statistical: bool = False
    bare: bool = False

    @property
    def rows(self) -> Expression:
        rows = Index(shaped(self.node, (self.node.size,)), self.places).folded()
        return rows if self.factors is None else rows * self.factors[:, None]


# For each listener, the weight of the power of each source that it hears.
Powers = dict[int, dict[int | Covariance, float]]
_NONE = -1  # in place of a listener or a beam


class _Table(NamedTuple):
    """For each entry of a node: it is `gain` times what `listener` has of `source`."""

    listener: Array
    source: Array
    gain: Array


class Signals:
    """Reads signals, and numbers the distinct `listeners` and `beams` (M,) in them."""

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.listeners: list[Listener] = []
        self.beams: list[Traced] = []
        self._numbers: dict[object, int] = {}
        self._powers: dict[Expression, _Table | None] = {}
        self._products: dict[Expression, tuple[Array, Array, Array]] = {}

    def power(self, number: int) -> tuple[Signal, float] | None:
        """(signal, c), if the entry is c times the power of that signal."""
        node, place = self.entries.at(number)
        if (table := self._table(node)) is None or table.listener[place] == _NONE:
            return None
        return Signal(int(table.listener[place]), table.source[place]), float(table.gain[place])

    def powers(
        self, sums: Sums, bare: Array | None = None
    ) -> list[tuple[Powers, dict[int, float]]]:
        """Each sum as the powers of signals, and its other terms.

        A bare power counts as a signal only in the sums that `bare` marks, if that is given.
        """
        sums = sums.merged()
        listeners, weights = np.full(len(sums.ids), _NONE), sums.weights.copy()
        sources = np.empty(len(sums.ids), object)
        for node, own, at in self.entries.by_node(sums.ids):
            if table := self._table(node):
                listeners[own], sources[own] = table.listener[at], table.source[at]
                weights[own] *= table.gain[at]
        if bare is not None:
            is_bare = np.array([listener.bare for listener in self.listeners] + [False])
            listeners[is_bare[listeners] & ~bare[sums.rows]] = _NONE
        order = np.lexsort((listeners, sums.rows))
        rows, listeners = sums.rows[order], listeners[order]
        starts = np.flatnonzero(
            (np.diff(rows, prepend=-1) != 0) | (np.diff(listeners, prepend=-2) != 0)
        )
        found: list[tuple[Powers, dict[int, float]]] = [({}, {}) for _ in range(len(sums))]
        for start, end in pairwise([*starts.tolist(), len(order)]):
            (heard, others), own = found[rows[start]], order[start:end]
            if listeners[start] == _NONE:
                others.update(zip(sums.ids[own].tolist(), sums.weights[own].tolist(), strict=True))
            else:
                heard[int(listeners[start])] = _added_up(
                    sources[own].tolist(), weights[own].tolist()
                )
        return found

    def column(self, amplitudes: Traced) -> tuple[Signal, float] | None:
        """(signal, c), if the `amplitudes` (R,) are sqrt(c) times some rows times one beam."""
        (node, _, at), *others = self.entries.by_node(amplitudes.ids)
        if others or not isinstance(node, MatMul):
            return None
        rows, row_of, beam_of = self._product(node)
        if beam_of[at[0]] == _NONE or (beam_of[at] != beam_of[at[0]]).any():
            return None
        unit, size = amplitudes.normalised()
        key = id(node), row_of[at].tobytes(), unit.factors.tobytes()
        if key not in self._numbers:
            factors = None if (unit.factors == 1).all() else unit.factors
            self._numbers[key] = self._listener(Listener(node.args[0], rows[row_of[at]], factors))
        return Signal(self._numbers[key], int(beam_of[at[0]])), abs(size) ** 2

    def _table(self, node: Expression) -> _Table | None:
        if node not in self._powers:
            self._powers[node] = self._of_squares(node) or self._of_covariances(node)
        return self._powers[node]

    def _of_squares(self, node: Expression) -> _Table | None:
        """|rows @ beams|^2, or |x|^2 of a variable's own entries."""
        if not isinstance(node, Square):
            return None
        amplitudes = self.entries.traced(node.args[0], modulus=True)
        listeners, beams = np.full((2, node.size), _NONE)
        for holder, own, at in self.entries.by_node(amplitudes.ids):
            if isinstance(holder, MatMul):
                rows, row_of, beam_of = self._product(holder)
                numbers = np.array(
                    [self._listener(Listener(holder.args[0], x[None])) for x in rows]
                )
                listeners[own] = np.where(beam_of[at] == _NONE, _NONE, numbers[row_of[at]])
                beams[own] = beam_of[at]
            elif isinstance(holder, Variable) and not (
                holder.is_real or isinstance(holder, Covariance)
            ):
                listeners[own], beams[own] = np.transpose(
                    [*map(self._bare, amplitudes.ids[own].tolist())]
                )
        return _Table(listeners, beams.astype(object), np.abs(amplitudes.factors) ** 2)

    def _of_covariances(self, node: Expression) -> _Table | None:
        """The powers from a jamming covariance, or at receivers that are known by covariances."""
        owner = node.owner if isinstance(node, Grouped) else None
        table = node if owner is None else node.args[0]
        sources = np.empty(table.shape[-1:], object)
        if node.ndim == 2 and isinstance(table, Heard) and isinstance(table.args[1], Covariance):
            rows = table.args[0]
            sources.fill(table.args[1])
        elif node.ndim == 2 and isinstance(table, Square) and isinstance(table.args[0], MatMul):
            rows, sources[:] = (
                table.args[0].args[0],
                self._product(table.args[0])[2][: len(sources)],
            )
            if _NONE in sources:
                return None
        else:
            return None
        groups = np.split(places(rows), np.arange(1, len(rows)) if owner is None else _edges(owner))
        listeners = [self._listener(Listener(rows, at, None, len(at) > 1)) for at in groups]
        return _Table(
            np.repeat(listeners, len(sources)), np.tile(sources, len(groups)), np.ones(node.size)
        )

    def _product(self, node: MatMul) -> tuple[Array, Array, Array]:
        """The places of each row in the first factor; and per entry, its row and its beam."""
        if node not in self._products:
            left, right = node.args
            rows, columns = places(left), places(right).swapaxes(-1, -2)
            row_of = np.arange(left.size // left.shape[-1]).reshape(*rows.shape[:-1], 1)
            traced = self.entries.traced(right)
            beams = [self._beam(traced[at], (id(node), k)) for k, at in enumerate(_flat(columns))]
            beam_of = np.reshape(beams, (*columns.shape[:-2], 1, -1))
            spread = (np.broadcast_to(x, node.shape).ravel() for x in (row_of, beam_of))
            self._products[node] = _flat(rows), next(spread), next(spread)
        return self._products[node]

    def _beam(self, column: Traced, place: object) -> int:
        if column.factors[column.ids == ONE].any():
            return _NONE
        # Beams that a mask leaves empty are told apart by their places.
        key = "beam", column.key if column.factors.any() else place
        if key not in self._numbers:
            self._numbers[key] = len(self.beams)
            self.beams.append(column)
        return self._numbers[key]

    def _listener(self, listener: Listener) -> int:
        rows = self.entries.traced(listener.node)[listener.places]
        scaled = (
            rows.factors if listener.factors is None else rows.factors * listener.factors[:, None]
        )
        key = listener.statistical, rows.ids.shape, Traced(rows.ids, scaled).key
        if key not in self._numbers:
            self._numbers[key] = len(self.listeners)
            self.listeners.append(listener)
        return self._numbers[key]

    def _bare(self, number: int) -> Signal:
        if (key := ("bare", number)) not in self._numbers:
            self._numbers[key] = len(self.listeners)
            self.listeners.append(Listener(Constant(np.ones(1)), np.zeros((1, 1), int), bare=True))
        return Signal(self._numbers[key], self._beam(Traced(np.array([number]), np.ones(1)), None))


def _flat(x: Array) -> Array:
    return x.reshape(-1, x.shape[-1])


def _edges(owner: Array) -> Array:
    return np.flatnonzero(np.diff(owner)) + 1


def _added_up(
    sources: list[int | Covariance], weights: list[float]
) -> dict[int | Covariance, float]:
    total = dict(zip(sources, weights, strict=True))
    if len(total) < len(sources):  # the same signal, by way of different nodes
        total = dict.fromkeys(total, 0.0)
        for source, weight in zip(sources, weights, strict=True):
            total[source] += weight
    return total
