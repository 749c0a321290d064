"""Single-antenna links: a sum rate in which only the powers of single entries count."""

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array, Point
from ....spec.problem import Problem
from ....structure.links import LinkPowers
from ....structure.utility import utility_of
from ..power_control import Links
from .match import NATS_PER_BIT, SAME, Match, all_but, asked, point_with, require_at_most


def links(core: Problem) -> Match:
    """Each power has a limit of its own. A limit on several is dropped, unless it cannot bind."""
    powers = asked(LinkPowers, core)
    count = len(powers.numbers)
    require_at_most(len(asked(utility_of, core).terms), "receivers")
    rates = asked(lambda _: powers.rates(), core)
    require_at_most(count, "receivers")
    own = _own_transmitters(rates.signal)
    if rates.crosstalk[np.arange(len(own)), own].any():
        raise Unsupported("cannot handle a link that interferes with itself")

    limits = {name: rows for name in core.constraints if (rows := powers.limits(name)) is not None}
    high = powers.high.copy()
    for row in (row for rows in limits.values() for row in rows if row[:-1].min() >= 0):
        used = np.flatnonzero(row[:-1])
        high[used] = np.minimum(high[used], -row[-1] / row[used])
    if not (np.isfinite(high).all() and high.min() >= 0):
        raise Unsupported("needs a limit on each link's power")
    kept = [
        name
        for name, rows in limits.items()
        if core.constraints[name].sense != "=="
        and (rows[:, :-1].clip(0) @ high <= -rows[:, -1] * (1 + SAME)).all()
    ]

    # A transmitter whose link has no rate in the objective keeps a weight of zero.
    gains, weights = np.zeros((count, count)), np.zeros(count)
    gains[own] = (rates.signal + rates.crosstalk) * high
    weights[own] = rates.weights * NATS_PER_BIT

    def point(found: Point) -> Point:
        sent = found["powers"] * high
        return point_with(core, (powers.numbers, np.where(powers.is_real, sent, np.sqrt(sent))))

    dropped = all_but(core, kept) + ("a least power",) * bool(powers.low.any())
    return Match(Links(gains, weights), point, dropped)


def _own_transmitters(signal: Array) -> Array:
    """A different one for each receiver. One who hears no signal gets any that is left."""
    own, served = signal.argmax(axis=1), signal.any(axis=1)
    spare = np.flatnonzero(~signal.any(axis=0))
    if max((signal > 0).sum(axis=axis).max() for axis in (0, 1)) > 1 or len(own) > signal.shape[1]:
        raise Unsupported("needs one transmitter for each link")
    own[~served] = spare[: np.count_nonzero(~served)]
    return np.asarray(own)
