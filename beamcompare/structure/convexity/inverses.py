"""Quadratic forms of an inverse, and Schur complements, as in Cramer-Rao bounds and MMSEs."""

from copy import copy

import numpy as np

from ...spec.atoms import (
    Add,
    Arrangement,
    Atom,
    Index,
    Inverse,
    MatMul,
    MatrixRatio,
    Multiply,
    Norm,
    Real,
    Sum,
)
from ...spec.atoms.matrix_fraction import MatrixFraction
from ...spec.atoms.perspective import PowerPerspective
from ...spec.definiteness import is_semidefinite
from ...spec.expression import Constant, Expression
from ...spec.functions import hstack, vstack
from ...spec.graph import ordered, probe, rewrite
from ...spec.identities import is_zero, mirror_each_other
from ...spec.operators import shaped
from ..canonical.products import chain, product
from .monomials import Factor, terms


def with_matrix_fraction(x: Expression) -> Expression | None:
    """`x` in terms of b^H X^-1 b, if it is such a form, a diagonal or a trace of them.

    Premise: X is proved positive semidefinite, so it is definite wherever it has an inverse.
    """
    if isinstance(x, Real):
        return _real_part(x)
    if isinstance(x, Sum) and x.size == 1 and _is_diagonal(x.args[0], whole=True):
        trace = _weighted_trace(x.args[0].args[0])
        return trace and shaped(trace, x.shape)
    if _is_diagonal(x):
        assert isinstance(x, Index)
        diagonal = _diagonal_of_congruence(x.args[0])
        return diagonal and Index(diagonal, x.places // x.args[0].shape[-1])
    if x.shape == (1, 1) and isinstance(x, MatMul | MatrixRatio):
        form = _diagonal_of_congruence(x)
        return form and shaped(form, x.shape)
    return None


def _is_diagonal(x: Expression, whole: bool = False) -> bool:
    """Whether x picks entries on the diagonal of a matrix; if `whole`, each of them once."""
    if not (isinstance(x, Index) and x.args[0].ndim == 2):
        return False
    rows, columns = x.args[0].shape
    row, column = np.divmod(x.places.ravel(), columns)
    complete = rows == columns and np.array_equal(row, np.arange(rows))
    return bool((row == column).all()) and (complete or not whole)


def _around_inverse(P: Expression) -> tuple[Expression, Expression, Expression] | None:
    """L, X and R, if the matrix P is L X^-1 R with a semidefinite X."""
    if P.ndim != 2:
        return None
    if isinstance(P, MatrixRatio):
        S, X = P.args
        return (S.H, X, S) if is_semidefinite(X) else None
    factors = chain(P)
    found = [k for k, factor in enumerate(factors) if isinstance(factor, Inverse)]
    if len(found) != 1 or not is_semidefinite(X := factors[found[0]].args[0]):
        return None
    sides = factors[: found[0]], factors[found[0] + 1 :]
    L, R = (product(side or [Constant(np.eye(len(X)))]) for side in sides)
    return L, X, R


def _diagonal_of_congruence(P: Expression) -> Expression | None:
    """The diagonal of P, if that is c B^H X^-1 B with c > 0."""
    if (parts := _around_inverse(P)) is None:
        return None
    L, X, B = parts
    if not mirror_each_other(L, B):
        return None
    c = np.linalg.norm(probe(L)) / np.linalg.norm(probe(B))
    return float(c) * MatrixFraction(B, X) if 0 < c < np.inf else None


def _weighted_trace(P: Expression) -> Expression | None:
    """Tr(L X^-1 R) = Tr(B^H X^-1 B), if R L is a constant B B^H."""
    if (parts := _around_inverse(P)) is None:
        return None
    L, X, R = parts
    if not (isinstance(C := R @ L, Constant) and C.array.any() and is_semidefinite(C)):
        return None
    # Rows may differ in their units, so each is scaled to 1 first.
    units = np.sqrt(np.abs(C.array.diagonal()))
    divisors = np.where(units > 0, units, 1)
    values, vectors = np.linalg.eigh(C.array / np.outer(divisors, divisors))
    kept = values > len(values) * np.finfo(float).eps * values[-1]
    B = units[:, None] * vectors[:, kept] * np.sqrt(values[kept])
    return MatrixFraction(Constant(B), X).sum()


def _real_part(x: Real) -> Expression | None:
    """Re(a + c f) as Re(a) + c f, so that a fraction f is no longer inside a complex sum."""
    fractions = {node for node in ordered(x) if isinstance(node, MatrixFraction)}
    if not fractions or x.args[0].is_real:
        return None

    def opens(node: Expression) -> bool:
        scaled = isinstance(node, Multiply | MatMul) and any(
            isinstance(arg, Constant) and arg.is_real for arg in node.args
        )
        adds = scaled or isinstance(node, Add | Sum | Arrangement)
        return adds and not node.is_real and not fractions.isdisjoint(ordered(node))

    parts: dict[Expression, Expression] = {}
    for node in ordered(x.args[0], opens=opens):
        if opens(node):
            real = copy(node)
            assert isinstance(real, Atom)
            real.is_real = True
            parts[node] = real.rebuilt(*(parts[arg] for arg in node.args))
        else:
            parts[node] = node.real
    inner = parts[x.args[0]]
    return with_sign_of_complement(inner) or x.rebuilt(inner)


def with_sign_of_complement(x: Expression) -> Expression | None:
    """The number x = a - c b^H X^-1 b, marked as never negative, so that 1 / x is convex.

    It is the Schur complement of X in [[a, sqrt(c) b^H], [sqrt(c) b, X]], which must be proved
    positive semidefinite. X may be a number, as in J11 - |J12|^2 / J22.
    """
    if not (isinstance(x, Add) and x.is_real and x.size == 1):
        return None
    for term in terms(Factor(x, np.zeros((), int)), lambda node: True):
        if len(term.factors) != 1 or term.coefficient >= 0 or term.factors[0].exponent != 1:
            continue
        fraction = term.factors[0].node
        if (parts := _column_and_matrix(fraction)) is None:
            continue
        (a,) = rewrite([x], {fraction: Constant(np.zeros(fraction.shape))})
        # Unless the fraction appears only in this term, `a` is not the rest of x.
        if not is_zero(x - a - float(term.coefficient) * shaped(fraction, ())):
            continue
        b, X = float(np.sqrt(-term.coefficient)) * parts[0], parts[1]
        if is_semidefinite(vstack([hstack([shaped(a, (1, 1)), b.H]), hstack([b, X])])):
            return Real(x, nonnegative=True)
    return None


def _column_and_matrix(fraction: Expression) -> tuple[Expression, Expression] | None:
    """b and X, if the node is the one number b^H X^-1 b."""
    if fraction.size > 1:
        return None
    if isinstance(fraction, MatrixFraction):
        return fraction.args[0], fraction.args[1]
    if not (isinstance(fraction, PowerPerspective) and fraction.exponent == 2):
        return None
    X, b = fraction.args
    b = b.args[0] if isinstance(b, Norm) else b
    return (shaped(b, (1, 1)), shaped(X, (1, 1))) if b.size == 1 else None
