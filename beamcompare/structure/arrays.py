"""The transmit arrays of a problem, set side by side as one.

Two beams leave the same array if some receiver hears both through the same channel. Other beams,
such as those of other cells, links or subcarriers, have antennas of their own. So an interference
channel is a downlink in which each stream may use only some of the antennas.
"""

from collections.abc import Sequence

import numpy as np

from ..errors import Unsupported
from ..spec.variables import Covariance
from .entries import ONE, Traced
from .receptions import SAME, Fraction, Reception
from .signals import Listener, Signals

_MAX_ENTRIES = 2**17  # antennas times streams, where there are several arrays


class Arrays:
    """The `beams` X (M, K) of the K streams in some fractions, on all M antennas."""

    def __init__(self, signals: Signals, fractions: Sequence[Fraction]) -> None:
        self._signals, self._listeners = signals, dict[object, int]()
        home = _homes(fractions)
        self._stream = {beam: k for k, beam in enumerate(sorted(home))}
        self._array = {beam: k for k, first in enumerate(sorted(set(home.values()))) for beam in (first,)}
        self._sizes = [len(signals.beams[first].ids) for first in self._array]
        self._array = {beam: self._array[first] for beam, first in home.items()}
        self._members = [set[int]() for _ in self._sizes]
        if len(self._sizes) > 1 and sum(self._sizes) * len(home) > _MAX_ENTRIES:
            raise Unsupported("has too many separate links to be read as one downlink")
        edges = np.cumsum([0, *self._sizes])
        ids, factors = np.full((edges[-1], len(home)), ONE), np.zeros((edges[-1], len(home)), complex)
        for beam, stream in self._stream.items():
            array, column = self._array[beam], signals.beams[beam]
            antennas = slice(edges[array], edges[array + 1])
            ids[antennas, stream], factors[antennas, stream] = column.ids, column.factors
            self._members[array].add(stream)
        self.beams = Traced(ids, factors if factors.imag.any() else factors.real)

    def reception(self, fraction: Fraction) -> Reception | None:
        """The fraction on these antennas; None if it wants one array through two channels."""
        channels: dict[int, tuple[int, float]] = {}  # per array: the listener, and its weight
        for signal, weight in fraction.wanted.items():
            listener, most = channels.get(array := self._array[signal.source], (signal.listener, 0))
            if listener != signal.listener:
                return None
            channels[array] = listener, max(most, weight)
        exact = all(_same(c, channels[self._array[s.source]][1]) for s, c in fraction.wanted.items())
        own, hears, jammers = set(channels), set[int](), set[Covariance]()
        listeners = self._signals.listeners
        rows = {len(listeners[listener].places) for listener, _ in channels.values()}
        for signal, weight in fraction.unwanted.items():
            if not isinstance(signal.source, Covariance) and self._array[signal.source] not in own:
                first = channels.get(array := self._array[signal.source], (signal.listener, weight))
                if first[0] == signal.listener and {len(listeners[first[0]].places)} == rows:
                    channels[array] = first[0], min(first[1], weight)
        for signal, weight in fraction.unwanted.items():
            source = signal.source
            array = min(own) if isinstance(source, Covariance) else self._array[source]
            listener, needed = channels.get(array, (-1, 0.0))
            heard = listener == signal.listener and weight >= needed * (1 - SAME)
            exact &= heard and _same(weight, needed)
            if isinstance(source, Covariance):
                jammers |= {source} if heard and _same(weight, needed) else set()
            elif heard:
                hears.add(self._stream[source])
        if len(rows) > 1:
            return None
        gain, blocks = fraction.gain, list[tuple[Listener, float] | int]()
        for array, size in enumerate(self._sizes):
            if array in channels:
                blocks.append((listeners[channels[array][0]], channels[array][1] / gain))
            else:
                blocks.append(size)
                hears |= self._members[array]  # through a channel of zeros
        key = frozenset((array, listener, c / gain) for array, (listener, c) in channels.items())
        noise = fraction.noise if len(fraction.noise) > 1 else fraction.noise * np.eye(*rows)
        return Reception(
            self._listeners.setdefault(key, len(self._listeners)),
            tuple(self._stream[signal.source] for signal in fraction.wanted),
            frozenset(hears),
            noise / gain,
            exact and fraction.whole and not fraction.further,
            {number: weight / gain for number, weight in fraction.further.items()},
            frozenset(jammers),
            blocks,
        )


def _same(a: float, b: float) -> bool:
    return abs(a - b) <= SAME * b


def _homes(fractions: Sequence[Fraction]) -> dict[object, int]:
    """For each beam, the first beam of its array."""
    home: dict[object, int] = {}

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
    return {beam: root(first) for beam, first in home.items()}
