"""The transmit arrays of a problem, set side by side as one.

Two beams leave the same array if some receiver hears both through the same channel. Other beams,
such as those of other cells, links or subcarriers, have antennas of their own. So an interference
channel is a downlink in which each stream may use only some of the antennas.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import Unsupported
from ..spec.variables import Covariance
from .entries import ONE, Traced
from .receptions import SAME, Fraction, Path, Reception
from .signals import Signal, Signals

_MAX_ENTRIES = 2**17  # antennas times streams, where there are several arrays


class Arrays:
    """The `beams` X (M, K) of the K streams in some fractions, on all M antennas.

    `receptions` has each fraction on these antennas, or None if it cannot be written so.
    """

    def __init__(self, signals: Signals, fractions: Sequence[Fraction]) -> None:
        self._signals, self._receivers = signals, dict[object, int]()
        fractions = _on_one_antenna(signals, fractions)
        home = _homes(fractions)
        firsts = {first: k for k, first in enumerate(sorted(set(home.values())))}
        self._stream: dict[object, int] = {beam: k for k, beam in enumerate(sorted(home))}
        self._array: dict[object, int] = {beam: firsts[first] for beam, first in home.items()}
        self._antennas = [len(signals.beams[first].ids) for first in firsts]
        self._streams_of = [set[int]() for _ in firsts]
        edges = np.cumsum([0, *self._antennas])
        if len(firsts) > 1 and edges[-1] * len(home) > _MAX_ENTRIES:
            raise Unsupported("has too many separate links to be read as one downlink")
        ids = np.full((edges[-1], len(home)), ONE)
        factors = np.zeros(ids.shape, complex)
        for stream, beam in enumerate(sorted(home)):
            array, column = self._array[beam], signals.beams[beam]
            own = slice(edges[array], edges[array + 1])
            ids[own, stream], factors[own, stream] = column.ids, column.factors
            self._streams_of[array].add(stream)
        self.beams = Traced(ids, factors if factors.imag.any() else factors.real)
        self.receptions = [self._reception(fraction) for fraction in fractions]

    def _channels(self, fraction: Fraction) -> dict[int, tuple[int, float]] | None:
        """For each array that the receiver hears: the listener that does, and its weight.

        The weight is the largest of the wanted signals, or else the least of the unwanted, so
        that the rate through these channels is no lower than the fraction's.
        """
        channels: dict[int, tuple[int, float]] = {}
        for (listener, beam), weight in fraction.wanted.items():
            first, largest = channels.get(self._array[beam], (listener, weight))
            if first != listener:
                return None
            channels[self._array[beam]] = listener, max(largest, weight)
        serving, antennas = set(channels), {self._size(each) for each, _ in channels.values()}
        for (listener, beam), weight in fraction.unwanted.items():
            if not isinstance(beam, Covariance) and self._array[beam] not in serving:
                first, least = channels.get(self._array[beam], (listener, weight))
                if first == listener and self._size(listener) in antennas:
                    channels[self._array[beam]] = listener, min(least, weight)
        return channels if len(antennas) == 1 else None

    def _size(self, listener: int) -> int:
        return len(self._signals.listeners[listener].places)

    def _reception(self, fraction: Fraction) -> Reception | None:
        if (channels := self._channels(fraction)) is None:
            return None
        serving = next(iter(channels.values()))
        wanted = [(c, channels[self._array[beam]][1]) for (_, beam), c in fraction.wanted.items()]
        exact = fraction.whole and not fraction.further and all(_same(*pair) for pair in wanted)
        hears, jammers = set[int](), set[Covariance]()
        for (listener, source), weight in fraction.unwanted.items():
            if isinstance(source, Covariance):
                in_full = len(self._antennas) == 1 and listener == serving[0]
                in_full &= _same(weight, serving[1])
                jammers |= {source} if in_full else set()
            else:
                through, gain = channels.get(self._array[source], (None, 0.0))
                in_full = through == listener and _same(weight, gain)
                if in_full or (through == listener and weight > gain):
                    hears.add(self._stream[source])
            exact &= in_full
        paths, unit = [], fraction.gain
        for array, antennas in enumerate(self._antennas):
            through, gain = channels.get(array, (None, 0.0))
            listener_there = None if through is None else self._signals.listeners[through]
            paths.append(Path(listener_there, gain / unit, antennas))
            hears |= self._streams_of[array] if through is None else set()  # through zeros
        noise = fraction.noise / unit
        noise = noise if len(noise) > 1 else noise * np.eye(self._size(serving[0]))
        # Only the gains tell apart the receivers of bare powers.
        bare = self._signals.listeners[serving[0]].bare
        key = frozenset((array, each, c / unit) for array, (each, c) in channels.items())
        return Reception(
            self._receivers.setdefault((key, bare and noise.tobytes()), len(self._receivers)),
            tuple(self._stream[beam] for _, beam in fraction.wanted),
            frozenset(hears),
            noise,
            exact,
            {number: weight / unit for number, weight in fraction.further.items()},
            frozenset(jammers),
            paths,
        )


def _same(a: float, b: float) -> bool:
    return abs(a - b) <= SAME * b


def _on_one_antenna(signals: Signals, fractions: Sequence[Fraction]) -> Sequence[Fraction]:
    """Bare powers that every receiver weighs alike, as in power-domain NOMA, share one antenna."""
    weights = [fraction.wanted | fraction.unwanted for fraction in fractions]
    if not any(fraction.unwanted for fraction in fractions) or not all(
        signals.listeners[signal.listener].bare and _same(weight, fraction.gain)
        for fraction, each in zip(fractions, weights, strict=True)
        for signal, weight in each.items()
    ):
        return fractions
    antenna = next(iter(weights[0])).listener

    def shared(terms: dict[Signal, float]) -> dict[Signal, float]:
        return {Signal(antenna, signal.source): weight for signal, weight in terms.items()}

    return [replace(f, wanted=shared(f.wanted), unwanted=shared(f.unwanted)) for f in fractions]


def _homes(fractions: Sequence[Fraction]) -> dict[int, int]:
    """For each beam, the first beam of its array."""
    home: dict[int, int] = {}

    def root(beam: int) -> int:
        while home.setdefault(beam, beam) != beam:
            beam = home[beam]
        return beam

    for fraction in fractions:
        first: dict[int, int] = {}
        for listener, beam in (*fraction.wanted, *fraction.unwanted):
            if not isinstance(beam, Covariance):
                low, high = sorted((root(first.setdefault(listener, beam)), root(beam)))
                home[high] = low
    return {beam: root(beam) for beam in home}
