"""The streams of a downlink on known channels, and textbook directions for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from beamcompare.options import Array, Point
from beamcompare.structure.budgeted_rate import User, rows_at_unit_noise
from beamcompare.structure.downlink import Downlink

Rule = Literal["zf", "rzf", "mrt"]
_DEPENDENT = 1e-13  # a unit channel with no more than this outside a span lies in it


@dataclass(frozen=True, eq=False)
class Message:
    """The `streams` that are decoded together, by the listeners in `decoders`.

    They are interference to the listeners in `victims`, or are overheard by them.
    """

    streams: list[int]
    decoders: list[int]
    victims: list[int]
    hears: frozenset[int]


@dataclass(frozen=True, eq=False)
class Streams:
    """The `messages` of a downlink, and each listener's `rows` (R, M) at unit noise.

    The beams are zero outside the `mask` (M, K). The `spies` are listeners that decode nothing.
    """

    messages: list[Message]
    rows: dict[int, Array]
    mask: Array
    spies: frozenset[int] = frozenset()

    @classmethod
    def serving(cls, users: Sequence[User], mask: Array) -> "Streams":
        """For users who hear all beams. A covariance counts as its principal eigenvectors."""
        messages, rows, streams = [], {}, frozenset(range(mask.shape[1]))
        for k, user in enumerate(users):
            others = [j for j in range(len(users)) if j != k]
            messages.append(Message(list(user.streams), [k], others, streams - set(user.streams)))
            rows[k] = user.rows
            if user.statistical:
                served = user.rows * mask[:, user.streams[0]]
                filters = np.linalg.svd(served, full_matrices=False).U[:, : len(user.streams)]
                rows[k] = filters.conj().T @ user.rows
        return cls(messages, rows, mask)

    @classmethod
    def of(
        cls, link: Downlink, silent: Point, mask: Array, stage: Array | None = None
    ) -> "Streams":
        """At `silent`, a point with no beams. With a `stage` (M, N), they pass through it first."""
        rows, messages = dict[int, Array](), []
        for r, white in zip(link.receptions, rows_at_unit_noise(link, silent), strict=True):
            rows.setdefault(r.receiver, white if stage is None else white @ stage)
        served = [r for k, r in enumerate(link.receptions) if k not in link.leaks]
        spies = [link.receptions[k] for k in sorted(link.leaks)]
        for wanted in dict.fromkeys(r.wanted for r in served):
            own = [r for r in served if r.wanted == wanted]
            decoders = list(dict.fromkeys(r.receiver for r in own))
            others = [r for r in served if wanted[0] in r.hears]
            others += [r for r in spies if wanted[0] in r.wanted]
            victims = dict.fromkeys(r.receiver for r in others if r.receiver not in decoders)
            hears = frozenset().union(*(r.hears for r in own))
            messages.append(Message(list(wanted), decoders, list(victims), hears))
        return cls(messages, rows, mask, frozenset(r.receiver for r in spies))

    def antennas(self, message: Message) -> Array:
        return np.asarray(self.mask[:, message.streams].all(axis=1))

    def _strongest(self, message: Message, basis: Array) -> Array:
        """The channels (M, d) of the receive modes that have most of the beams in `basis`."""
        blocks = [self.rows[listener] for listener in message.decoders]
        if len(blocks) == len(blocks[0]) == len(message.streams) == 1:
            return np.asarray(blocks[0].conj().T)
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
        """Unit beams (M, K) for the streams with positive `powers`, and their channels.

        On a message's own antennas, a stream with the channel h is sent along h by "mrt", along
        (I + sum_j p_j h_j h_j^H)^-1 h by "rzf", and along what is left of h outside the victims'
        channels by "zf".
        """
        W, modes = np.zeros(self.mask.shape, complex), self.modes.copy()
        live = [m for m in self.messages if powers[m.streams].any()]
        inverses: dict[object, Array] = {}  # messages on the same antennas mostly share one
        for message in live:
            own, antennas, victims = message.streams, self.antennas(message), set(message.victims)
            hurt = [m for m in live if m.victims and not victims.isdisjoint(m.decoders)]
            spies = sorted(victims & self.spies)
            used = [k for m in hurt for k in m.streams if powers[k]]
            if rule == "mrt" or not antennas.any():
                W[:, own] = modes[:, own] * antennas[:, None]
            elif rule == "rzf":
                loaded = sorted([*own, *used])
                if (key := (antennas.tobytes(), *loaded, None, *spies)) not in inverses:
                    inverses[key] = self._regularised(antennas, loaded, spies, powers)
                W[:, own] = inverses[key][:, [loaded.index(k) for k in own]]
            else:
                basis, listeners = (
                    np.eye(len(W))[:, antennas],
                    {k for m in hurt for k in m.decoders},
                )
                whole = [self.rows[k].conj().T for k in message.victims if k in listeners]
                overheard = [self.rows[k].conj().T for k in spies]
                nulled = self._nulled(basis, int(np.sum(powers[own] > 0)), whole, used, overheard)
                W[:, own], modes[:, own] = self._zero_forced(message, basis, nulled)
        return unit(W) * (powers > 0), modes

    def _regularised(
        self, antennas: Array, streams: list[int], spies: list[int], powers: Array
    ) -> Array:
        """(I + sum_j p_j h_j h_j^H)^-1 H for the `streams`. A spy has the largest power."""
        H = self.modes[:, streams] * antennas[:, None]
        overheard = [self.rows[k].conj().T * np.sqrt(powers.max()) for k in spies]
        loads = np.hstack([H * np.sqrt(powers[streams]), *overheard])[antennas]
        # Singular values keep the identity, which a Gram matrix loses at a high SNR.
        axes, singular, _ = np.linalg.svd(loads, full_matrices=False)
        H[antennas] = axes @ (axes.conj().T @ H[antennas] / (1 + singular[:, None] ** 2))
        return np.asarray(H)

    def _zero_forced(self, message: Message, basis: Array, nulled: Array) -> tuple[Array, Array]:
        """Beams in `basis` that the channels `nulled` do not hear, and their own channels."""
        free = basis @ _null_space(basis.T @ nulled)
        modes = self._strongest(message, free)
        beams = free @ (free.conj().T @ modes)
        if np.linalg.norm(beams) > _DEPENDENT * np.linalg.norm(basis.T @ modes):
            return beams, modes
        # The user cannot be told from its victims, so least squares take the place of the nulls.
        inverse = np.linalg.pinv(unit(basis.T @ np.hstack([modes, nulled])))
        return basis @ inverse[: modes.shape[1]].conj().T, modes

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
    return np.asarray(axes[:, np.count_nonzero(singular > _DEPENDENT) :])
