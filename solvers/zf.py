"""Zero forcing."""

import numpy as np

from beamcompare import Problem, Solution, solver

from ._precoding.linear import accepts, linear
from ._restating import on_restated, takes_restated


@solver("zf", accepts=takes_restated(accepts("zf")))
@on_restated
def zf(problem: Problem, rng: np.random.Generator) -> Solution:
    """Each beam orthogonal to the other users' channels, with the best powers for them.

    With several receive antennas this is block diagonalisation. Where a user's serving antennas
    are too few for that, they null the modes in use: their own users' first, then the strongest.
    """
    return linear(problem, rng, "zf")
