"""Choices of antennas, users or subcarriers, made at no cost."""

from itertools import product

import numpy as np

from ...spec.atoms import Add, Elementwise, Multiply
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.graph import Tape, rewrite
from ...spec.polarity import polarities
from ...spec.problem import SIGNS, Objective, Problem
from ...spec.variables import Variable


def with_idle_powers_at_zero(core: Problem) -> Problem | None:
    """A power p that counts only where its switch s is on may as well be 0 elsewhere: s p is p."""
    switches = [v for v in core.variables if v.binary]
    powers = [v for v in core.variables if v.is_real and not v.binary and v.bounds]
    for s, p in product(switches, powers):
        if s.shape == p.shape and p.bounds and not p.bounds[0].any():
            spent = [gated for gated, x in _gated_uses(core, s, p) if _is_multiple(x, p)]
            if spent:
                on = rewrite(spent, {s: Constant(np.ones(s.shape))})
                return core.substituted(dict(zip(spent, on, strict=True)))
    return None


def _gated_uses(core: Problem, s: Variable, p: Variable) -> list[tuple[Expression, Expression]]:
    """Each product c s f(p) with its f(p), entry by entry; none if p is used in any other way."""
    of_p: set[Expression] = {p}
    uses: list[tuple[Expression, Expression]] = []
    for atom in (atom for atom in core.tape.atoms if not of_p.isdisjoint(atom.args)):
        others = [arg for arg in atom.args if arg.variables and arg not in of_p]
        if atom.shape != p.shape or not isinstance(atom, Elementwise | Add | Multiply):
            return []
        if not others:
            of_p.add(atom)
        elif isinstance(atom, Multiply) and _is_multiple(others[0], s):
            uses.append((atom, next(arg for arg in atom.args if arg in of_p)))
        else:
            return []
    with np.errstate(all="ignore"):
        idle = Tape(*of_p).at({p.name: np.zeros(p.shape)})
    has_values = all(np.isfinite(idle[x]).all() for x in of_p)
    return uses if has_values and of_p.isdisjoint(core.outputs) else []


def _is_multiple(x: Expression, variable: Variable) -> bool:
    """Whether x is numbers times the variable, entry by entry."""
    if isinstance(x, Multiply):
        factors = [arg for arg in x.args if arg.variables]
        return len(factors) == 1 and _is_multiple(factors[0], variable)
    return x is variable


def with_everything_on(core: Problem) -> Problem | None:
    """A selection at best uses everything: each constraint has the switches that suit it best."""
    switches = [variable for variable in core.variables if variable.binary]

    def at_best(*outputs: tuple[Expression, int]) -> list[Expression]:
        polarity = polarities(*outputs)
        ends: dict[Expression, Expression] = {
            s: Constant(np.array(s.bounds[polarity[s] < 0]))
            for s in switches
            if s.bounds and polarity.get(s)
        }
        return rewrite([x for x, _ in outputs], ends)

    (objective,), constraints = at_best((core.objective, int(core.sign))), {}
    for name, c in core.constraints.items():
        left, right = at_best((c.left, SIGNS[c.sense]), (c.right, -SIGNS[c.sense]))
        if left is c.left and right is c.right:
            constraints[name] = c
        elif left.variables or right.variables:
            constraints[name] = Constraint(left, c.sense, right)
    unchanged = all(constraints.get(name) is c for name, c in core.constraints.items())
    if (unchanged and objective is core.objective) or not objective.variables:
        return None
    return Problem.of(Objective(objective, core.sense), constraints, core.variables)
