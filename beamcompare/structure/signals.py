"""Who hears which beam in an entry of the canonical form."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..spec.arrays import Array
from ..spec.atoms import Grouped, Heard, Index, MatMul, Square
from ..spec.expression import Constant, Expression
from ..spec.graph import places
from ..spec.operators import shaped
from ..spec.variables import Covariance, Variable
from .entries import ONE, Entries, Traced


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


class Signals:
    """Reads signals, and numbers the distinct `listeners` and `beams` (M,) in them."""

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.listeners: list[Listener] = []
        self.beams: list[Traced] = []
        self._numbers: dict[object, int] = {}
        self._powers: dict[int, tuple[Signal, float] | None] = {ONE: None}
        self._tables: dict[Expression, tuple[Array, Array, Array]] = {}

    def power(self, number: int) -> tuple[Signal, float] | None:
        """(signal, c), if the entry is c times the power of that signal."""
        if number not in self._powers:
            node, _ = self.entries.at(number)
            found = self._read(node) or [None] * node.size
            self._powers |= zip(self.entries.of(node).ravel().tolist(), found, strict=True)
        return self._powers[number]

    def column(self, amplitudes: Traced) -> tuple[Signal, float] | None:
        """(signal, c), if the `amplitudes` (R,) are sqrt(c) times some rows times one beam."""
        (node, _, at), *others = self.entries.by_node(amplitudes.ids)
        if others or not isinstance(node, MatMul):
            return None
        rows, row_of, beam_of = self._table(node)
        if beam_of[at[0]] < 0 or (beam_of[at] != beam_of[at[0]]).any():
            return None
        unit, size = amplitudes.normalised()
        key = id(node), row_of[at].tobytes(), unit.factors.tobytes()
        if key not in self._numbers:
            factors = None if (unit.factors == 1).all() else unit.factors
            self._numbers[key] = self._listener(Listener(node.args[0], rows[row_of[at]], factors))
        return Signal(self._numbers[key], int(beam_of[at[0]])), abs(size) ** 2

    def _read(self, node: Expression) -> list[tuple[Signal, float] | None] | None:
        if isinstance(node, Square):
            amplitudes = self.entries.traced(node.args[0], modulus=True)
            signals = np.full(node.size, None)
            for holder, own, at in self.entries.by_node(amplitudes.ids):
                for k, signal in zip(np.flatnonzero(own), self._heard(holder, at), strict=False):
                    signals[k] = signal
            gains = (np.abs(amplitudes.factors) ** 2).tolist()
            return [signal and (signal, c) for signal, c in zip(signals, gains, strict=True)]
        owner = node.owner if isinstance(node, Grouped) else None
        table = node if owner is None else node.args[0]
        if isinstance(table, Heard) and isinstance(Z := table.args[1], Covariance):
            rows, sources = table.args[0], list[int | Covariance]([Z])
        elif isinstance(table, Square) and isinstance(product := table.args[0], MatMul):
            rows, sources = product.args[0], self._table(product)[2][: table.shape[-1]].tolist()
        else:
            return None
        if node.ndim != 2 or any(isinstance(source, int) and source < 0 for source in sources):
            return None
        groups = np.split(places(rows), np.arange(1, len(rows)) if owner is None else _edges(owner))
        listeners = [self._listener(Listener(rows, at, None, len(at) > 1)) for at in groups]
        return [(Signal(listener, source), 1.0) for listener in listeners for source in sources]

    def _heard(self, node: Expression, at: Array) -> list[Signal | None]:
        """The signals whose amplitudes are the entries `at` of a node."""
        if isinstance(node, Variable) and not (node.is_real or isinstance(node, Covariance)):
            return [self._bare(number) for number in self.entries.of(node).ravel()[at].tolist()]
        if not isinstance(node, MatMul):
            return []
        rows, row_of, beam_of = self._table(node)
        listeners = [self._listener(Listener(node.args[0], row[None])) for row in rows]
        pairs = zip(row_of[at].tolist(), beam_of[at].tolist(), strict=True)
        return [Signal(listeners[row], beam) if beam >= 0 else None for row, beam in pairs]

    def _table(self, node: MatMul) -> tuple[Array, Array, Array]:
        """The places of each row in the first factor; and per entry, its row and its beam or -1."""
        if node not in self._tables:
            left, right = node.args
            rows, columns = places(left), places(right).swapaxes(-1, -2)
            row_of = np.arange(left.size // left.shape[-1]).reshape(*rows.shape[:-1], 1)
            traced = self.entries.traced(right)
            beams = [self._beam(traced[at], (id(node), k)) for k, at in enumerate(_flat(columns))]
            beam_of = np.reshape(beams, (*columns.shape[:-2], 1, -1))
            spread = (np.broadcast_to(x, node.shape).ravel() for x in (row_of, beam_of))
            self._tables[node] = _flat(rows), next(spread), next(spread)
        return self._tables[node]

    def _beam(self, column: Traced, place: object) -> int:
        if column.factors[column.ids == ONE].any():
            return -1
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
