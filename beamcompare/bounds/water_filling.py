"""The search for the evidence that `verifier.water_filling` checks."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.problem import Problem
from ..structure.canonical.core import core_of
from ..structure.downlink import downlink_of
from ..verifier.broadcast.surfaces import paths
from ..verifier.gains import GainCap
from ..verifier.water_filling import InterferenceFree, WaterFilling, line_above
from . import rate_regions
from .gains import cap_for
from .rate_regions import Support, best_evidence

_GAP = 1e-6
_MOST_STEPS, _FEWEST_STEPS = 200, 3
_WORK = 2e8  # multiplications that the steps on the prices may take
_PATIENCE = 12  # steps that may pass without a gain of _GAP
_LEAST_SHARE = 1e-13  # of a price or a power, so that it can grow again
_ABOVE_ROUNDING = 1e-10  # raises mu, lest the verifier's margin outweigh a very low SNR


class _Filled(NamedTuple):
    """The `snrs` (K, N) that water-filling gives the modes, and the price mu of the budget."""

    snrs: Array
    budget_price: float


def accepts(problem: Problem) -> None:
    rate_regions.accepts(problem)
    if downlink_of(problem).has_surface:
        raise Unsupported("needs channels that depend on no variable")


def accepts_surface(problem: Problem) -> None:
    rate_regions.accepts(problem)
    if not (link := downlink_of(problem)).has_surface:
        raise Unsupported("needs channels through a surface")
    for reception in link.receptions:
        paths(link, reception)


def find(problem: Problem, effort: str) -> object:
    link = downlink_of(problem)
    caps = tuple(cap_for(paths(link, r), effort) for r in link.receptions if link.has_surface)
    region = InterferenceFree(core_of(problem).problem, caps)
    return best_evidence(region, partial(_support, region, caps), effort)


def _support(
    region: InterferenceFree,
    caps: tuple[GainCap, ...],
    served: Array,
    weights: Array,
    limits: Array,
) -> Support:
    if len(limits) == 1 or limits.shape[1] == 1:
        prices = np.eye(len(limits))[limits[:, 0].argmax()]
    else:
        prices = _best_prices(region, served, weights, limits)
    gains = region.priced_gains(served, prices @ limits)
    filled = _water_fill(gains, weights)
    budget_price = filled.budget_price * (1 + _ABOVE_ROUNDING)

    def evidence(rows: Array, prices: Array) -> WaterFilling:
        # The verifier scales the largest price to 1, and the budget's price makes up for that.
        return WaterFilling(rows, served, prices, budget_price * prices.max(), caps)

    top = line_above(gains, weights, budget_price)
    return Support(top, prices, lambda: np.log1p(filled.snrs).sum(axis=1), evidence)


def _water_fill(gains: Array, weights: Array) -> _Filled:
    """The powers p = w (1 / mu - 1 / (w g)), where positive, that add up to 1.

    Heights are measured from the lowest floor 1 / (w g), which at low SNR dwarfs the water on it.
    """
    worth = weights[:, None] * gains
    if not (useful := worth > 0).any():
        return _Filled(np.zeros(gains.shape), 0.0)
    floors = 1 / worth - (lowest := 1 / worth.max())
    order = np.argsort(floors[useful])
    steps, widths = floors[useful][order], weights[np.nonzero(useful)[0]][order]
    level = ((1 + np.cumsum(widths * steps)) / np.cumsum(widths)).min()
    snrs = np.where(floors < level, worth * (level - floors), 0)
    return _Filled(snrs, float(1 / (lowest + level)))


def _best_prices(region: InterferenceFree, served: Array, weights: Array, limits: Array) -> Array:
    """Prices for `limits` @ antenna powers <= 1: each grows with the root of its limit's load.

    At low SNR, water-filling jumps from mode to mode as the prices move. So the loads are those of
    `powers` that follow it smoothly, each growing with its mode's marginal rate.
    """
    own, usable = region.own[served], region.gains[served] > 0
    count, work = usable.shape[1], own.size * min(own.shape[1:])
    prices, powers = np.full(len(limits), 1 / len(limits)), usable / max(usable.sum(), 1)
    best, lowest, last_gain = prices, np.inf, 0
    for step in range(int(np.clip(_WORK / work, _FEWEST_STEPS, _MOST_STEPS))):
        costs = prices @ limits
        _, singular, beams = np.linalg.svd(own / np.sqrt(costs), full_matrices=False)
        gains = singular[:, :count] ** 2 * usable
        value = weights @ np.log1p(_water_fill(gains, weights).snrs).sum(axis=1)
        if value < lowest:
            last_gain = step if value < lowest * (1 - _GAP) else last_gain
            best, lowest = prices, value
        if not value or step > last_gain + _PATIENCE:
            break
        powers = powers * weights[:, None] * gains / (1 + gains * powers)
        powers = np.maximum(powers / powers.sum(), _LEAST_SHARE) * usable
        loads = limits @ (np.einsum("kn,knm->m", powers, np.abs(beams[:, :count]) ** 2) / costs)
        reached = weights @ np.log1p(gains * powers / loads.max()).sum(axis=1)
        if lowest <= reached * (1 + _GAP):
            break
        prices = np.maximum(prices * np.sqrt(loads), _LEAST_SHARE)
        prices /= prices.sum()
    return best
