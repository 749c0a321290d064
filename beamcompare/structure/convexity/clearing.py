"""Constraints without their denominators, which is how most become convex."""

from dataclasses import replace

from ...spec.atoms import Multiply, Norm, Power, Reshape, Square, Sum, WorstPower, WorstRatio
from ...spec.atoms.arrangement import Index
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.graph import rewrite
from ...spec.identities import is_zero
from ...spec.operators import shaped, square
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from ..entries import ONE, Entries
from ..writing import vector_of


def is_convex(constraint: Constraint) -> bool:
    low, high = constraint.left, constraint.right
    if constraint.sense == "==":
        return low.affine and high.affine
    low, high = (low, high) if constraint.sense == "<=" else (high, low)
    return low.convex and high.concave


def without_worst_ratios(constraint: Constraint) -> Constraint:
    """A worst-case SINR held against a target, as a worst-case power: x^H (A - target B) x."""
    x, target = constraint.left, constraint.right
    if not (isinstance(x, WorstRatio) and isinstance(target, Constant) and target.shape == x.shape):
        return constraint
    h, A, B, noise = x.args
    margin = WorstPower(x.radius, x.side, h, A - target.array[..., None, None] * B)
    return Constraint(margin, constraint.sense, target * noise)


def cleared(constraint: Constraint) -> Constraint:
    """a / b >= t as a >= t b; a b >= t as a >= t / b; and |x| against r as |x|^2 against r^2.

    Premises: t and r are numbers, r is positive, and b is proved never to be negative.
    """
    x, sense, limit = constraint.left, constraint.sense, constraint.right
    if not (isinstance(limit, Constant) and limit.shape in (x.shape, ())):
        return constraint
    if isinstance(x, Norm) and limit.low > 0:
        return Constraint(square(x), sense, limit**2)
    if isinstance(x, Multiply) and x.is_real and x.curvature is None:
        for a, b in (x.args, x.args[::-1]):
            if isinstance(b, Power) and b.exponent == -1 and b.args[0].low >= 0:
                return Constraint(a, sense, limit * b.args[0])
        for a, b in (x.args, x.args[::-1]):
            if min(a.low, b.low) >= 0 < limit.low and all(v.is_real for v in b.variables):
                return Constraint(a, sense, limit / b)
    return without_worst_ratios(constraint)


def cleared_by_rows(entries: Entries, constraint: Constraint) -> Constraint:
    """`cleared`, for quotients that were written one by one and then stacked."""
    x, limit = constraint.left, constraint.right
    if not (x.is_real and isinstance(limit, Constant) and limit.shape in (x.shape, ())):
        return constraint
    tops, bottoms = entries.fractions(entries.sums(x))
    if not all(entries.is_nonnegative(row) and row.get(ONE, 0.0) > 0 for row in bottoms):
        return constraint
    above, below = (shaped(vector_of(entries, side), x.shape) for side in (tops, bottoms))
    return Constraint(above, constraint.sense, limit * below) if below.variables else constraint


def with_phase_fixed(problem: Problem) -> Problem:
    """A lone floor |u|^2 >= t as Re u >= sqrt(t), if the phase of the beams matters nowhere.

    Premises: u is a linear function of complex beams, and turning all of those by one phase leads
    from each feasible point to another that is as good. Any other problem comes back unchanged.
    """
    hard = [name for name, c in problem.constraints.items() if not is_convex(c)]
    if len(hard) != 1:
        return problem
    floor = cleared(problem.constraints[hard[0]])
    x, limit = floor.left, floor.right
    while isinstance(x, Sum | Reshape | Index) and x.args[0].size == 1:
        x = x.args[0]
    if not (isinstance(x, Square) and x.size == 1 and x.args[0].affine and floor.sense == ">="):
        return problem
    if not (isinstance(limit, Constant) and limit.size == 1 and _ignores_phase(problem, x.args[0])):
        return problem
    turned = replace(floor, left=shaped(x.args[0], ()).real, right=shaped(limit**0.5, ()))
    return problem.with_constraints(problem.constraints | {hard[0]: turned})


def _ignores_phase(problem: Problem, u: Expression) -> bool:
    """Whether the variables of u reach the problem only through moduli that turn with them.

    A real variable cannot turn, and a covariance that is turned is no covariance.
    """
    turning = set(u.variables)
    if any(variable.is_real or isinstance(variable, Covariance) for variable in turning):
        return False
    linear = {n for n in problem.tape.nodes if n.affine and turning & set(n.variables)}
    if linear & set(problem.outputs):
        return False
    return all(
        isinstance(atom, Square | Norm) and _turns_with(arg, turning)
        for atom in problem.tape.atoms
        for arg in atom.args
        if arg in linear and atom not in linear
    )


def _turns_with(x: Expression, turning: set[Variable]) -> bool:
    """Whether the affine x is j times as large wherever `turning` is."""
    (turned,) = rewrite([x], {variable: 1j * variable for variable in turning})
    return turning.issuperset(x.variables) and is_zero(turned - 1j * x)
