"""The term that keeps a problem from being proved convex."""

from ...spec.atoms import Atom
from ...spec.constraints import Constraint
from ...spec.expression import Expression
from ...spec.printing import quoted

_CURVATURES = {1: "convex", -1: "concave", 0: "affine"}


def has_curvature(x: Expression, sign: int) -> bool:
    """Whether x is proved convex (`sign` 1), concave (-1) or affine (0)."""
    return (x.convex or sign < 0) and (x.concave or sign > 0)


def in_constraint(constraint: Constraint) -> str | None:
    sign = {"<=": 1, ">=": -1, "==": 0}[constraint.sense]
    return in_expression(constraint.left, sign) or in_expression(constraint.right, -sign)


def in_expression(x: Expression, sign: int) -> str | None:
    """What the innermost term would have to be for x to have this curvature; None if x has it."""
    if has_curvature(x, sign):
        return None
    path = [(x, sign)]
    while (inner := _at_fault(*path[-1])) is not None:
        path.append(inner)
    # A node that the language put in, such as the reciprocal in a / b, has no text of its own.
    term, sign = next((step for step in reversed(path) if step[0].spelling), path[-1])
    return f"{quoted(term)} is not proved {_CURVATURES[sign]}"


def _at_fault(x: Expression, sign: int) -> tuple[Expression, int] | None:
    """The argument that lacks the curvature which x needs of it; None if the fault is x's own."""
    assert isinstance(x, Atom)
    if x.curvature not in ("linear", _CURVATURES[sign]):
        return next(((arg, sign) for arg in x.args if _is_lost_within(arg)), None)
    for which, arg in enumerate(x.args):
        needed = sign * x.direction(which) if x.is_real and arg.is_real else 0
        if not has_curvature(arg, needed):
            return arg, needed
    return None


def _is_lost_within(x: Expression) -> bool:
    """Whether x is a term as it was written, and is proved neither convex nor concave."""
    return x.spelling is not None and not (x.convex or x.concave)
