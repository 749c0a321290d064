"""Regularised zero forcing."""

import numpy as np

from beamcompare import Problem, Solution, solver

from ._precoding.linear import accepts, linear
from ._restating import on_restated, takes_restated


@solver("rzf", accepts=takes_restated(accepts("rzf")))
@on_restated
def rzf(problem: Problem, rng: np.random.Generator) -> Solution:
    """Directions (I + sum_j p_j h_j h_j^H / noise_j)^-1 h_i, with the best powers for them.

    p_j is an equal share of the budget, or the power that user j would need alone. A user with
    several antennas has one h for each stream: its strongest modes.
    """
    return linear(problem, rng, "rzf")
