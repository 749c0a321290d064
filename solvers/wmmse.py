"""The weighted minimum mean-square error algorithm."""

from dataclasses import dataclass

import numpy as np

from beamcompare import Problem, Solution, Unsupported, solver
from beamcompare.options import Array, Count
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.tables.algebra import SumRate
from beamcompare.structure.tables.queries import PowerLimits, require_fixed_channels
from beamcompare.structure.tables.recognition import normal_form, tables_of
from beamcompare.structure.tables.users import Link

from ._precoding.linear import one_beam_each, regularised, representatives, with_powers
from ._precoding.mimo import MimoRate
from ._precoding.power_limits import fit, only_power_limits, weighted_mmse
from ._restating import on_restated, takes_restated


@dataclass(frozen=True, eq=False)
class RateProblem:
    """A weighted sum rate under power limits, on fixed channels."""

    link: Link
    weights: Array
    limits: PowerLimits

    @classmethod
    def of(cls, declared: Problem) -> "RateProblem":
        problem = normal_form(declared)
        if not isinstance(problem.objective, SumRate):
            raise Unsupported("needs a sum rate as the objective")
        require_fixed_channels(problem)
        link = one_beam_each(declared)
        if link.jamming:
            raise Unsupported("cannot handle a jamming covariance")
        return cls(link, problem.objective.weights, only_power_limits(problem, link.beams))

    def start(self, shares: Array | None = None) -> Array:
        """Regularised zero forcing, with the budget split as `shares`, or equally."""
        shares = np.ones(len(self.weights)) if shares is None else shares
        powers = self.limits.budget * shares / shares.sum()
        return fit(
            with_powers(regularised(representatives(self.link), powers), powers), self.limits
        )

    def ascend(self, W: Array, steps: int, tolerance: float) -> tuple[Array, list[float]]:
        channels = self.link.at_unit_noise()
        return weighted_mmse(channels, self.weights, self.limits, W, steps, tolerance)


def _recognised(problem: Problem) -> RateProblem | MimoRate:
    try:
        return RateProblem.of(problem)
    except Unsupported as refusal:
        try:
            return MimoRate.of(problem)
        except Unsupported:
            if tables_of(problem) is None:
                raise
            raise refusal from None


@solver("wmmse", accepts=takes_restated(_recognised))
@on_restated
def wmmse(problem: Problem, iterations: Count = 1000) -> Solution:
    """Weighted MMSE from regularised zero forcing: a local optimum of the sum rate."""
    rate = _recognised(problem)
    if isinstance(rate, MimoRate):
        W, rates = rate.ascend(rate.directions("rzf")[0], iterations, 1e-9)
        point, reached = rate.slots.point(W), rates[-1] + rate.offset
    else:
        W, rates = rate.ascend(rate.start(), iterations, 1e-9)
        point, reached = {rate.link.beams.name: W}, rates[-1]
    return Solution(
        point, claimed=float(core_of(problem).outer(reached)), iterations=len(rates) - 1
    )
