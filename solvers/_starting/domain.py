"""The way into the region where every logarithm and root of a problem is defined."""

import numpy as np

from beamcompare import Problem, maximize, minimum, penalty_form
from beamcompare.options import Point
from beamcompare.spec.domain import doubtful_arguments
from beamcompare.spec.expression import Expression
from beamcompare.spec.graph import Tape

from .._descent.quasi_newton import QuasiNewton
from .._descent.settings import End

_NESTING = 3


def defined(problem: Problem, point: Point) -> Point:
    """`point`, or else the end of a climb on the arguments that are negative there.

    Outside the region there is no slope to follow, and a random start is seldom inside it.
    """
    for _ in range(_NESTING):
        if not (negative := _negative_arguments(problem, point)):
            break
        values = problem.tape.at(point)
        inside = {
            name: c
            for name, c in problem.constraints.items()
            if np.isfinite(values[c.left].sum() + values[c.right].sum())
        }
        climb = Problem.of(maximize(minimum(negative)), inside, problem.variables)
        merit = penalty_form(climb, fast=False).merit([point], ())
        (end,) = merit.ends(QuasiNewton(merit, merit.z).minimise(40, 1e-3))
        point = End(*end).point
    return point


def _negative_arguments(problem: Problem, point: Point) -> list[Expression]:
    """Each in units of its largest entry."""
    if not (doubtful := doubtful_arguments(*problem.outputs)):
        return []
    values = Tape(*doubtful).at(point)
    return [
        x / np.abs(values[x]).max()
        for x in doubtful
        if -np.inf < values[x].min() < 0 and values[x].max() < np.inf
    ]
