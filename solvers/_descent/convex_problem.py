"""A problem that is convex as it stands is its own convex approximation."""

import numpy as np

from beamcompare import Problem, Solution, Unsupported
from beamcompare.structure.convexity.relaxation import relaxed
from beamcompare.verifier.best import Best
from beamcompare.verifier.checks import certify

from ..sdr import sdr

_EXACT = 1e-6  # the relative gap to the certified bound at which nothing is left to gain


def solve_if_convex(
    problem: Problem, rng: np.random.Generator, backend: str
) -> tuple[Solution | None, bool]:
    """The answer of the problem's exact model, if it has one; and whether its dual confirms it."""
    try:
        if any(v.binary for v in problem.variables) or relaxed(problem).blocks:
            return None, False
        solution = sdr(problem, rng, backend, fast=False)
    except Unsupported:
        return None, False
    best, bound = Best(problem), certify(problem, solution.certificate)
    best.offer(solution.point)
    infeasible = bound == problem.sign * np.inf
    return solution, infeasible or best.within(bound, _EXACT)
