"""The weighted minimum mean-square error algorithm."""

from beamcompare import Problem, Solution, solver
from beamcompare.options import Count
from beamcompare.structure.budgeted_rate import budgeted_rate_of, slots_of
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.utility import sum_rate_of

from ._precoding.weighted_mmse import regularised_start, weighted_mmse
from ._restating import on_restated, takes_restated


@solver("wmmse", accepts=takes_restated(budgeted_rate_of))
@on_restated
def wmmse(problem: Problem, iterations: Count = 1000) -> Solution:
    """Weighted MMSE from regularised zero forcing: a local optimum of the sum rate."""
    rate = budgeted_rate_of(problem)
    W, rates = weighted_mmse(rate, regularised_start(rate), iterations, 1e-9)
    return Solution(
        slots_of(problem).point(W),
        claimed=float(core_of(problem).outer(rates[-1] + sum_rate_of(problem).offset)),
        iterations=len(rates) - 1,
    )
