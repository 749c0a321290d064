"""A problem in its plainest spelling, so that two spellings get the same solvers and bound.

Monotone functions come off the objective and off each side that is held against numbers:
rate(s) >= 1 becomes s >= 1, and the smallest rate the smallest SINR. Limits on a real variable
become its bounds. Each step rests on a proved fact, and keeps the set of feasible points.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import (
    Add,
    Elementwise,
    Extremum,
    Index,
    InverseDiagonal,
    Log,
    LogDet,
    Multiply,
    Norm,
    Real,
    Reshape,
    Square,
)
from ...spec.atoms.atom import sign_of
from ...spec.constraints import FLIPPED, Constraint, is_modulus
from ...spec.definiteness import is_semidefinite
from ...spec.domain import is_defined_everywhere, restricts
from ...spec.expression import Constant, Expression
from ...spec.graph import entries_of, places, rewrite
from ...spec.identities import is_zero
from ...spec.operators import inverse_diagonal, shaped, square
from ...spec.problem import Objective, Problem
from ...spec.variables import Covariance, Variable
from ..once import read_once

Map = Callable[[Array], Array]

_IS_CORE = "is a core"


@dataclass(frozen=True, eq=False)
class _Layer:
    """A node is `outward`(`inner`), entry by entry. It rises if `trend` is 1, and falls if -1."""

    inner: Expression
    trend: int
    outward: Map
    inward: Callable[[Array], Array | None]
    uniform: bool = True


@dataclass(frozen=True, eq=False)
class Core:
    """`problem` has the original's points and order among them; `layers` lead to its objective."""

    problem: Problem
    layers: tuple[_Layer, ...] = ()

    def outer(self, value: Array | float) -> Array:
        """The original's objective, where the core's is `value`."""
        result = np.asarray(value, float)
        with np.errstate(all="ignore"):
            for layer in reversed(self.layers):
                result = layer.outward(result)
        return result


@read_once
def core_of(problem: Problem) -> Core:
    if problem.has_callables or _IS_CORE in problem.readings:
        return Core(problem)
    plain = _with_proved_facts(problem)
    objective, sign, layers = _bare_objective(plain.objective)
    constraints = {name: _bare(c) for name, c in plain.constraints.items()}
    kept = {name: c for name, c in constraints.items() if c is not None}
    sense = "min" if sign * problem.sign > 0 else "max"
    core = _with_bounds(Problem.of(Objective(objective, sense), kept, problem.variables))
    if core.variables != problem.variables:  # new bounds may prove more
        core = _with_proved_facts(core)
    core.readings[_IS_CORE] = True
    return Core(core, tuple(layers))


def _with_proved_facts(problem: Problem) -> Problem:
    """The problem without terms that are always zero, and with its variances marked as convex."""
    variances: dict[Expression, InverseDiagonal | None] = {}
    swaps: dict[Expression, Expression] = {}
    for atom in problem.tape.atoms:
        picked = atom.args[0] if isinstance(atom, Real) else atom
        if isinstance(atom, Add):
            for zero, rest in (atom.args, atom.args[::-1]):
                if zero.low == zero.high == 0 and rest.shape == atom.shape:
                    swaps |= {atom: rest} if is_defined_everywhere(zero) else {}
        elif atom.is_real and (X := inverse_diagonal(picked)) is not None:
            if X not in variances:
                definite = is_semidefinite(X) or _is_held_definite(X, problem)
                variances[X] = InverseDiagonal(X) if definite else None
            if (diagonal := variances[X]) is not None:
                assert isinstance(picked, Index)
                swaps[atom] = Index(
                    shaped(diagonal, (diagonal.size,)), picked.places // X.shape[-1]
                )
    # What stands in for a node may itself hold nodes that are to be replaced.
    for node in swaps:
        (swaps[node],) = rewrite([swaps[node]], swaps)
    return problem.substituted(swaps) if swaps else problem


def _is_held_definite(X: Expression, problem: Problem) -> bool:
    """Whether a constraint is on logdet(X), which has no value unless X is positive definite."""
    return any(
        is_zero(X - node.args[0] - node.shift * np.eye(X.shape[-1]))
        for node in (constraint.left for constraint in problem.constraints.values())
        if isinstance(node, LogDet) and node.hermitian and node.args[0].shape == X.shape
    )


