"""Maximum-ratio transmission."""

import numpy as np

from beamcompare import Problem, Solution, solver

from ._precoding.linear import accepts, linear
from ._restating import on_restated, takes_restated


@solver("mrt", accepts=takes_restated(accepts("mrt")))
@on_restated
def mrt(problem: Problem, rng: np.random.Generator) -> Solution:
    """Each beam along its user's channel, with the best powers for those directions."""
    return linear(problem, rng, "mrt")
