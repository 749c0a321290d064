"""A bound on any objective made of rates: water-filling without interference.

Interference only lowers a rate. Without it, n streams through the rows F at unit noise have at
most sum_i ln(1 + g_i p_i), over the n largest eigenvalues g_i of F diag(1 / q) F^H. Here q is the
price of each antenna's power, and sum_i p_i the priced power of those streams. Receptions that
share no stream share the budget B, so for any price mu >= 0 of that budget

    sum_k w_k rate_k <= mu B + sum_ki max_p (w_k ln(1 + g_ki p) - mu p).

With x = max(1, w_k g_ki / mu), the maximum is w_k (ln x - 1 + 1 / x).
"""

from dataclasses import dataclass

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.problem import Problem
from ..structure.downlink import downlink_of
from .broadcast.region import ROUNDING, Line, RateRegion, fixed_channels, mode_count, mode_gains
from .broadcast.surfaces import paths
from .checks import checks
from .gains import GainCap


@dataclass(frozen=True, eq=False)
class WaterFilling:
    """Multipliers for the `rows` of the rates' program, and `prices` for the limits on power.

    The `served` receptions share the priced budget, at the `budget_price` mu. Through a surface,
    `caps` has the evidence for each reception's gain.
    """

    rows: Array
    served: Array
    prices: Array
    budget_price: float
    caps: tuple[GainCap, ...] = ()


class InterferenceFree(RateRegion):
    """The rates of K receptions that hear only their own streams, on at most N modes.

    `gains` (K, N) are at equal prices, and zero where a reception has fewer modes. `own` (K, R, M)
    has the fixed channels. Through a surface there are none, and each mode has the capped gain.
    """

    def __init__(self, core: Problem, caps: tuple[GainCap, ...] = ()) -> None:
        link, own = downlink_of(core), list[Array]()
        if not link.has_surface:
            gains = [channel.gains for channel in fixed_channels(core)]
            own = [channel.own for channel in fixed_channels(core)]
        elif len(caps) == len(link.receptions):
            pairs = zip(link.receptions, caps, strict=True)
            gains = [np.full(mode_count(r), paths(link, r).cap(cap)) for r, cap in pairs]
        else:
            raise Unsupported("there must be one cap per reception")
        super().__init__(link, gains)
        self.gains, self.own = _stacked(gains), _stacked(own) if own else np.zeros(0)

    def priced_gains(self, served: Array, costs: Array) -> Array:
        """The gains of the `served` receptions' modes, where the antennas' powers cost `costs`."""
        gains = self.gains[np.flatnonzero(served)]
        if costs.min() == costs.max():
            return np.asarray(gains / costs[0])
        priced = mode_gains(self.own[np.flatnonzero(served)] / np.sqrt(costs))
        return np.where(gains > 0, priced[:, : gains.shape[1]], 0)


def _stacked(parts: list[Array]) -> Array:
    """One array, with zeros after each of the `parts` that is shorter than another."""
    shape = len(parts), max(map(len, parts)), *parts[0].shape[1:]
    stack = np.zeros(shape, np.result_type(*{part.dtype for part in parts}))
    for k, part in enumerate(parts):
        stack[k, : len(part)] = part
    return stack


def line_above(gains: Array, weights: Array, budget_price: float) -> Line:
    """The line of the slope mu >= 0, for modes with the `gains` (K, N) and the `weights` (K,)."""
    worth = weights[:, None] * gains * (1 + ROUNDING)
    snr = np.where(worth <= budget_price, 0, worth / budget_price - 1)  # x - 1
    surplus = np.log1p(snr) * (1 + ROUNDING) - snr / (1 + snr)
    return Line(float(weights @ surplus.sum(axis=1)), budget_price * (1 + ROUNDING))


@checks(WaterFilling)
def water_filling_bound(core: Problem, evidence: WaterFilling) -> float:
    """The bound in the core's units.

    Premises: the objective is to be maximised, and is a linear function of rates, real variables
    and their extremes, perhaps over a power plus a positive number. Each rate has a positive noise.
    No two served receptions decode the same stream. A channel is fixed, or affine in variables
    that limits on moduli hold.
    """
    region, served = InterferenceFree(core, evidence.caps), evidence.served
    rows, prices = region.admitted(evidence.rows, served, evidence.prices)
    weights, rest = region.reduced(rows, served)
    gains = region.priced_gains(served, prices @ region.limits)
    top = line_above(gains, weights, max(float(evidence.budget_price), 0.0))
    return region.bound(top, prices, rest)
