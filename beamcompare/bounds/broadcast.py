"""The search for the evidence that `verifier.broadcast.bound` checks."""

from functools import partial

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.problem import Problem
from ..structure.canonical.core import core_of
from ..structure.downlink import downlink_of
from ..verifier.broadcast.bound import Broadcast, DirtyPaper
from . import rate_regions
from .rate_regions import Support, best_evidence
from .uplink_covariances import rates, saddle


def accepts(problem: Problem) -> None:
    rate_regions.accepts(problem)
    if downlink_of(problem).has_surface:
        raise Unsupported("needs channels that depend on no variable")


def find(problem: Problem, effort: str) -> object:
    region = DirtyPaper(core_of(problem).problem)
    return best_evidence(region, partial(_support, region), effort)


def _support(region: DirtyPaper, served: Array, weights: Array, limits: Array) -> Support:
    H = region.uplink(served)
    at = saddle(H, weights, limits)

    def evidence(rows: Array, prices: Array) -> Broadcast:
        # The verifier scales the largest price to 1, and the covariances go with the prices.
        return Broadcast(rows, served, at.factors / np.sqrt(prices.max()), prices)

    return Support(at.top, at.prices, partial(rates, H, weights, limits, at), evidence)
