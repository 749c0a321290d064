"""What is proved of single nodes: that a term is zero, or that a matrix is definite."""

import numpy as np

from ...spec.atoms import (
    Add,
    Concatenate,
    Extremum,
    Index,
    InverseDiagonal,
    LogDet,
    Real,
)
from ...spec.definiteness import is_semidefinite
from ...spec.domain import is_defined_everywhere
from ...spec.expression import Constant, Expression
from ...spec.identities import is_zero
from ...spec.operators import inverse_diagonal, shaped
from ...spec.problem import Problem
from .rewriting import with_swaps


def with_proved_facts(problem: Problem) -> Problem:
    """The problem without terms that are always zero, and with its variances marked as convex."""
    variances: dict[Expression, InverseDiagonal | None] = {}
    swaps: dict[Expression, Expression] = {}
    for atom in problem.tape.atoms:
        picked = atom.args[0] if isinstance(atom, Real) else atom
        if isinstance(atom, Add):
            for zero, rest in (atom.args, atom.args[::-1]):
                if zero.low == zero.high == 0 and rest.shape == atom.shape:
                    swaps |= {atom: rest} if is_defined_everywhere(zero) else {}
        elif isinstance(atom, Extremum) and (parts := clipped_parts(atom)):
            x, c = parts
            swaps |= {atom: x} if (x.low >= c if atom.side > 0 else x.high <= c) else {}
        elif atom.is_real and (found := inverse_diagonal(picked)):
            X, places = found
            if X not in variances:
                definite = is_semidefinite(X) or _is_held_definite(X, problem)
                variances[X] = InverseDiagonal(X) if definite else None
            if (diagonal := variances[X]) is not None:
                swaps[atom] = Index(shaped(diagonal, (diagonal.size,)), places)
    return with_swaps(problem, swaps)


def clipped_parts(node: Extremum) -> tuple[Expression, float] | None:
    """(x, c), if the node is the larger or the smaller of x and one number c, entry by entry."""
    (pair,) = node.args
    if isinstance(pair, Concatenate) and pair.axis == pair.ndim - 1 and pair.shape[-1] == 2:
        for x, c in (pair.args, pair.args[::-1]) if len(pair.args) == 2 else ():
            if isinstance(c, Constant) and c.low == c.high:
                return shaped(x, node.shape), c.low
    return None


def _is_held_definite(X: Expression, problem: Problem) -> bool:
    """Whether a constraint is on logdet(X), which has no value unless X is positive definite."""
    return any(
        is_zero(X - node.args[0] - node.shift * np.eye(X.shape[-1]))
        for node in (constraint.left for constraint in problem.constraints.values())
        if isinstance(node, LogDet) and node.hermitian and node.args[0].shape == X.shape
    )
