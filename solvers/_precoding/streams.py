"""The streams of a downlink on known channels, and textbook directions for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from beamcompare import Unsupported
from beamcompare.options import Array, Point
from beamcompare.spec.graph import Tape
from beamcompare.spec.variables import Covariance, Variable
from beamcompare.structure.downlink import Downlink
from beamcompare.structure.entries import ONE, Traced

Rule = Literal["zf", "rzf", "mrt"]


class Slots:
    """The entries of complex variables that make up a matrix of `beams`."""

    def __init__(self, link: Downlink, beams: Traced) -> None:
        self.beams, self.mask = beams, beams.ids != ONE
        ids = beams.ids[self.mask].tolist()
        holders = {link.entries.at(number)[0] for number in ids}
        self.starts = {
            v: link.entries.of(v).flat[0]
            for v in holders
            if isinstance(v, Variable) and not (v.is_real or isinstance(v, Covariance))
        }
        if len(self.starts) < len(holders) or len(set(ids)) < len(ids):
            raise Unsupported("needs beams that are columns of a complex variable")

    def point(self, W: Array) -> Point:
        """The variables at which the beams are W, for any leading axes."""
        point, lead = {}, W.shape[:-2]
        for v, start in self.starts.items():
            own = (self.beams.ids >= start) & (self.beams.ids < start + v.size)
            flat = np.zeros((*lead, v.size), complex)
            flat[..., self.beams.ids[own] - start] = W[..., own] / self.beams.factors[own]
            point[v.name] = flat.reshape(*lead, *v.shape)
        return point


@dataclass(frozen=True, eq=False)
class Message:
    """The `streams` that are decoded together, by the listeners in `decoders`.

    They are interference to the listeners in `victims`, or are overheard by them.
    """

    streams: list[int]
    decoders: list[int]
    victims: list[int]
    hears: frozenset[int]


class Streams:
    """The `messages` of a downlink, and each listener's `rows` (R, M) at unit noise.

    `silent` is a point with no beams. With a `stage` (M, N), the beams pass through it first.
    """

    def __init__(
        self, link: Downlink, silent: Point, mask: Array, stage: Array | None = None
    ) -> None:
        self.mask, self.rows = mask, dict[int, Array]()
        receptions = list(link.receptions)
        noises = [link.noise_of(r) for r in receptions]
        values = Tape(*noises, *(r.rows for r in receptions)).at(silent)
        for r, noise in zip(receptions, noises, strict=True):
            rows = np.linalg.solve(np.linalg.cholesky(values[noise][0]), values[r.rows][0])
            self.rows.setdefault(r.listener, rows if stage is None else rows @ stage)
        served = [r for k, r in enumerate(link.receptions) if k not in link.leaks]
        spies = [link.receptions[k] for k in sorted(link.leaks)]
        self.spies = {r.listener for r in spies}
        self.messages = []
        for wanted in dict.fromkeys(r.wanted for r in served):
            own = [r for r in served if r.wanted == wanted]
            decoders = list(dict.fromkeys(r.listener for r in own))
            others = [r for r in served if wanted[0] in r.hears]
            others += [r for r in spies if wanted[0] in r.wanted]
            victims = dict.fromkeys(r.listener for r in others if r.listener not in decoders)
            hears = frozenset().union(*(r.hears for r in own))
            self.messages.append(Message(list(wanted), decoders, list(victims), hears))

    def antennas(self, message: Message) -> Array:
        return np.asarray(self.mask[:, message.streams].all(axis=1))

    def _strongest(self, message: Message, basis: Array) -> Array:
        """The channels (M, d) of the receive modes that have most of the beams in `basis`."""
        blocks = [self.rows[listener] for listener in message.decoders]
        rows = blocks[0] if len(blocks) == 1 else np.vstack([unit(x.T).T for x in blocks])
        filters = np.linalg.svd(rows @ basis).U[:, : len(message.streams)]
        if len(blocks) > 1:  # every decoder counts, the weakest too
            weakest = min(map(np.linalg.norm, blocks))
            filters = np.exp(1j * np.angle(filters)) * weakest / len(rows)
        modes = rows.conj().T @ filters
        return np.pad(modes, ((0, 0), (0, len(message.streams) - modes.shape[1])))

    @cached_property
    def modes(self) -> Array:
        """(M, K): each stream's channel, when its user listens on its strongest modes."""
        modes = np.zeros(self.mask.shape, complex)
        for message in self.messages:
            basis = np.eye(len(modes))[:, self.antennas(message)]
            modes[:, message.streams] = self._strongest(message, basis)
        return modes

    def directions(self, rule: Rule, powers: Array) -> tuple[Array, Array]:
        """Unit beams (M, K) for the streams with positive `powers`, and their channels."""
        W, modes = np.zeros(self.mask.shape, complex), self.modes.copy()
        live = [m for m in self.messages if powers[m.streams].any()]
        for message in live:
            own, basis = message.streams, np.eye(len(W))[:, self.antennas(message)]
            hurt = [m for m in live if m.victims and set(m.decoders) & set(message.victims)]
            spies = [self.rows[k].conj().T for k in message.victims if k in self.spies]
            used = [k for m in hurt for k in m.streams if powers[k]]
            if rule == "zf" and basis.size:
                everyone = {k for m in hurt for k in m.decoders}
                whole = [self.rows[k].conj().T for k in message.victims if k in everyone]
                nulled = self._nulled(basis, int(np.sum(powers[own] > 0)), whole, used, spies)
                basis = basis @ _null_space(basis.T @ nulled)
                modes[:, own] = self._strongest(message, basis)
            beams = basis.conj().T @ modes[:, own]
            if rule == "rzf" and basis.size:
                loads = [self.modes[:, k, None] * np.sqrt(powers[k]) for k in (*own, *used)]
                loads += [spy * np.sqrt(powers.max()) for spy in spies]
                axes, singular, _ = np.linalg.svd(basis.T @ np.hstack(loads))
                gains = np.r_[singular**2, np.zeros(len(axes) - len(singular))]
                along = (axes.conj().T @ beams) / (1 + gains)[:, None]
                beams = axes[:, : len(singular)] @ along[: len(singular)]
            W[:, own] = unit(basis @ beams)
        return W * (powers > 0), modes

    def _nulled(
        self, basis: Array, count: int, whole: list[Array], used: Sequence[int], spies: list[Array]
    ) -> Array:
        """The channels (M, .) to be nulled, leaving room in `basis` for `count` streams.

        They are all the victims' antennas if there is room, and else the modes in use. If even
        those are too many, streams that share the antennas go first, and then the strongest.
        """
        room, none = max(basis.shape[1] - count, 0), basis[:, :0]
        if (everything := np.hstack([none, *whole, *spies])).shape[1] <= room:
            return everything
        modes = self.modes[:, list(used)]
        apart = ~(basis.T @ self.mask[:, list(used)]).any(axis=0)
        order = np.lexsort((-np.linalg.norm(basis.T @ modes, axis=0), apart))
        return np.hstack([modes[:, order], *spies])[:, :room]


def unit(columns: Array) -> Array:
    norms = np.linalg.norm(columns, axis=0)
    return np.asarray(columns / np.where(norms > 0, norms, 1))


def _null_space(columns: Array) -> Array:
    """An orthonormal basis of what is orthogonal to the columns, however weak some of them are."""
    if not columns.size:
        return np.eye(len(columns))
    axes, singular, _ = np.linalg.svd(unit(columns))
    return np.asarray(axes[:, np.count_nonzero(singular > 1e-13) :])
