"""The receptions of a downlink that are a structure's users."""

from collections.abc import Collection, Sequence

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array
from ....spec.functions import concatenate
from ....structure.downlink import Downlink
from ....structure.receptions import Reception
from ..choices import Choices
from .transmitter import Transmitter


def fault_of(reception: Reception, streams: Collection[int]) -> str | None:
    """Why it is not one antenna that decodes one of `streams` and hears the others in full."""
    if reception.statistical:
        return "needs channel vectors, not covariances"
    if len(reception.noise) > 1 or len(reception.wanted) > 1:
        return "needs users with one antenna and one beam each"
    if reception.jammers or reception.further:
        return "needs a constant noise, with no jamming"
    if not reception.exact:
        return "needs each user to weigh its signal and its interference alike, with no SINR gap"
    (own,) = reception.wanted
    if own not in streams or reception.hears != set(streams) - {own}:
        return "needs each user to hear all the other users' beams, and no more"
    return None


def require_plain(link: Downlink, users: Collection[int], streams: Collection[int]) -> None:
    for k in users:
        if fault := fault_of(link.receptions[k], streams):
            raise Unsupported(fault)


def one_user_each(link: Downlink, needed: Collection[int], streams: Sequence[int]) -> list[int]:
    """The reception of each of `streams`: all those `needed`, and then those with floors."""
    require_plain(link, needed, streams)
    floored = [k for floors in link.floors.values() for k in floors.receptions]
    user_of: dict[int, int] = {}
    for k in (*needed, *floored, *range(len(link.receptions))):
        if not fault_of(link.receptions[k], streams):
            user_of.setdefault(link.receptions[k].wanted[0], k)
    if len(user_of) < len(streams) or not set(user_of.values()).issuperset(needed):
        raise Unsupported("needs one beam for each user")
    return [user_of[stream] for stream in streams]


def targets_of(link: Downlink, users: Sequence[int], sender: Transmitter) -> Array:
    """Each user's least SINR, or zero. The `sender` keeps the floors that concern no one else."""
    targets = np.zeros(len(link.receptions))
    for name, floors in link.floors.items():
        np.maximum.at(targets, floors.receptions, floors.targets)
        if set(users).issuperset(floors.receptions):
            sender.kept.add(name)
    return np.asarray(targets[list(users)])


def channels_of(
    link: Downlink, users: Sequence[int], sender: Transmitter, power: float
) -> Array | Choices:
    """The users' channels, scaled to a noise of 1 and to beams in units of `power`."""
    receptions = [link.receptions[k] for k in users]
    noise = np.array([each.noise.real.item() for each in receptions])
    return sender.channels(concatenate([each.rows for each in receptions]), power / noise)
