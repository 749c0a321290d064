"""The search for the evidence that `verifier.water_filling` checks."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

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
_MOST_STEPS, _FEWEST_STEPS = 60, 3
_WORK = 2e8  # multiplications that the steps on the prices may take
_LEAST_SHARE = 1e-13  # of a price or a power, so that it can grow again
_ABOVE_ROUNDING = 1e-10  # raises mu, lest the verifier's margin outweigh a very low SNR


class _Filled(NamedTuple):
    """The `snrs` (K, N) that water-filling gives the modes, and the price mu of the budget."""

    snrs: Array
    budget_price: float


class _Modes(NamedTuple):
    """At some prices: the `gains` (K, N), the `antenna_powers` (K, N, M) that a unit of priced
    power on each mode takes, and how they are `filled`."""

    gains: Array
    antenna_powers: Array
    filled: _Filled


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
        prices = _Pricing(region, served, weights, limits).search()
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


class _Pricing:
    """The `best` prices for `limits` @ antenna powers <= 1: those of the `lowest` sum rate."""

    def __init__(
        self, region: InterferenceFree, served: Array, weights: Array, limits: Array
    ) -> None:
        self.own, self.usable = region.own[served], region.gains[served] > 0
        self.weights, self.limits = weights, limits
        self.best, self.lowest = np.full(len(limits), 1 / len(limits)), np.inf
        work = self.own.size * min(self.own.shape[1:])
        self.steps = int(np.clip(_WORK / work, _FEWEST_STEPS, _MOST_STEPS))

    def search(self) -> Array:
        if not self._follow_loads():
            self._polish()
        return self.best

    def _sum_rate(self, snrs: Array) -> float:
        return float(self.weights @ np.log1p(snrs).sum(axis=1))

    def _modes_at(self, prices: Array) -> _Modes:
        costs, count = prices @ self.limits, self.usable.shape[1]
        _, singular, beams = np.linalg.svd(self.own / np.sqrt(costs), full_matrices=False)
        gains = singular[:, :count] ** 2 * self.usable
        filled = _water_fill(gains, self.weights)
        if (rate := self._sum_rate(filled.snrs)) < self.lowest:
            self.best, self.lowest = prices, rate
        return _Modes(gains, np.abs(beams[:, :count]) ** 2 / costs, filled)

    def _loads(self, modes: _Modes, powers: Array) -> Array:
        return np.asarray(self.limits @ np.einsum("kn,knm->m", powers, modes.antenna_powers))

    def _follow_loads(self) -> bool:
        """Each price grows with the root of its limit's load. Returns whether that closed the gap.

        At low SNR, water-filling jumps from mode to mode as the prices move. So the loads are those
        of `powers` that follow it smoothly, each growing with its mode's marginal rate.
        """
        prices, powers = self.best, self.usable / max(self.usable.sum(), 1)
        for _ in range(self.steps):
            modes = self._modes_at(prices)
            if not self.lowest:
                return True
            powers = powers * self.weights[:, None] * modes.gains / (1 + modes.gains * powers)
            powers = np.maximum(powers / powers.sum(), _LEAST_SHARE) * self.usable
            loads = self._loads(modes, powers)
            if self.lowest <= self._sum_rate(modes.gains * powers / loads.max()) * (1 + _GAP):
                return True
            prices = np.maximum(prices * np.sqrt(loads), _LEAST_SHARE)
            prices /= prices.sum()
        return False

    def _polish(self) -> None:
        """A quasi-Newton method, for limits that are nearly slack. A price's gradient is
        mu (1 - load). The unknowns are the roots of the prices, which keeps those positive."""
        unit = self._modes_at(self.best).filled.budget_price

        def loss(roots: Array) -> tuple[float, Array]:
            prices = roots**2 + _LEAST_SHARE
            modes = self._modes_at(prices / prices.sum())
            powers = np.where(modes.gains > 0, modes.filled.snrs / modes.gains, 0)
            gradient = modes.filled.budget_price * (1 - self._loads(modes, powers)) / prices.sum()
            return self._sum_rate(modes.filled.snrs) / unit, 2 * roots * gradient / unit

        settings = {"maxfun": self.steps, "ftol": _GAP**2, "gtol": _GAP}
        minimize(loss, np.sqrt(self.best), jac=True, method="L-BFGS-B", options=settings)
