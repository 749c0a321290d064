"""Reading one SINR, or one rate of several streams, from the atoms that compute it."""

from dataclasses import dataclass, field

import numpy as np

from ..spec.arrays import Array
from ..spec.atoms import (
    Add,
    Gram,
    Heard,
    Index,
    LogDet,
    MatMul,
    MatrixRatio,
    Multiply,
    Power,
    Square,
)
from ..spec.expression import Constant, Expression
from ..spec.graph import places
from ..spec.operators import shaped
from ..spec.variables import Covariance
from .entries import ONE, Entries, Traced, product_places


@dataclass(frozen=True, eq=False)
class Reception:
    """A receiver with the channel `rows` (R, M) decodes the streams `wanted`.

    Its rate is at most that under the constant `noise` (R, R) and the interference of the streams
    that it `hears` and of its `jammers`, and equal to that if it is `exact`. `floor` is all its
    noise and interference. `amplified` has the weight of each further |entry|^2 in that.
    """

    rows: Expression
    listener: bytes
    wanted: tuple[int, ...]
    hears: frozenset[int]
    noise: Array
    floor: Expression
    exact: bool
    amplified: dict[int, float] = field(default_factory=dict)
    jammers: frozenset[Covariance] = frozenset()


@dataclass(frozen=True, eq=False)
class _Signal:
    """What some antennas, whose channel `rows` are known by `listener`, have of one `beam`."""

    rows: tuple[Expression, Array]
    listener: bytes
    beam: Traced
    name: bytes


def _picked(node: Expression, at: Array) -> Expression:
    return Index(shaped(node, (node.size,)), at).folded()


