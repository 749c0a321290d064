"""The users of a problem in tables: the receptions of its downlink, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.channels import Cascade, Channels, Receivers
from ...spec.variables import Covariance, Variable
from ..downlink import Downlink
from ..entries import ONE, Traced
from ..receptions import Reception


@dataclass(frozen=True, eq=False)
class Link:
    """Receiver i decodes the column `groups[i]` of `beams` over `noise[i]`, and hears the rest."""

    receivers: Receivers
    beams: Variable
    noise: Array
    groups: Array
    jamming: Covariance | None

    @property
    def unicast(self) -> bool:
        """Whether beam i is for receiver i alone."""
        return np.array_equal(self.groups, np.arange(self.beams.columns))

    def at_unit_noise(self) -> Channels:
        """The fixed channels, each divided by the amplitude of its receiver's noise."""
        channels = self.receivers
        assert isinstance(channels, Channels)
        return Channels(channels.factors / np.sqrt(self.noise[channels.owner]), channels.owner)


def link_of(downlink: Downlink, receptions: list[int], cascades: Mapping[bytes, Cascade]) -> Link:
    """Some `receptions`, if they are plain SINRs of one variable's columns.

    Channels through a surface must be one of the `cascades`, which are keyed by their rows.
    """
    users = [downlink.receptions[k] for k in receptions]
    W, column_of = _columns(downlink, users[0].wanted[0])
    for user in users:
        others = set(column_of) - set(user.wanted)
        if not user.exact:
            raise Unsupported(
                "needs plain SINRs, with a constant noise and all beams weighed alike"
            )
        if len(user.wanted) > 1:
            raise Unsupported("needs one stream for each user")
        if user.hears != others:
            raise Unsupported(f"needs users who hear all the other beams in {W.name}, and no more")
        if user.wanted[0] not in column_of or (len(user.noise) > 1 and not user.statistical):
            raise Unsupported("needs single-antenna users, whose beams are one variable")
    jammers = {user.jammers for user in users}
    if len(jammers) > 1 or len(users[0].jammers) > 1:
        raise Unsupported("needs at most one jamming covariance, which all users hear")
    return Link(
        _receivers(downlink, users, cascades),
        W,
        np.array([user.noise[0, 0].real for user in users]),
        np.array([column_of[user.wanted[0]] for user in users]),
        next(iter(users[0].jammers), None),
    )


def _columns(downlink: Downlink, stream: int) -> tuple[Variable, dict[int, int]]:
    """The variable of which `stream` is a column, and the column of each of its streams."""
    beams, (W, _) = downlink.beams, downlink.entries.at(downlink.beams.ids[0, stream])
    if isinstance(W, Variable) and len(beams.ids) == W.rows:
        columns = downlink.entries.of(W).reshape(W.rows, -1)
        found = beams.ids[0] - columns[0, 0]
        own = np.flatnonzero((found >= 0) & (found < W.columns))
        whole = np.array_equal(beams.ids[:, own], columns[:, found[own]])
        if whole and len(own) == W.columns and (beams.factors[:, own] == 1).all():
            return W, dict(zip(own.tolist(), found[own].tolist(), strict=True))
    if not downlink.mask.all():
        raise Unsupported("needs one transmitter, whose antennas all carry every stream")
    raise Unsupported("needs beams that are the columns of one complex variable")


def _receivers(
    downlink: Downlink, users: list[Reception], cascades: Mapping[bytes, Cascade]
) -> Receivers:
    listeners = [path.listener for user in users for path in user.paths if path.listener]
    traced = [downlink.entries.traced(each.node)[each.places] for each in listeners]
    rows = Traced(np.vstack([x.ids for x in traced]), np.vstack([x.factors for x in traced]))
    if all(each.factors is None for each in listeners):
        if (rows.ids == ONE).all():
            owner = np.repeat(np.arange(len(users)), [len(x.ids) for x in traced])
            return Channels(rows.factors.conj().T.astype(complex), owner)
        if rows.key in cascades:
            return cascades[rows.key]
    raise Unsupported("needs users who are all behind one surface, or none")
