"""Products of matrices, whatever their brackets: A B (C D) is the chain [A, B, C, D]."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import Gram, MatMul, Multiply
from ...spec.atoms.atom import adjoint
from ...spec.expression import Constant, Expression
from ...spec.functions import diag
from ...spec.graph import entries_of, probe
from ...spec.identities import is_hermitian, is_zero
from ...spec.operators import matmul, shaped
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from .rewriting import with_rule

_ROUNDING = 1e-14  # of an eigenvalue, once the matrix has a unit diagonal


def chain(X: Expression) -> list[Expression]:
    """The factors of X. A number that scales a product goes into its first factor."""
    if isinstance(X, MatMul):
        return [factor for arg in X.args for factor in chain(arg)]
    if isinstance(X, Gram):
        factors = chain(X.args[0])
        return [*factors, *(factor.H for factor in reversed(factors))]
    for inner, other in (X.args, X.args[::-1]) if isinstance(X, Multiply) else ():
        if inner.shape != X.shape or X.ndim < 2 or len(factors := chain(inner)) < 2:
            continue
        if isinstance(other, Constant) and other.size == 1:
            return [factors[0] * other.array.item(), *factors[1:]]
        if other.size == other.shape[-1] == X.shape[-1]:  # what `@ diag(v)` has become
            return [*factors, diag(shaped(other, (other.size,)))]
    return [X]


def product(factors: list[Expression]) -> Expression:
    return reduce(matmul, factors)


@dataclass(frozen=True, eq=False)
class Congruence:
    """The matrix `outer` `middle` `outer`^H. A `middle` of None is the identity."""

    outer: Expression
    middle: Expression | None

    @classmethod
    def of(cls, X: Expression) -> "Congruence | None":
        """X in this form, if its chain is proved to mirror itself about some place."""
        if isinstance(X, Gram):
            return cls(X.args[0], None)
        factors = chain(X)
        count = len(factors)
        for width in (0, 1):
            for k in sorted(range(1, count - width), key=lambda k: abs(2 * k + width - count)):
                if (outer := _mirrored(factors[:k], factors[k + width :])) is not None:
                    return cls(outer, factors[k] if width else None)
        return None


def _mirrored(before: list[Expression], after: list[Expression]) -> Expression | None:
    """A with A M A^H = `before` M `after`, if the one is c > 0 times the other's mirror."""
    unknowns = [{v for factor in side for v in factor.variables} for side in (before, after)]
    if unknowns[0] != unknowns[1] or before[-1].shape[-1] != after[0].shape[-2]:
        return None
    left, right = product(before), product(after).H
    if left.shape != right.shape:
        return None
    sizes = [float(np.linalg.norm(np.nan_to_num(probe(side)))) for side in (left, right)]
    if not all(sizes):
        return None
    c = 1.0 if math.isclose(*sizes, rel_tol=1e-15) else sizes[1] / sizes[0]
    if not is_zero(c * left - right):
        return None
    return left if c == 1 else left * np.sqrt(c)


def root_of(R: Expression) -> Array | None:
    """F with F F^H = R, if R is one positive semidefinite matrix of numbers."""
    if not (isinstance(R, Constant) and R.ndim == 2 and is_hermitian(R)):
        return None
    powers = R.array.diagonal().real
    if powers.min() < 0 or R.array[powers == 0].any() or not powers.any():
        return None
    units = np.sqrt(np.where(powers > 0, powers, 1))
    values, axes = np.linalg.eigh((R.array + adjoint(R.array)) / 2 / np.outer(units, units))
    if values[0] < -_ROUNDING * values[-1]:
        return None
    return np.asarray(units[:, None] * axes[:, values > 0] * np.sqrt(values[values > 0]))


def with_stages_grouped(problem: Problem) -> Problem:
    """H^H F D as H^H (F D), so that a hybrid precoder's beams are F D however it is bracketed.

    The same goes for a relay's matrix between two channels. A unitary F is a surface, and stays
    with the channel. A number that scales a stage, as in F / sqrt(M), goes outside: c (F D).
    """
    surfaces = {c.subject for c in problem.constraints.values() if c.unitary}

    def grouped(node: Expression) -> Expression | None:
        """(H^H F) D as H^H (F D)."""
        if not (isinstance(node, MatMul) and isinstance(inner := node.args[0], MatMul)):
            return None
        (channel, F), D = inner.args, node.args[1]
        if channel.variables or not isinstance(F, Variable) or F in surfaces or D.ndim != 2:
            return None
        if isinstance(F, Covariance) or F in D.variables:
            return None
        beams = _through(F, D) if D.variables else F @ D
        return None if beams is None else channel @ beams

    def picked_after(node: Expression) -> Expression | None:
        """F D[:, k] as (F D)[:, k]; any other product is `grouped`."""
        if isinstance(node, MatMul) and isinstance(F := node.args[0], Variable):
            whole = isinstance(node.args[1], Variable) or F in node.args[1].variables
            return None if whole or F.ndim != 2 else _through(F, node.args[1])
        return grouped(node)

    def unscaled(node: Expression) -> Expression | None:
        """`picked_after`, with the numbers f and d taken out of (f F) (d D) first."""
        if not isinstance(node, MatMul):
            return None
        left, (d, D) = node.args[0], _number_times_entries(node.args[1])
        channel = left.args[0] if isinstance(left, MatMul) and not left.args[0].variables else None
        f, F = _number_times_entries(left if channel is None else left.args[1])
        is_a_stage = isinstance(F, Variable) and F.ndim == 2 and F not in surfaces
        if f == d == 1 or not (is_a_stage and entries_of(D)):
            return picked_after(node)
        plain = F @ D if channel is None else (channel * (f * d)) @ F @ D
        stages = picked_after(plain)
        stages = plain if stages is None else stages
        return stages * (f * d) if channel is None else stages

    return with_rule(problem, unscaled)


def _number_times_entries(X: Expression) -> tuple[complex, Expression]:
    """(c, Y), if X is a number c times entries Y of one variable; else (1, X)."""
    for number, Y in (X.args, X.args[::-1]) if isinstance(X, Multiply) else ():
        if isinstance(number, Constant) and number.size == 1 and entries_of(Y):
            return number.array.item(), shaped(Y, X.shape)
    return 1, X


def _through(F: Variable, columns: Expression) -> Expression | None:
    """F @ `columns` as columns of F @ D, if they are whole columns of a variable D."""
    D, places = entries_of(columns) or (None, np.zeros(0))
    if D is None or isinstance(D, Covariance) or D.ndim > 2 or D.rows != F.shape[-1]:
        return None
    row, column = np.divmod(places.reshape(columns.shape), D.columns)
    if (row != np.arange(D.rows)[:, None]).any() or (column != column[0]).any():
        return None
    whole = F @ shaped(D, (D.rows, D.columns))
    return whole if np.array_equal(column[0], np.arange(D.columns)) else whole[:, column[0]]
