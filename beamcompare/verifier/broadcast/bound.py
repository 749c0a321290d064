"""From the rates' linear program and a plane above the capacity to a bound.

Multipliers for the program's rows leave a weighted sum of rates. Dirty-paper coding achieves the
rates of any receptions that decode different streams, if these can be put in an order in which
each hears all the later ones. So capacity bounds their part of the sum, whatever the problem
assumes of cancellation. Every other unknown is charged at the worse end of its range.
"""

import numpy as np
from scipy.linalg import block_diag

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.expression import Constant
from ...spec.problem import Problem
from ...structure.downlink import downlink_of
from ...structure.rate_program import RateProgram
from ..certificates import Broadcast
from .secrecy import secrecy_limits
from .surfaces import paths, whitened
from .uplink import Plane, plane


class DirtyPaper:
    """A problem's `program`, and a channel (M, R) at unit noise for each reception.

    Through a surface, each has antennas of its own, with the largest gain that `caps` prove.
    `limits` (L + 1, M) has the budgets, and then the consumed power over its constant part, which
    is at most `spent`. Every unknown of the program lies between `low` and `high`.
    """

    def __init__(self, core: Problem, caps: tuple[Array, ...] = ()) -> None:
        self.link = link = downlink_of(core)
        self.program = program = RateProgram(link, secrecy_limits(link))
        self.receptions = receptions = link.receptions
        antennas, sending = len(link.mask), link.mask.any(axis=1)
        total, drain = link.budgets.total, np.zeros(antennas)
        if program.consumed:
            drain = link.budgets.per_antenna(program.consumed) / program.consumed.constant
        modes = np.array([min(*r.rows.shape, len(r.wanted)) for r in receptions])
        self.apart = link.has_surface
        if self.apart:
            gains = np.array([paths(link, r).cap(m) for r, m in zip(receptions, caps, strict=True)])
            self.channels = [np.sqrt(g) * np.eye(n) for g, n in zip(gains, modes, strict=True)]
            self.limits = np.array([[1 / total], [drain[sending].min()]])
            self.spent = total * self.limits[1, 0] if np.isfinite(total) else np.inf
        else:
            rows = [whitened(r, r.rows.array) for r in receptions if isinstance(r.rows, Constant)]
            own = [link.mask[:, r.wanted].any(axis=1) for r in receptions]
            gains = np.array(
                [np.linalg.norm(x * m, 2) ** 2 for x, m in zip(rows, own, strict=True)]
            )
            self.channels = [x.conj().T[sending] for x in rows]
            self.limits, self.spent = (
                np.vstack([link.budgets.rows, drain])[:, sending],
                link.budgets.most(drain),
            )
        peaks = modes * np.log1p(np.where(gains > 0, gains * total, 0) / modes) * (1 + 1e-12)
        self.low, self.high = program.box(peaks)

    def achievable(self, served: Array) -> bool:
        """Whether the rates of the `served` receptions lie in the capacity region together."""
        left = [self.receptions[k] for k in np.flatnonzero(served)]
        streams = [k for r in left for k in r.wanted]
        if len(set(streams)) < len(streams):
            return False
        sent = set(np.flatnonzero(self.link.mask.any(axis=0)).tolist())
        while left and not self.apart:
            waiting = {k for r in left for k in r.wanted} & sent
            later = [r for r in left if not r.hears >= waiting - set(r.wanted)]
            if len(later) == len(left):
                return False
            left = later
        return True

    def uplink(self, served: Array) -> tuple[Array, Array]:
        """The channels (K, M, R) of the `served` receptions, and the limits on those antennas."""
        own, limits = [self.channels[k] for k in np.flatnonzero(served)], self.limits
        if self.apart:
            own = np.hsplit(block_diag(*own), np.cumsum([len(x) for x in own])[:-1])
            limits = limits.repeat(len(own[0]), axis=1)
        width = max(x.shape[1] for x in own)
        return np.array([np.pad(x, ((0, 0), (0, width - x.shape[1]))) for x in own]), limits

    def reduced(self, rows: Array, served: Array) -> tuple[Array, float]:
        """Weights w and a number c, with the program's value at most w . served rates + c."""
        program, rates = self.program, np.flatnonzero(served)
        costs = program.gain - rows @ program.A
        error = 1e-14 * (np.abs(program.gain) + rows @ np.abs(program.A))
        weights = (costs + error)[rates].clip(0)
        ends = np.array([costs - error, costs + error])[:, None]
        charges = np.where(ends == 0, 0, ends * [self.low, self.high]).max(axis=(0, 1))
        charges[rates] = 0
        parts = np.r_[program.offset, rows * program.b, charges]
        return weights, float(parts.sum() + 1e-12 * np.abs(parts).sum())

    def ends(self, top: Plane, prices: Array, rest: float) -> tuple[float, float]:
        """The value when nothing is consumed, and its slope in what is."""
        return rest + top.height + top.slope * prices[:-1].sum(), top.slope * prices[-1]

    def bound(self, top: Plane, prices: Array, rest: float) -> float:
        """The bound from a plane for the limits at `prices`, and the `rest` of the value."""
        idle, slope = self.ends(top, prices, rest)
        if consumed := self.program.consumed:
            # A ratio of affine functions is largest at an end.
            share = 1 / (1 + self.spent)
            busy = idle * share + slope * (self.spent * share if share else 1.0)
            return float(np.max([0.0, idle, busy]) * (1 + 1e-12) / consumed.constant)
        return self.objective(idle)

    def objective(self, value: float) -> float:
        """The objective at which the program has this value, where no power is consumed."""
        sinrs = self.link.objective
        return float(sinrs.scale * np.expm1(value) * (1 + 1e-12) if sinrs else value)


def broadcast_bound(core: Problem, evidence: Broadcast) -> float:
    """The bound in the core's units.

    Premises: the objective is to be maximised, and is a linear function of rates, real variables
    and their extremes, perhaps over a power plus a positive number. Each rate has a positive noise.
    All streams leave one array, and the served ones are achievable in some order of encoding.
    """
    relaxed = DirtyPaper(core, evidence.caps)
    served, rows, prices = evidence.served, evidence.rows.clip(0), evidence.prices.clip(0)
    if served.shape != (len(relaxed.receptions),) or rows.shape != relaxed.program.b.shape:
        raise Unsupported("there must be one flag per reception, and one multiplier per row")
    if not relaxed.achievable(served):
        raise Unsupported("no order of encoding achieves these rates")
    (H, limits), (weights, rest) = relaxed.uplink(served), relaxed.reduced(rows, served)
    if prices.shape != (len(limits),) or evidence.factors.shape != (len(H), *H.shape[2:] * 2):
        raise Unsupported("there must be one price per limit, and one factor per served reception")
    prices = prices.astype(float) / prices.max()
    H = H / np.sqrt(prices @ limits)[:, None]
    return relaxed.bound(plane(H, weights, evidence.factors), prices, rest)
