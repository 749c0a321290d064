"""One-layer rate splitting: private beams, a common beam, and each user's share of its rate.

The shares c are real unknowns with a . c <= each user's common rate, so that a_j c_j is a rate in
nats. A sum rate may also hold the smallest of the common rates itself.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array, Point
from ....spec.problem import Problem
from ....structure.downlink import Downlink, downlink_of
from ....structure.minima import smallest_of
from ..splitting import SplitRate
from .match import NATS_PER_BIT, Match, OtherKind, asked, point_with, require_at_most, same
from .transmitter import Transmitter
from .users import channels_of, fault_of, one_user_each


class _Sums(NamedTuple):
    """Each row has one sum's weights on the `private` rates, the `common` ones and the `shares`."""

    private: Array
    common: Array
    shares: Array


class _Utility(NamedTuple):
    """As in `SplitRate`. `paid[j, k]` is what share j gets of user k's nats of the common rate."""

    weights: Array
    fair: bool
    paid: Array


def splitting(core: Problem) -> Match:
    link = asked(downlink_of, core)
    common, streams = _streams(link)
    users = one_user_each(link, [], streams)
    require_at_most(len(users), "users")
    sender = Transmitter(core, link.beams[:, [*streams, common]])
    rates = _Rates(link, users, _decoders(link, users, common))
    utility = rates.utility(sender.kept)
    budget = sender.budget(spent=False)
    channels = channels_of(link, users, sender, budget)
    if not isinstance(channels, np.ndarray):
        raise Unsupported("needs fixed channel vectors for rate splitting")

    def point(found: Point) -> Point:
        shares = utility.paid @ found["shares"] * NATS_PER_BIT
        return point_with(core, *sender.settings(found, budget), (rates.shares, shares))

    structure = SplitRate(channels, utility.weights * NATS_PER_BIT, utility.fair)
    return Match(structure, point, sender.dropped())


def _streams(link: Downlink) -> tuple[int, list[int]]:
    """The common stream, which no user hears as interference, and the private ones."""
    streams = range(link.mask.shape[1])
    users = [each for k, each in enumerate(link.receptions) if k not in link.leaks]
    unheard = set(streams).difference(*(user.hears for user in users))
    served = {stream for user in users for stream in user.wanted}
    decoders = [user for user in users if unheard == set(user.wanted)]
    is_split = len(unheard) == 1 and 1 < len(served) == len(streams) <= len(decoders) + 1
    if link.core.sense != "max" or not is_split:
        raise OtherKind("needs rates to maximise, and a beam that all users decode and then cancel")
    return min(unheard), [stream for stream in streams if stream not in unheard]


def _decoders(link: Downlink, users: list[int], common: int) -> list[int]:
    """Where the users decode the common stream: on their own channel, before any other."""
    streams, found = range(link.mask.shape[1]), list[int]()
    for user in (link.receptions[k] for k in users):
        own = [
            k
            for k, each in enumerate(link.receptions)
            if each.wanted == (common,) and each.receiver == user.receiver
            if not fault_of(each, streams) and same(each.noise, user.noise)
        ]
        if not own:
            raise Unsupported("needs each user to decode the common beam under all private ones")
        found.append(own[0])
    return sorted(set(found))


class _Rates:
    """Reads sums of the `private` and `common` receptions' rates and of the `shares`."""

    def __init__(self, link: Downlink, private: list[int], common: list[int]) -> None:
        self._link, self._entries, self._core = link, link.entries, link.core
        real = [v for v in link.core.variables if v.is_real]
        self.shares = np.array([number for v in real for number in link.entries.of(v).flat], int)
        for v in real:
            lowest = v.low if len(self.shares) > 1 else max(v.low, 0)  # a lone share only rises
            low, high = v.bounds or (np.zeros(1), np.full(1, np.inf))
            if lowest or low.max() > 0 or np.isfinite(high).any() or v.mask is not None:
                raise Unsupported(f"needs the shares {v.name} to have the bounds (0, None)")
        column = {k: place for place, k in enumerate(private + common)}
        self._edges = [len(private), len(column)]
        self._column = {number: column[k] for number, k in link.rates.items() if k in column}
        self._column |= {int(number): len(column) + j for j, number in enumerate(self.shares)}

    def _sums(self, rows: list[Mapping[int, float]]) -> _Sums | None:
        """Sums whose smallest is that of the `rows`, if they hold nothing else."""
        sums = [terms for row in rows for terms in smallest_of(self._entries, row)]
        if not sums or any(terms.keys() - self._column.keys() for terms in sums):
            return None
        table = np.zeros((len(sums), self._edges[-1] + len(self.shares)))
        for row, terms in zip(table, sums, strict=True):
            np.add.at(row, [self._column[number] for number in terms], [*terms.values()])
        return _Sums(*np.split(table, self._edges, axis=1))

    def _nats_per_share(self, kept: set[str]) -> Array:
        """a, with a . c <= each common rate. The constraints that say so are added to `kept`."""
        nats, covered = None, np.zeros(self._edges[1] - self._edges[0], bool)
        for name, c in self._core.constraints.items():
            room = self._sums([*self._entries.excesses(c) * -1.0]) if c.sense != "==" else None
            if room is None or room.private.any() or not _one_each(room.common):
                continue
            own = -room.shares / room.common.max(axis=1, keepdims=True)
            if own.min() > 0 and same(own, own[0] if nats is None else nats):
                nats, covered = own[0], covered | room.common.any(axis=0)
                kept.add(name)
        if nats is None or not covered.all():
            raise Unsupported("needs the shares to add up to at most each user's common rate")
        return np.asarray(nats)

    def utility(self, kept: set[str]) -> _Utility:
        sums = self._sums([self._entries.sums(self._core.objective)[0]])
        if sums is None or min(part.min(initial=0) for part in sums) < 0:
            raise Unsupported("needs the sum or the smallest of the users' rates as the objective")
        (private, common, shares), weights = sums, sums.private.max(axis=0)
        paid = np.zeros((len(self.shares), len(weights)))
        if not len(self.shares):
            everyone = _one_each(common) and common.any(axis=0).all()
            if everyone and same(private, weights) and same(common.max(axis=1), weights.max()):
                return _Utility(weights, False, paid)
        elif not common.any():
            nats = self._nats_per_share(kept)
            worth = shares / nats  # of a nat of the common rate in each share
            if len(worth) == 1 and weights.any() and same(worth.max(), weights.max()):
                paid[worth.argmax()] = 1
                return _Utility(weights, False, paid / nats[:, None])
            in_pairs = all(map(_one_each, (private, private.T, worth, worth.T)))
            if in_pairs and same(worth.max(axis=1), private.max(axis=1)):
                paid[worth.argmax(axis=1), private.argmax(axis=1)] = 1
                return _Utility(weights, True, paid / nats[:, None])
        raise Unsupported("needs a user's share of the common rate to weigh as its private rate")


def _one_each(weights: Array) -> bool:
    """Whether each row has one weight, which is positive."""
    return bool(weights.min() >= 0 and (np.count_nonzero(weights, axis=1) == 1).all())
