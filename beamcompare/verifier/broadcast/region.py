"""From the rates' linear program and a line above their weighted sum to a bound.

Multipliers for the program's rows leave a weighted sum of rates. A rate region bounds the part of
that sum that belongs to the `served` receptions, and every other unknown is charged at the worse
end of its range. Prices merge the limits on power into one: q . p <= B for the antennas' powers p.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.expression import Constant
from ...spec.problem import Problem
from ...structure.downlink import Downlink, downlink_of
from ...structure.once import read_once
from ...structure.rate_program import RateProgram
from ...structure.receptions import Reception
from .secrecy import secrecy_limits

ROUNDING = 1e-12  # the relative margin on a computed number
_PRODUCT_ERROR = 1e-14  # that of a sum of products, over the sum of their sizes


@dataclass(frozen=True, eq=False)
class Line:
    """The weighted sum rate in nats is at most `height` + `slope` B, for every budget B."""

    height: float
    slope: float


class FixedChannel(NamedTuple):
    """A reception's `rows` (R, M) at unit noise, on the antennas that send. `own` has them with
    zeros where an antenna carries none of its streams, and `gains` the modes that those can use."""

    rows: Array
    own: Array
    gains: Array


def whitened(reception: Reception, rows: Array) -> Array:
    """`rows` (..., R, M) at unit noise, where the noise is taken a rounding error lower."""
    noise = reception.noise
    if np.count_nonzero(noise) == len(noise):  # it is diagonal
        return np.asarray(rows / np.sqrt(noise.diagonal().real)[:, None])
    values, axes = np.linalg.eigh(noise)
    error = _PRODUCT_ERROR * len(noise) * values[-1]
    return np.asarray((axes / np.sqrt(values - error)).conj().T @ rows)


def mode_count(reception: Reception) -> int:
    """How many modes its streams can use. One known by a covariance has a single SINR."""
    return 1 if reception.statistical else min(*reception.rows.shape, len(reception.wanted))


def mode_gains(rows: Array) -> Array:
    """The squared singular values of `rows` (..., R, M), largest first and rounded up."""
    singular = np.linalg.svd(rows, compute_uv=False)
    error = 4 * np.finfo(float).eps * np.sqrt(max(rows.shape[-2:])) * singular[..., :1]
    return np.asarray((singular + error) ** 2)


@read_once
def fixed_channels(core: Problem) -> list[FixedChannel]:
    link, channels = downlink_of(core), []
    mask = link.mask[sending := link.mask.any(axis=1)]
    for reception in link.receptions:
        if not isinstance(reception.rows, Constant):
            raise Unsupported("needs channels that depend on no variable")
        rows = whitened(reception, reception.rows.array[:, sending])
        own = rows * mask[:, reception.wanted].any(axis=1)
        channels.append(FixedChannel(rows, own, mode_gains(own)[: mode_count(reception)]))
    return channels


class RateRegion:
    """A problem's `program`, where each reception's modes have at most the `gains` at unit noise.

    `limits` (L + 1, M) has the budgets, and then the consumed power over its constant part, which
    is at most `spent`. Through a surface only the total power counts, as if M were 1. Every unknown
    of the program lies between `low` and `high`.
    """

    def __init__(self, link: Downlink, gains: list[Array]) -> None:
        self.link, self.receptions = link, link.receptions
        self.program = program = RateProgram(link, secrecy_limits(link))
        budgets, sending = link.budgets, link.mask.any(axis=1)
        total, drain = budgets.total, np.zeros(len(link.mask))
        if program.consumed:
            drain = budgets.per_antenna(program.consumed) / program.consumed.constant
        if link.has_surface:
            self.limits = np.array([[1 / total], [drain[sending].min()]])
            self.spent = total * self.limits[1, 0] if np.isfinite(total) else np.inf
        else:
            self.limits = np.vstack([budgets.rows, drain])[:, sending]
            self.spent = budgets.most(drain)
        modes, best = np.array([len(g) for g in gains]), np.array([g[0] for g in gains])
        peaks = modes * np.log1p(np.where(best == 0, 0, best * total) / modes) * (1 + ROUNDING)
        self.low, self.high = program.box(peaks)

    def holds(self, served: Array) -> bool:
        """Whether the region holds the `served` rates together. No stream may count twice."""
        streams = [stream for k in np.flatnonzero(served) for stream in self.receptions[k].wanted]
        return len(set(streams)) == len(streams)

    def admitted(self, rows: Array, served: Array, prices: Array) -> tuple[Array, Array]:
        """The multipliers of the `rows` and the `prices`: none negative, and the top price 1."""
        if served.shape != (len(self.receptions),) or rows.shape != self.program.b.shape:
            raise Unsupported("there must be one flag per reception, and one multiplier per row")
        if not self.holds(served):
            raise Unsupported("the channel does not carry these rates together")
        if prices.shape != (len(self.limits),) or prices.max() <= 0:
            raise Unsupported("there must be one price per limit, and one of them positive")
        prices = prices.clip(0).astype(float) / prices.max()
        if (prices @ self.limits).min() < np.finfo(float).tiny:
            raise Unsupported("each antenna's power must have a price")
        return rows.clip(0), prices

    def reduced(self, rows: Array, served: Array) -> tuple[Array, float]:
        """Weights w and a number c, with the program's value at most w . served rates + c."""
        program, rates = self.program, np.flatnonzero(served)
        costs = program.gain - rows @ program.A
        error = _PRODUCT_ERROR * (np.abs(program.gain) + rows @ np.abs(program.A))
        weights = (costs + error)[rates].clip(0)
        ends = np.array([costs - error, costs + error])[:, None]
        charges = np.where(ends == 0, 0, ends * [self.low, self.high]).max(axis=(0, 1))
        charges[rates] = 0
        parts = np.r_[program.offset, rows * program.b, charges]
        return weights, float(parts.sum() + ROUNDING * np.abs(parts).sum())

    def ends(self, top: Line, prices: Array, rest: float) -> tuple[float, float]:
        """The value when nothing is consumed, and its slope in what is."""
        return rest + top.height + top.slope * prices[:-1].sum(), top.slope * prices[-1]

    def bound(self, top: Line, prices: Array, rest: float) -> float:
        """The bound from a line for the limits at `prices`, and the `rest` of the value."""
        idle, slope = self.ends(top, prices, rest)
        if consumed := self.program.consumed:
            # A ratio of affine functions is largest at an end.
            share = 1 / (1 + self.spent)
            busy = idle * share + slope * (self.spent * share if share else 1.0)
            return float(np.max([0.0, idle, busy]) * (1 + ROUNDING) / consumed.constant)
        return self.objective(idle)

    def objective(self, value: float) -> float:
        """The objective at which the program has this value, where no power is consumed."""
        sinrs = self.link.objective
        return float(sinrs.scale * np.expm1(value) * (1 + ROUNDING) if sinrs else value)
