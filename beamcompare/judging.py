"""From a point and a certificate to a status."""

import math
from dataclasses import replace

from .bounds.search import instance_bounds, searched
from .result import WITHDRAWN, Result, Solution, gap_db
from .spec.problem import Problem
from .verifier.checks import certify
from .verifier.points import checked_point, has_negative_variance, score, vanishes

# A point counts as optimal within this many tolerances of its bound, because a constraint that
# is met only to the tolerance moves the objective by several times as much.
_OPTIMAL = 10
_MET = 1e-12  # a violation that is only rounding error
_BEATEN = 1e-5  # a share of a bound that such an error cannot win, even from a null in powers


def judged(problem: Problem, solution: Solution, result: Result, tolerance: float) -> Result:
    """`result`, with the verifier's score of the solution's point."""
    if solution.point is None:
        return replace(result, status="no_feasible_point")
    point = checked_point(problem, solution.point)
    found = score(problem, point)
    violation, worst = found.worst
    feasible = violation <= tolerance and math.isfinite(found.objective)
    if math.isnan(found.objective):
        result = _noted(
            result,
            "the objective is undefined at the point, as a logarithm of a negative number is",
        )
    elif has_negative_variance(problem, point):
        result = _noted(
            result,
            "the diagonal of an inverse is negative at the point. If the matrix must be positive "
            "definite, say so with a constraint such as logdet(F) >= -100",
        )
    return replace(
        result,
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
    bounds = [] if (own := certify(problem, certificate)) is None else [own]
    result = _against_tightest(problem, scored, bounds, tolerance)
    if result.status in ("optimal", "infeasible"):
        return result
    found = instance_bounds(problem, effort)
    result = _against_tightest(problem, scored, [*bounds, *found.bounds], tolerance)
    if not (bounds or found.bounds or effort == "none"):
        result = _noted(result, _warning_if_unbounded(problem, result))
    return _noted(result, *found.failures)


def with_obstacle(scored: Result, obstacle: str) -> Result:
    """The status of a point, where the declaration alone shows an `obstacle` to feasibility."""
    if _meets_every_constraint(scored):
        return _noted(scored, _withdrawal(scored, math.inf))
    return replace(scored, status="infeasible", feasible=False, message=obstacle)


def _against_tightest(
    problem: Problem, result: Result, bounds: list[float], tolerance: float
) -> Result:
    ranked = sorted(bounds, key=lambda bound: -problem.sign * bound)
    standing = [bound for bound in ranked if not _refutes(problem, result, bound)]
    if len(standing) < len(ranked):
        result = _noted(result, _withdrawal(result, ranked[0]))
    return _against(problem, result, standing[0], tolerance) if standing else result


def _meets_every_constraint(result: Result) -> bool:
    return result.feasible and (result.max_violation or 0.0) <= _MET


def _refutes(problem: Problem, result: Result, bound: float) -> bool:
    """Whether the point shows that a bound, or a proof of infeasibility, is false."""
    if result.objective is None or not _meets_every_constraint(result):
        return False
    if math.isinf(bound):
        return True
    values = problem.tape.at(result.point)
    terms = problem.tape.magnitudes(values)[problem.objective].item()
    return bool(problem.sign * (bound - result.objective) > _BEATEN * max(abs(bound), terms))


def _withdrawal(result: Result, bound: float) -> str:
    claim = "a proof of infeasibility" if math.isinf(bound) else f"the bound {bound:.6g}"
    return (
        f"{WITHDRAWN}: this point meets every constraint and has the objective "
        f"{result.objective:.6g}, so {claim} was false. The fault is beamcompare's"
    )


def _against(problem: Problem, result: Result, bound: float, tolerance: float) -> Result:
    if math.isinf(bound):
        notes = ["the constraints contradict each other (checked certificate)"]
        notes += ["the point returned meets them only to within the tolerance"] * result.feasible
        return replace(_noted(result, *notes), status="infeasible", feasible=False)
    if not result.feasible or result.objective is None:
        return replace(result, bound=bound)
    null = vanishes(problem, result.point, bound)
    gap = 0.0 if null else gap_db(result.objective, bound, problem.sense)
    slack = 10 * math.log10(1 + _OPTIMAL * tolerance)
    beyond = problem.sign * (result.objective - bound) < 0 and (gap is None or gap <= -slack)
    if beyond and not _meets_every_constraint(result):
        amount = "" if gap is None else f" by {-gap:.3g} dB"
        result = _noted(
            result,
            f"the point beats the certified bound{amount} by leaning on the tolerance: it misses "
            f"{result.worst_constraint} by {result.max_violation:.1e}; lower the tolerance",
        )
    elif gap is not None and gap <= slack:
        result, gap = replace(result, status="optimal"), max(gap, 0.0)
    return replace(result, bound=bound, gap_db=gap, gap_to=None if gap is None else "bound")


def _warning_if_unbounded(problem: Problem, result: Result) -> str:
    from .bounds.rays import endless_ray  # loads the compilers

    start = result.point if result.feasible else None
    ray, failure = searched(lambda: endless_ray(problem, start))
    if ray is None:
        return failure
    names, several = " and ".join(ray.variables), len(ray.variables) > 1
    way = ("grow" if ray.grows else "shrink") + "s" * (not several)
    return (
        f"the problem looks unbounded: its objective improves without end as {names} {way}. "
        "Add the limit that is missing, such as a budget"
    )


def _noted(result: Result, *notes: str) -> Result:
    """`result`, with `notes` before its message."""
    if not any(notes):
        return result
    return replace(result, message="; ".join(filter(None, [*notes, result.message])))
