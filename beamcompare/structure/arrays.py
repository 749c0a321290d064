"""The transmit arrays of a problem, set side by side as one.

Two beams leave the same array if some receiver hears both through the same channel. Other beams,
such as those of other cells, links or subcarriers, have antennas of their own. So an interference
channel is a downlink in which each stream may use only some of the antennas.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import Unsupported
from ..spec.variables import Covariance
from .entries import ONE, Traced
from .receptions import SAME, ArrayPath, Fraction, Reception
from .signals import Powers, Signals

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
        for listener, heard in fraction.wanted.items():
            if (array := self._array_of(heard)) is None or array in channels:
                return None
            channels[array] = listener, max(heard.values())
        antennas = {self._size(listener) for listener in fraction.wanted}
        for listener, heard in fraction.unwanted.items():
            if (array := self._array_of(heard)) is not None and self._size(listener) in antennas:
                channels.setdefault(array, (listener, min(heard.values())))
        return channels if len(antennas) == 1 else None

    def _array_of(self, sources: Iterable[object]) -> int | None:
        """The array of the beams that one listener hears; None if it hears only jammers."""
        return next((self._array[beam] for beam in sources if beam in self._array), None)

    def _size(self, listener: int) -> int:
        return len(self._signals.listeners[listener].places)

    def _reception(self, fraction: Fraction) -> Reception | None:
        if (channels := self._channels(fraction)) is None:
            return None
        hears, jammers, in_full = self._interference(fraction, dict(channels.values()))
        evenly = all(_same(min(x.values()), max(x.values())) for x in fraction.wanted.values())
        paths, unit = [], fraction.gain
        for array, antennas in enumerate(self._antennas):
            if array in channels:
                listener, gain = channels[array]
                paths.append(ArrayPath(self._signals.listeners[listener], gain / unit, antennas))
            else:
                paths.append(ArrayPath(None, 0.0, antennas))
                hears |= self._streams_of[array]  # through a channel of zeros
        serving = next(iter(fraction.wanted))
        noise = fraction.noise / unit
        noise = noise if len(noise) > 1 else noise * np.eye(self._size(serving))
        # Only their noise tells apart the receivers of bare powers from one antenna.
        own_noise = noise.tobytes() if self._signals.listeners[serving].bare else None
        channel = frozenset((array, each, c / unit) for array, (each, c) in channels.items())
        return Reception(
            receiver=self._receivers.setdefault((channel, own_noise), len(self._receivers)),
            wanted=tuple(self._stream[beam] for x in fraction.wanted.values() for beam in x),
            hears=frozenset(hears),
            noise=noise,
            exact=in_full and evenly and fraction.whole and not fraction.further,
            further={number: weight / unit for number, weight in fraction.further.items()},
            jammers=frozenset(jammers),
            paths=paths,
        )

    def _interference(
        self, fraction: Fraction, gains: dict[int, float]
    ) -> tuple[set[int], set[Covariance], bool]:
        """The streams and jammers that are heard at no less than each listener's gain, and whether
        that is all of them, at just that gain."""
        hears, jammers, in_full = set[int](), set[Covariance](), True
        for listener, heard in fraction.unwanted.items():
            if listener not in gains:
                in_full = False
                continue
            least = gains[listener] * (1 - SAME)
            loud = {source for source, weight in heard.items() if weight >= least}
            beams = loud & self._stream.keys()
            hears.update(map(self._stream.__getitem__, beams))
            covariances = {
                Z
                for Z in (loud - beams if len(self._antennas) == 1 else ())
                if isinstance(Z, Covariance) and _same(heard[Z], gains[listener])
            }
            jammers |= covariances
            in_full &= len(beams) + len(covariances) == len(heard)
            in_full &= _same(max(heard.values()), gains[listener])
        return hears, jammers, in_full


def _same(a: float, b: float) -> bool:
    return abs(a - b) <= SAME * b


def _on_one_antenna(signals: Signals, fractions: Sequence[Fraction]) -> Sequence[Fraction]:
    """Bare powers that every receiver weighs alike, as in power-domain NOMA, share one antenna."""
    if not any(fraction.unwanted for fraction in fractions) or not all(
        signals.listeners[listener].bare and _same(max(heard.values()), fraction.gain)
        for fraction in fractions
        for listener, heard in (*fraction.wanted.items(), *fraction.unwanted.items())
    ):
        return fractions
    antenna = next(iter(fractions[0].wanted))

    def shared(powers: Powers) -> Powers:
        heard = {beam: weight for each in powers.values() for beam, weight in each.items()}
        return {antenna: heard} if heard else {}

    return [replace(f, wanted=shared(f.wanted), unwanted=shared(f.unwanted)) for f in fractions]


def _homes(fractions: Sequence[Fraction]) -> dict[int, int]:
    """For each beam, the first beam of its array."""
    members: dict[object, set[object]] = {}  # one set for all the beams of an array
    for fraction in fractions:
        for listener in fraction.wanted | fraction.unwanted:
            together: set[object] = {
                *fraction.wanted.get(listener, ()),
                *fraction.unwanted.get(listener, ()),
            }
            if not together <= members.get(next(iter(together)), set()):
                beams = [beam for beam in together if isinstance(beam, int)]
                array = set[object](beams).union(*(members.get(beam, ()) for beam in beams))
                members |= dict.fromkeys(array, array)
    distinct = {id(array): array for array in members.values()}.values()
    arrays = [sorted(beam for beam in array if isinstance(beam, int)) for array in distinct]
    return {beam: beams[0] for beams in arrays for beam in beams}
