"""A bound on one ratio, or on the worst of several, from a level that they cannot all pass.

Say the smallest N_k / D_k is maximised, and a tangent proves that every feasible point has a k with
N_k - t D_k <= s w_k, for weights w > 0. Then N_k / D_k <= t + s w_k / D_k. So t is a bound if
s <= 0, and t + s max_k (w_k / least D_k) is one in any case. A minimum mirrors this.
"""

from dataclasses import dataclass

import numpy as np

from ..spec.arrays import Array
from ..spec.problem import Problem
from ..structure.canonical.core import core_of
from ..structure.convexity.ratios import OFFSET, RatioRelaxation, relaxed_ratios
from .checks import Proved, as_proved, checks
from .tangent import Tangent, tangent_bound

_ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Level:
    """For a ratio, or the worst of several: a `level`, and a tangent for the least `shortfall`.

    Each ratio's shortfall is divided by its entry of `weights`. Scale-free ratios are taken at the
    power `total`. `denominators` has a tangent for the least of each, if their sign is in doubt.
    """

    level: float
    weights: Array
    shortfall: Tangent
    total: float = 1.0
    denominators: tuple[Tangent, ...] = ()

    @property
    def infeasibility(self) -> bool:
        return self.shortfall.infeasibility


@checks(Level)
def level_bound(core: Problem, certificate: Level) -> Proved:
    ratios = relaxed_ratios(core)
    bound = ratio_bound(ratios, certificate)
    if bound is None or certificate.infeasibility:
        return as_proved(bound)
    return ratios.objective(bound)


def ratio_bound(ratios: RatioRelaxation, certificate: Level) -> float | None:
    """The bound on the worst ratio itself.

    Premises: no denominator is negative at a feasible point, by the atoms' rules or by a tangent of
    its own. Where one is 0 and s <= 0, the ratio has no value or the worst there is. If the ratios
    are scale-free, every feasible point but 0 has a multiple whose total power is the evidence's.
    """
    weights, level = np.asarray(certificate.weights), float(certificate.level)
    if weights.shape != ratios.quotients.denominator.shape or not (weights > 0).all():
        return None
    if level < ratios.least_level:
        return None
    if ratios.scale_free and not 0 < certificate.total <= ratios.largest_total:
        return None
    lowest = _lowest(ratios.at_level(level, weights, certificate.total), certificate.shortfall)
    if certificate.infeasibility:  # scale-free ratios leave out the point 0, which is feasible
        return np.inf if lowest == np.inf and not ratios.scale_free else None
    floors = least_denominators(ratios, certificate.denominators)
    if not (np.isfinite(lowest) and (floors >= 0).all()):
        return None
    slack = OFFSET * (1 + _ROUNDING) - lowest
    if slack <= 0:
        return level
    return level - ratios.sign * slack * float((weights / floors).max()) if floors.all() else None


def least_denominators(ratios: RatioRelaxation, tangents: tuple[Tangent, ...]) -> Array:
    """What each denominator is proved to be at least, at any feasible point."""
    floors = np.full(ratios.quotients.denominator.size, ratios.floor)
    if ratios.floor < 0 and len(tangents) == len(floors):
        found = np.array([_lowest(ratios.least_denominator(k), t) for k, t in enumerate(tangents)])
        return np.where(np.isfinite(found), found, floors)
    return floors


def _lowest(convex: Problem, tangent: Tangent) -> float:
    """What `tangent` proves that the minimum of `convex` is at least."""
    core = core_of(convex)
    bound = tangent_bound(core.problem, tangent)
    if bound is None or np.isnan(bound):
        return -np.inf
    return np.inf if tangent.infeasibility else float(core.outer(bound))
