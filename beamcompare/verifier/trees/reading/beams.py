"""The objectives of one array of beams."""

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array, Point
from ....spec.problem import Problem
from ....structure.budgets import power_sum
from ....structure.downlink import downlink_of
from ....structure.harvest import harvest_of
from ....structure.minima import smallest_of
from ....structure.utility import sum_rate_of
from ..choices import Choices, Surface
from ..common_beam import CommonBeam
from ..powers import LeastPower, ReceivedPower
from ..rates import SumRate
from .match import NATS_PER_BIT, Match, OtherKind, asked, require_at_most
from .transmitter import Transmitter
from .users import channels_of, fault_of, one_user_each, require_plain, targets_of


def sum_rate(core: Problem) -> Match:
    """A weighted sum rate, perhaps over the power consumed, with floors on the SINRs."""
    rate, link = asked(sum_rate_of, core), downlink_of(core)
    if rate.offset:
        raise Unsupported("cannot handle a constant that is added to the rates")
    users = one_user_each(link, np.flatnonzero(rate.weights).tolist(), range(link.mask.shape[1]))
    require_at_most(len(users), "users")
    sender = Transmitter(core, link.beams)
    budget, circuit, drain = sender.budget(spent=not rate.consumed), 1.0, 0.0
    if rate.consumed:
        if not (per_watt := sender.per_watt(rate.consumed)):
            raise Unsupported("needs a consumption of a constant plus a multiple of the power")
        circuit = rate.consumed.constant
        drain = per_watt * budget / circuit
    channels, floors = channels_of(link, users, sender, budget), targets_of(link, users, sender)
    weights = rate.weights[users] * NATS_PER_BIT
    structure = SumRate(channels, weights, drain, floors if floors.any() else None)
    return Match(structure, sender.point(budget), sender.dropped(), 1 / circuit)


def smallest_snr(core: Problem) -> Match:
    """The smallest SNR among the receivers of one beam."""
    link = asked(downlink_of, core)
    sums = smallest_of(link.entries, link.entries.sums(core.objective)[0])
    if link.objective is None or len(sums) != len(link.objective.receptions):
        raise OtherKind("the objective is not a smallest SINR to be maximised")
    users = link.objective.receptions
    if len(users) == 1 and link.has_surface:
        raise OtherKind("one receiver behind a surface has a received power")
    if link.mask.shape[1] > 1:
        raise Unsupported("needs one common beam for the smallest SINR; use sdr")
    require_plain(link, users, [0])
    require_at_most(len(users), "receivers")
    sender = Transmitter(core, link.beams)
    budget = sender.budget(spent=True)
    structure = CommonBeam(_fixed(channels_of(link, users, sender, budget)))
    return Match(structure, sender.point(budget), sender.dropped(), link.objective.scale)


def least_power(core: Problem) -> Match:
    """The least total power under SINR targets: of one common beam, or over discrete choices."""
    link = asked(downlink_of, core)
    power = power_sum(link.entries, link.entries.sums(core.objective)[0])
    if core.sense != "min" or not (power and link.floors):
        raise OtherKind("the objective is not a power to be minimised under SINR targets")
    sender, streams = Transmitter(core, link.beams), range(link.mask.shape[1])
    if power.constant or not (per_watt := sender.per_watt(power)):
        raise Unsupported("needs the total power of the beams as the objective")
    floored = sorted({k for floors in link.floors.values() for k in floors.receptions})
    users = [k for k in floored if not fault_of(link.receptions[k], streams)]
    require_plain(link, users or floored, streams)
    if len(streams) > 1:
        users = one_user_each(link, users, streams)
    require_at_most(len(users), "users" if len(streams) > 1 else "receivers")
    sender.keep_limits_of_least_power()
    channels, targets = channels_of(link, users, sender, 1.0), targets_of(link, users, sender)
    if not targets.all():
        raise Unsupported("needs an SINR target for each beam")
    point = sender.point(1.0)
    if len(users) == len(streams) and not isinstance(channels, np.ndarray):
        return Match(LeastPower(channels, targets), point, sender.dropped(), per_watt)
    if len(streams) > 1:
        raise Unsupported("needs one common beam or a discrete choice; use duality or sdr")
    H = _fixed(channels) / np.sqrt(targets)

    def lengthened(found: Point) -> Point:
        return point({"W": found["W"] / np.abs(H.conj().T @ found["W"]).min()})

    return Match(CommonBeam(H), lengthened, sender.dropped(), per_watt, reciprocal=True)


def received_power(core: Problem) -> Match:
    """A weighted sum of received powers through discrete phases. One beam is enough for it."""
    harvest = asked(harvest_of, core)
    rows, weights, beams = harvest.rows, harvest.weights, harvest.beams
    if not rows.variables:
        raise Unsupported("takes a sum of received powers through a surface only; use sdr")
    sender, first = Transmitter(core, beams), np.eye(1, beams.ids.shape[1])
    budget = sender.budget(spent=True)
    channels = sender.channels(rows, np.full(len(weights), budget))
    assert isinstance(channels, Surface)
    point = sender.point(budget)
    return Match(
        ReceivedPower(channels, weights),
        lambda found: point(found | {"W": found["W"] * first}),
        sender.dropped(),
    )


def _fixed(channels: Array | Choices) -> Array:
    if not isinstance(channels, np.ndarray):
        raise Unsupported("takes a common beam on fixed channels only")
    return channels
