"""A bound on any objective made of rates: the capacity region of the broadcast channel.

Dirty-paper coding achieves the rates of any receptions that decode different streams, if these can
be put in an order in which each hears all the later ones. So capacity bounds their weighted sum,
whatever the problem assumes of cancellation.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.problem import Problem
from ...structure.downlink import downlink_of
from ..checks import checks
from .region import RateRegion, fixed_channels
from .uplink import plane


@dataclass(frozen=True, eq=False)
class Broadcast:
    """Multipliers for the `rows` of the rates' program, and `prices` for the limits on power.

    `served` flags the receptions that capacity is to bound, whose uplink covariances have the
    `factors` (K, R, R).
    """

    rows: Array
    served: Array
    factors: Array
    prices: Array

    complex_fields: ClassVar = ("factors",)


class DirtyPaper(RateRegion):
    """The capacity region, with a channel (M, R) at unit noise for each reception."""

    def __init__(self, core: Problem) -> None:
        channels = fixed_channels(core)
        super().__init__(downlink_of(core), [channel.gains for channel in channels])
        self._channels = [channel.rows.conj().T for channel in channels]

    def holds(self, served: Array) -> bool:
        """There must also be an order of encoding in which each hears all the later streams."""
        left = [self.receptions[k] for k in np.flatnonzero(served)]
        sent = set(np.flatnonzero(self.link.mask.any(axis=0)).tolist())
        while left:
            waiting = {k for r in left for k in r.wanted} & sent
            later = [r for r in left if not r.hears >= waiting - set(r.wanted)]
            if len(later) == len(left):
                return False
            left = later
        return super().holds(served)

    def uplink(self, served: Array) -> Array:
        """The channels (K, M, R) of the `served` receptions, filled up with zeros."""
        own = [self._channels[k] for k in np.flatnonzero(served)]
        H = np.zeros((len(own), len(own[0]), max(x.shape[1] for x in own)), complex)
        for k, channel in enumerate(own):
            H[k, :, : channel.shape[1]] = channel
        return H


@checks(Broadcast)
def broadcast_bound(core: Problem, evidence: Broadcast) -> float:
    """The bound in the core's units.

    Premises: the objective is to be maximised, and is a linear function of rates, real variables
    and their extremes, perhaps over a power plus a positive number. Each rate has a positive noise
    and a fixed channel. The served ones are achievable in some order of encoding.
    """
    region, served = DirtyPaper(core), evidence.served
    rows, prices = region.admitted(evidence.rows, served, evidence.prices)
    H, (weights, rest) = region.uplink(served), region.reduced(rows, served)
    if evidence.factors.shape != (len(H), *H.shape[2:] * 2):
        raise Unsupported("there must be one factor per served reception")
    H = H / np.sqrt(prices @ region.limits)[:, None]
    return region.bound(plane(H, weights, evidence.factors), prices, rest)
