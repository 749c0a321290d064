"""From a point and a certificate to a status."""

import math
from dataclasses import replace

from .bounds.search import instance_bound
from .result import Result, Solution, gap_db
from .spec.problem import Problem
from .verifier.bounds import certify
from .verifier.points import checked_point, score, vanishes

# A point counts as optimal within this many tolerances of its bound, because a constraint that
# is met only to the tolerance moves the objective by several times as much.
_OPTIMAL = 10


def judged(problem: Problem, solution: Solution, result: Result, tolerance: float) -> Result:
    if solution.point is None:
        return replace(result, status="no_feasible_point")
    point = checked_point(problem, solution.point)
    found = score(problem, point)
    violation, worst = found.worst
    feasible = violation <= tolerance and math.isfinite(found.objective)
    undefined = "the objective is undefined at the point, as a logarithm of a negative number is"
    notes = [undefined] * math.isnan(found.objective) + [result.message]
    return replace(
        result,
        message="; ".join(filter(None, notes)),
        status="feasible" if feasible else "no_feasible_point",
        feasible=feasible,
        max_violation=violation,
        worst_constraint=worst,
        objective=found.objective,
        point=point,
        violations=found.violations,
    )


def with_bound(
    problem: Problem, scored: Result, certificate: object, tolerance: float, effort: str
) -> Result:
    """Add the tightest bound, from the solver's certificate or one sought for the instance."""
    bound = certify(problem, certificate)
    result = _against(problem, scored, bound, tolerance)
    if result.status in ("optimal", "infeasible"):
        return result
    known = [each for each in (bound, instance_bound(problem, effort)) if each is not None]
    tightest = max(known, key=lambda each: problem.sign * each, default=None)
    return _against(problem, scored, tightest, tolerance)


def _against(problem: Problem, result: Result, bound: float | None, tolerance: float) -> Result:
    if bound is None:
        return result
    if math.isinf(bound):
        notes = ["the constraints contradict each other (checked certificate)"]
        notes += ["the point returned meets them only to within the tolerance"] * result.feasible
        message = "; ".join(filter(None, [*notes, result.message]))
        return replace(result, status="infeasible", feasible=False, message=message)
    if not result.feasible or result.objective is None:
        return replace(result, bound=bound)
    gap = (
        0.0
        if vanishes(problem, result.point, bound)
        else gap_db(result.objective, bound, problem.sense)
    )
    slack = 10 * math.log10(1 + _OPTIMAL * tolerance)
    if problem.sign * (result.objective - bound) < 0 and (gap is None or gap <= -slack):
        amount = "" if gap is None else f" by {-gap:.3g} dB"
        warning = (
            f"the point beats the certified bound{amount} by leaning on the tolerance; lower that"
        )
        result = replace(result, message="; ".join(filter(None, [warning, result.message])))
    elif gap is not None and gap <= slack:
        result, gap = replace(result, status="optimal"), max(gap, 0.0)
    return replace(result, bound=bound, gap_db=gap, gap_to=None if gap is None else "bound")
