"""Power control as a geometric program: the sum of log SINRs is concave in the powers' logs."""

import numpy as np

from ...spec.arrays import Point
from ...spec.atoms import Log
from ...spec.expression import Expression
from ...spec.functions import exp
from ...spec.graph import Tape, ordered
from ...spec.problem import Problem
from ...spec.variables import Variable
from ..canonical.core import core_of
from ..convexity.ratios import general_relaxation
from ..convexity.relaxation import relaxed
from ..once import objection
from .change import Change, by_substitution, listed

_MAX_POWERS = 256


def with_powers_in_logarithms(problem: Problem) -> Change | None:
    """p = exp(y), if the problem is convex in y and not in p.

    Premise: the objective has no value where a power is 0, so no feasible point is lost.
    """
    powers = problem.variables
    if not all(p.is_real and not p.binary and p.mask is None and p.low >= 0 for p in powers):
        return None
    has_logs = any(isinstance(x, Log) and not x.shift for x in ordered(problem.objective))
    if not has_logs or sum(p.size for p in powers) > _MAX_POWERS:
        return None
    if not all(_must_be_on(problem, p) for p in powers):
        return None
    if not objection(general_relaxation, core_of(problem).problem):
        return None
    values: dict[Variable, Expression] = {p: exp(_logarithm_of(p)) for p in powers}
    change = by_substitution(problem, values, {}, f"{listed(powers)} are in logarithms")
    return None if objection(relaxed, change.problem) else change


def _must_be_on(problem: Problem, p: Variable) -> bool:
    """Whether the objective has a value with all powers at 1, and none with an entry of p at 0."""
    if p.bounds is None or p.bounds[1].min() <= 0 or p not in set(problem.objective.variables):
        return False
    points: Point = {v.name: np.ones((1, *v.shape)) for v in problem.variables}
    points[p.name] = (1 - np.eye(p.size + 1, p.size, -1)).reshape(-1, *p.shape)
    with np.errstate(all="ignore"):
        costs = problem.sign * Tape(problem.objective).run(points)[problem.objective].ravel()
    all_on, one_off = costs[0], costs[1:]
    return bool(np.isfinite(all_on) and (~(one_off < np.inf) | (p.bounds[0].ravel() > 0)).all())


def _logarithm_of(p: Variable) -> Variable:
    assert p.bounds is not None
    with np.errstate(divide="ignore"):
        low, high = np.log(p.bounds[0]), np.log(p.bounds[1])
    return Variable(p.name, p.shape, real=True, bounds=(low, high))
