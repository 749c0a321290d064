"""What is proved of single nodes: that a term is zero, or that a matrix is definite."""

import numpy as np

from ...spec.atoms import (
    Add,
    Index,
    InverseDiagonal,
    LogDet,
    Real,
)
from ...spec.definiteness import is_semidefinite
from ...spec.domain import is_defined_everywhere
from ...spec.expression import Expression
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
        elif atom.is_real and (X := inverse_diagonal(picked)) is not None:
            if X not in variances:
                definite = is_semidefinite(X) or _is_held_definite(X, problem)
                variances[X] = InverseDiagonal(X) if definite else None
            if (diagonal := variances[X]) is not None:
                assert isinstance(picked, Index)
                swaps[atom] = Index(
                    shaped(diagonal, (diagonal.size,)), picked.places // X.shape[-1]
                )
    return with_swaps(problem, swaps)


def _is_held_definite(X: Expression, problem: Problem) -> bool:
    """Whether a constraint is on logdet(X), which has no value unless X is positive definite."""
    return any(
        is_zero(X - node.args[0] - node.shift * np.eye(X.shape[-1]))
        for node in (constraint.left for constraint in problem.constraints.values())
        if isinstance(node, LogDet) and node.hermitian and node.args[0].shape == X.shape
    )