class Reader:
    """Reads receptions, and collects their `streams`: the distinct beams (M,) that they meet."""

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.streams: list[Traced] = []
        self._numbers: dict[bytes, int] = {}

    def _stream(self, signal: _Signal) -> int:
        if signal.name not in self._numbers:
            self._numbers[signal.name] = len(self.streams)
            self.streams.append(signal.beam)
        return self._numbers[signal.name]

    def _signal(self, amplitudes: Traced) -> _Signal | None:
        """The parts of `amplitudes` (R,), if they are rows times one column."""
        node, _ = self.entries.at(amplitudes.ids[0])
        if not (isinstance(node, MatMul) and (amplitudes.factors == 1).all()):
            return None
        at = amplitudes.ids - self.entries.of(node).flat[0]
        if at.min() < 0 or at.max() >= node.size:
            return None
        rows, columns = product_places(node, at)
        beam = self.entries.traced(node.args[1])[columns[0]]
        if (columns != columns[0]).any() or beam.factors[beam.ids == ONE].any():
            return None
        # Beams that a mask leaves empty are told apart by their places.
        name = beam.key if beam.factors.any() else columns[0].tobytes()
        listener = self.entries.traced(node.args[0])[rows].key
        return _Signal((node.args[0], rows), listener, beam, name)

    def _power(self, number: int) -> _Signal | None:
        node, place = self.entries.at(number)
        if not isinstance(node, Square):
            return None
        return self._signal(self.entries.traced(node.args[0])[[place]])

    def _jammer(self, number: int, listener: bytes) -> Covariance | None:
        """Z, if the entry is the power that the listener has from it."""
        node, place = self.entries.at(number)
        if not (isinstance(node, Heard) and isinstance(Z := node.args[1], Covariance)):
            return None
        rows = self.entries.traced(node.args[0])[places(node.args[0])[place, None]]
        return Z if rows.key == listener else None

    def of_ratio(self, number: int, factor: float) -> Reception | None:
        """The reception whose SINR is `factor` times an entry."""
        entries = self.entries
        node, place = entries.at(number)
        terms, floor = {ONE: 1.0}, None
        if isinstance(node, Multiply) and all(arg.is_real for arg in node.args):
            top, bottom = (entries.traced(x)[places(x, node.shape).flat[place]] for x in node.args)
            inverse, at = entries.at(int(bottom.ids))
            if not (isinstance(inverse, Power) and inverse.exponent == -1):
                return None
            number, factor = int(top.ids), factor * float(top.factors * bottom.factors)
            terms = dict(entries.sums(inverse.args[0])[at])
            floor = _picked(inverse.args[0], np.array([[at]]))
        signal, constant = self._power(number), terms.pop(ONE, 0.0)
        if not (signal and factor > 0 and constant > 0):
            return None
        hears, jammers, exact, amplified = set(), set(), True, dict[int, float]()
        for term, weight in terms.items():
            if weight < 0 or entries.at(term)[0].low < 0:
                return None
            other = self._power(term)
            if other and other.listener == signal.listener and weight >= factor:
                exact &= weight == factor and self._stream(other) not in hears
                hears.add(self._stream(other))
                continue
            if weight == factor and (jammer := self._jammer(term, signal.listener)):
                exact &= jammer not in jammers
                jammers.add(jammer)
                continue
            exact = False
            if square := entries.squared(term):
                x, gain = square
                amplified[x] = amplified.get(x, 0.0) + gain * weight / factor
        noise = np.array([[constant / factor]])
        return Reception(
            _picked(*signal.rows),
            signal.listener,
            (self._stream(signal),),
            frozenset(hears),
            noise,
            Constant(noise) if floor is None else floor / factor,
            exact,
            amplified,
            frozenset(jammers),
        )

    def _columns(self, node: Expression, matrix: int) -> list[_Signal | None]:
        """The signal in each column of one matrix of `node`, but for columns of zeros."""
        at = places(node).reshape(-1, *node.shape[-2:])[matrix]
        columns = (self.entries.traced(node)[column] for column in at.T)
        return [self._signal(column) for column in columns if column.factors.any()]

    def of_determinant(self, node: LogDet, matrix: int) -> Reception | None:
        """The reception whose rate in nats is one entry of `node`."""
        ratio = node.args[0]
        if node.shift != 1:
            return None
        if isinstance(ratio, MatrixRatio):
            signal, rest = ratio.args
            if rest.shape[:-2] != signal.shape[:-2]:
                return None
            floor = _picked(rest, places(rest).reshape(-1, *rest.shape[-2:])[matrix])
            terms = _terms(rest)
        else:
            scaled = self.entries.traced(ratio)
            gram, factor = self.entries.at(scaled.ids[0])[0], scaled.factors[0]
            whole = isinstance(gram, Gram) and gram.shape == ratio.shape
            if not (whole and np.array_equal(scaled.ids, self.entries.of(gram).ravel())):
                return None
            if (scaled.factors != factor).any() or factor.imag or factor.real <= 0:
                return None
            signal = gram.args[0]
            floor = Constant(np.eye(gram.shape[-1]) / factor.real)
            terms = [floor]
        columns = self._columns(signal, matrix)
        own = [each for each in columns if each]
        if len(own) < len(columns) or len({each.listener for each in own}) != 1:
            return None
        side = signal.shape[-2]
        shape = (*signal.shape[:-2], side, side)
        noise, hears, exact = np.zeros((side, side), complex), set(), True
        for term in terms:
            if isinstance(term, Constant):
                noise += np.broadcast_to(term.array, shape).reshape(-1, side, side)[matrix]
            elif isinstance(term, Gram) and term.shape == shape:
                for other in self._columns(term.args[0], matrix):
                    heard = other is not None and other.listener == own[0].listener
                    exact &= heard and other is not None and self._stream(other) not in hears
                    hears |= {self._stream(other)} if other and heard else set()
            else:
                return None
        wanted = tuple(map(self._stream, own))
        if len(set(wanted)) < len(wanted) or not is_noise(noise):
            return None
        rows = _picked(*own[0].rows)
        return Reception(rows, own[0].listener, wanted, frozenset(hears), noise, floor, exact)


def _terms(node: Expression) -> list[Expression]:
    return [term for arg in node.args for term in _terms(arg)] if isinstance(node, Add) else [node]


def is_noise(N: Array) -> bool:
    """Whether N is Hermitian and positive definite, by more than rounding."""
    values = np.linalg.eigvalsh(N)
    hermitian = np.abs(N - N.conj().T).max() <= 1e-15 * values[-1]
    return bool(hermitian and values[0] > 1e-12 * values[-1])
