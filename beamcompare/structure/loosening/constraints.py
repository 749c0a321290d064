"""Constraints that are not convex, widened or left out."""

import numpy as np

from ...spec.atoms import Square
from ...spec.constraints import Constraint
from ...spec.expression import Constant
from ...spec.problem import Objective, Problem
from ..canonical.core import as_core
from ..convexity.clearing import cleared, is_convex
from ..convexity.relaxation import relaxed
from ..once import objection


def without_hard_constraints(core: Problem) -> Problem | None:
    """Those go that stay non-convex even when the beams are lifted."""

    def is_hard(c: Constraint) -> bool:
        anything = Objective(Square(c.variables[0].reshape(-1)[0]), "min")
        alone = Problem.of(anything, {"alone": c}, dict.fromkeys(c.variables))
        return objection(relaxed, as_core(alone)) is not None

    return _with_hulls(core, {name for name, c in core.constraints.items() if is_hard(c)})


def with_convex_hulls(core: Problem) -> Problem | None:
    """Those go that are not convex as they stand, for a problem that is too large to lift."""
    return _with_hulls(core, {n for n, c in core.constraints.items() if not is_convex(cleared(c))})


def _with_hulls(core: Problem, names: set[str]) -> Problem | None:
    """Of |x| = r there remains |x| <= r, and of a unitary matrix, columns no longer than 1."""
    kept = {name: c for name, c in core.constraints.items() if name not in names}
    for name, c in core.constraints.items():
        if name in names and c.unitary and c.subject is not None:
            lengths = Square(c.subject).sum(-2)
            kept[name] = Constraint(lengths, "<=", Constant(np.ones(lengths.shape)))
        elif name in names and c.sense == "==" and c.left.is_real and c.right.is_real:
            sides = (Constraint(c.left, sense, c.right) for sense in ("<=", ">="))
            for side in filter(is_convex, sides):
                kept[name] = side
    return core.with_constraints(kept) if names else None


def without_bystanders(problem: Problem) -> Problem:
    """Without the variables, and their constraints, that nothing ties to the objective."""
    tied, count = set(problem.objective.variables), 0
    while count < len(tied):
        count = len(tied)
        for c in problem.constraints.values():
            tied.update(() if tied.isdisjoint(c.variables) else c.variables)
    kept = {name: c for name, c in problem.constraints.items() if not tied.isdisjoint(c.variables)}
    variables = (variable for variable in problem.variables if variable in tied)
    return Problem.of(Objective(problem.objective, problem.sense), kept, variables)