def _layer(node: Expression) -> _Layer | None:
    if isinstance(node, Elementwise) and node.trend:
        return _Layer(node.args[0], node.trend, node.value, node.inverse)
    if isinstance(node, Norm):
        return _Layer(square(node), 1, np.sqrt, lambda y: np.where(y > 0, y * y, np.nan))
    if node.spelling and node.spelling.word == "sinr":
        return None  # with no interference it is a multiple of a power, but still a user's SINR
    if isinstance(node, Add | Multiply) and node.is_real:
        for number, inner in (node.args, node.args[::-1]):
            if isinstance(number, Constant) and inner.size == node.size:
                uniform = number.low == number.high
                c = np.asarray(number.low) if uniform else number.array
                if isinstance(node, Add):
                    return _Layer(inner, 1, c.__add__, c.__rsub__, uniform)
                if number.low > 0 or number.high < 0:
                    return _Layer(inner, sign_of(number), c.__mul__, c.__rtruediv__, uniform)
    return None


def _bare_objective(x: Expression) -> tuple[Expression, int, list[_Layer]]:
    sign, side, layers = 1, 0, []
    while True:
        if isinstance(x, Reshape):
            x = x.args[0]
        elif isinstance(x, Extremum) and not side:
            side, x = x.side, x.args[0]
        elif (layer := _layer(x)) and layer.uniform and not restricts(x):
            if isinstance(x, Log) and x.shift and not side:
                break  # one user's rate is a sum rate, and has that one's solvers
            layers.append(layer)
            x, sign, side = layer.inner, sign * layer.trend, side * layer.trend
        else:
            break
    return Extremum(shaped(x, (x.size,)), side) if side else shaped(x, ()), sign, layers


def _bare(constraint: Constraint) -> Constraint | None:
    """The constraint without its layers; None if it always holds."""
    x, sense, right = constraint.left, constraint.sense, constraint.right
    if constraint.subject or not (isinstance(right, Constant) and x.is_real and right.is_real):
        return constraint
    if (shape := np.broadcast_shapes(x.shape, right.shape)) != x.shape:
        x = Index(shaped(x, (x.size,)), places(x, shape))
    limit = np.broadcast_to(right.array, x.shape)
    while not is_modulus(x):
        if isinstance(x, Reshape):
            x, limit = x.args[0], limit.reshape(x.args[0].shape)
        elif isinstance(x, Extremum) and sense == ("<=" if x.side > 0 else ">="):
            x, limit = x.args[0], np.broadcast_to(limit[..., None], x.args[0].shape)
        elif isinstance(x, Square) and isinstance(x.args[0], Variable) and limit.min() > 0:
            per_antenna = x.spelling and x.spelling.word == "antenna_power" and sense != "=="
            if x.args[0].is_real or per_antenna or isinstance(x.args[0], Covariance):
                break
            x, limit = abs(x.args[0]), np.sqrt(limit)
        elif layer := _layer(x):
            turned = sense if layer.trend > 0 else FLIPPED[sense]
            with np.errstate(all="ignore"):
                inner = layer.inward(limit)
            safe = not restricts(x) or turned != "<="
            if inner is None or not (safe and np.isfinite(inner).all()):
                break
            x, sense, limit = layer.inner, turned, np.reshape(inner, layer.inner.shape)
        else:
            break
    idle = limit <= x.low if sense == ">=" else (limit >= x.high) & (sense == "<=")
    if idle.any() and is_defined_everywhere(x):  # or else the row still says where x is defined
        return None if idle.all() else Constraint(x[~idle], sense, Constant(limit[~idle]))
    return replace(constraint, left=x, sense=sense, right=Constant(limit))


def _with_bounds(problem: Problem) -> Problem:
    ends: dict[Variable, tuple[Array, Array]] = {}
    for name, constraint in list(problem.constraints.items()):
        picked, limit = entries_of(constraint.left), constraint.right
        if not (picked and isinstance(limit, Constant) and limit.shape == constraint.left.shape):
            continue
        variable, at = picked
        if not (variable.is_real and limit.is_real) or isinstance(variable, Covariance):
            continue
        whole = np.full(variable.shape, np.inf)
        low, high = (
            np.array(end) for end in ends.get(variable) or variable.bounds or (-whole, whole)
        )
        if constraint.sense != "<=":
            np.maximum.at(low.reshape(-1), at, limit.array.ravel())
        if constraint.sense != ">=":
            np.minimum.at(high.reshape(-1), at, limit.array.ravel())
        if variable.mask is None and not variable.binary and (low <= high).all():
            ends[variable] = low, high
            del problem.constraints[name]
    swaps: dict[Expression, Expression] = {
        v: Variable(v.name, v.shape, True, bounds, scale=v.scale) for v, bounds in ends.items()
    }
    return problem.substituted(swaps) if swaps else problem
