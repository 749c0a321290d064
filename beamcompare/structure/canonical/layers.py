"""Monotone functions, taken off the objective and off each side that is held against numbers.

rate(s) >= 1 becomes s >= 1, and the smallest rate the smallest SINR. Limits on a real variable
become its bounds. Each step rests on a proved fact, and keeps the set of feasible points.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import (
    Add,
    Elementwise,
    Extremum,
    Index,
    Log,
    Multiply,
    Norm,
    Power,
    Reshape,
    Square,
)
from ...spec.atoms.atom import sign_of
from ...spec.constraints import FLIPPED, Constraint, is_modulus
from ...spec.domain import is_defined_everywhere, restricts
from ...spec.expression import Constant, Expression
from ...spec.graph import entries_of, ordered, places
from ...spec.operators import shaped, square
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from .facts import clipped_parts

Map = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Layer:
    """A node is `outward`(`inner`), entry by entry. It rises if `trend` is 1, and falls if -1."""

    inner: Expression
    trend: int
    outward: Map
    inward: Callable[[Array], Array | None]
    uniform: bool = True


def with_bare_constraints(problem: Problem) -> Problem:
    constraints = {name: _bare(c) for name, c in problem.constraints.items()}
    if any(c is not problem.constraints[name] for name, c in constraints.items()):
        problem = problem.with_constraints({n: c for n, c in constraints.items() if c is not None})
    return _with_bounds(problem)


def _layer(node: Expression) -> Layer | None:
    if isinstance(node, Elementwise) and node.trend:
        return Layer(node.args[0], node.trend, node.value, node.inverse)
    if isinstance(node, Norm):
        return Layer(square(node), 1, np.sqrt, lambda y: np.where(y > 0, y * y, np.nan))
    if isinstance(node, Square) and node.args[0].low >= 0:
        return Layer(node.args[0], 1, np.square, lambda y: np.sqrt(np.where(y > 0, y, np.nan)))
    if isinstance(node, Add | Multiply) and node.is_real:
        for number, inner in (node.args, node.args[::-1]):
            if isinstance(number, Constant) and inner.size == node.size:
                uniform = number.low == number.high
                c = np.asarray(number.low) if uniform else number.array
                if isinstance(node, Add):
                    return Layer(inner, 1, c.__add__, c.__rsub__, uniform)
                if number.low > 0 or number.high < 0:
                    return Layer(inner, sign_of(number), c.__mul__, c.__rtruediv__, uniform)
    return None


def _clipped(node: Extremum, sense: float) -> Layer | None:
    """max(x, c) or min(x, c), as in a secrecy rate that is clipped at 0.

    A clip that x moves toward may be all that limits it, so that comes off only from SINRs, which
    have no convex form with it.
    """
    if (parts := clipped_parts(node)) is None:
        return None
    ratios = (x for x in ordered(parts[0]) if isinstance(x, Power) and x.exponent == -1)
    if node.side == sense and not any(x.args[0].degree == 2 for x in ratios):
        return None
    extreme = np.maximum if node.side > 0 else np.minimum
    return Layer(parts[0], 1, partial(extreme, parts[1]), lambda y: None)


def bare_objective(x: Expression, sense: float) -> tuple[Expression, int, list[Layer]]:
    """x without its layers, 1 if x rises with that and -1 if it falls, and the layers.

    `sense` is 1 if x is minimised, and -1 if maximised.
    """
    sign, side, layers = 1, 0, []
    while True:
        if isinstance(x, Reshape):
            x = x.args[0]
        elif isinstance(x, Extremum) and (layer := _clipped(x, sign * sense)):
            layers.append(layer)
            x = layer.inner
        elif isinstance(x, Extremum) and not side:
            side, x = x.side, x.args[0]
        elif (layer := _layer(x)) and layer.uniform and not restricts(x):
            if isinstance(x, Log) and x.shift and not side:
                break  # one user's rate is a sum rate, and has that one's solvers
            if isinstance(x, Multiply) and side and x.degree <= 2:
                break  # the smallest SNR keeps its noise, and so its size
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
    if x is constraint.left and right.shape == x.shape:
        return constraint
    return replace(constraint, left=x, sense=sense, right=Constant(limit))


def _with_bounds(problem: Problem) -> Problem:
    ends: dict[Variable, tuple[Array, Array]] = {}
    kept = dict(problem.constraints)
    for name, constraint in problem.constraints.items():
        picked, limit = entries_of(constraint.left), constraint.right
        if not (picked and isinstance(limit, Constant) and limit.shape == constraint.left.shape):
            continue
        variable, at = picked
        if not (variable.is_real and limit.is_real) or isinstance(variable, Covariance):
            continue
        whole = np.full(variable.shape, np.inf)
        low, high = (
            np.array(end, order="C")
            for end in ends.get(variable) or variable.bounds or (-whole, whole)
        )
        if constraint.sense != "<=":
            np.maximum.at(low.reshape(-1), at, limit.array.ravel())
        if constraint.sense != ">=":
            np.minimum.at(high.reshape(-1), at, limit.array.ravel())
        if variable.mask is None and not variable.binary and (low <= high).all():
            ends[variable] = low, high
            del kept[name]
    swaps: dict[Expression, Expression] = {
        v: Variable(v.name, v.shape, True, bounds, scale=v.scale) for v, bounds in ends.items()
    }
    return problem.with_constraints(kept).substituted(swaps) if swaps else problem
