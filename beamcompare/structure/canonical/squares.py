"""Powers as sums of squared moduli, however they were typed.

    trace(W @ W.H).real,  (W.conj() * W).real.sum()     ->  |W|^2 summed
    h.conj() @ W @ W.H @ h,  y.real**2 + y.imag**2      ->  |h^H W|^2 summed
    w.conj() @ R @ w  with R = F F^H                    ->  |F^H w|^2 summed

Only in this form is a power known to be convex and never negative.
"""

import numpy as np

from ...errors import Unsupported
from ...spec.atoms import (
    Add,
    Arrangement,
    Atom,
    Conjugate,
    Gram,
    Heard,
    Index,
    Inverse,
    LogDet,
    MatMul,
    Multiply,
    Norm,
    Power,
    Real,
    Square,
    Sum,
)
from ...spec.definiteness import is_semidefinite
from ...spec.expression import Constant, Expression
from ...spec.functions import diag
from ...spec.graph import ordered
from ...spec.identities import is_real_valued, is_zero
from ...spec.operators import padded, shaped
from ...spec.problem import Problem
from ...spec.variables import Covariance
from ..tables.matrices import Matrices
from .products import Congruence, root_of
from .rewriting import with_swaps


def with_powers_as_squares(problem: Problem) -> Problem:
    # The entries of a Fisher information are no powers, and its proof needs them as they are.
    def is_scalar(node: Expression) -> bool:
        return not isinstance(node, Inverse | LogDet)

    reader, swaps = _Squares(), dict[Expression, Expression]()
    for node in ordered(*problem.outputs, opens=is_scalar):
        if node.args and node.is_real and (found := reader.of_real(node)) is not None:
            swaps[node] = shaped(found, node.shape)
    return with_swaps(problem, swaps)


class _Squares:
    """Each method gives an equal expression in squares, or None where it has nothing to change."""

    def __init__(self) -> None:
        self._matrices = Matrices()

    def of_real(self, node: Expression) -> Expression | None:
        x = node.args[-1]
        if isinstance(node, Real):
            return None if node.nonnegative and _picks_from_a_covariance(x) else self._real_part(x)
        if isinstance(node, Heard):
            plain = isinstance(x.args[0] if x.args else x, Covariance) and len(x.args) < 2
            return None if plain else self._heard(node.args[0], x)
        if isinstance(node, Norm) and x.shape[-1] == 1 and not x.affine and not x.is_real:
            found = self._real_part(x) if is_real_valued(x) else None  # abs(w^H R w)
            return found if found is not None and found.low >= 0 else None
        if isinstance(node, Add):
            return _modulus_from_parts(node)
        return self._entrywise_square(node) or self._picked_diagonal(node)

    def _real_part(self, x: Expression) -> Expression | None:
        if x.is_real:
            return x
        if not isinstance(x, Atom) or (x.affine and not _holds_a_covariance(x)):
            return None
        return (
            self._entrywise_square(x)
            or self._picked_diagonal(x)
            or self._term_by_term(x)
            or self._factorised(x)
            or self._picked_diagonal(x, with_roots=True)
        )

    def _entrywise_square(self, x: Expression) -> Expression | None:
        """y * conj(y) = |y|^2."""
        if isinstance(x, Multiply) and x.curvature is None and x.degree < np.inf:
            a, b = x.args
            if a.shape == b.shape and a.variables == b.variables and is_zero(a - b.conj()):
                return Square(b if isinstance(a, Conjugate) else a)
        return None

    def _term_by_term(self, x: Atom) -> Expression | None:
        """Re passes through sums, rearrangements and real factors."""
        if isinstance(x, Power):
            passes = x.exponent == -1 and is_real_valued(x.args[0])
        elif isinstance(x, Multiply | MatMul):
            quotient = isinstance(x, Multiply) and any(isinstance(a, Power) for a in x.args)
            passes = any(a.is_real or (quotient and is_real_valued(a)) for a in x.args)
        elif isinstance(x, Conjugate):
            return self._real_part(x.args[0])
        else:
            passes = isinstance(x, Add | Sum) or (isinstance(x, Arrangement) and not _picks(x))
        parts = [None if a.is_real else self._real_part(a) for a in x.args] if passes else []
        if all(part is None for part in parts):
            return None
        real = [
            a.real if part is None else shaped(part, a.shape)
            for a, part in zip(x.args, parts, strict=True)
        ]
        twin = object.__new__(type(x))
        twin.__dict__.update(x.__dict__, is_real=True)
        return twin.rebuilt(*real)

    def _picked_diagonal(self, x: Expression, with_roots: bool = False) -> Expression | None:
        """x, if it is a product of shape 1 by 1, or entries on the diagonal of some matrices."""
        with_roots |= x.is_real  # no table has real unknowns
        if isinstance(x, MatMul | Gram) and x.shape[-2:] == (1, 1):
            return self._diagonal(x, with_roots)
        if not (isinstance(x, Index) and (X := x.args[0]).ndim > 1 and X.shape[-1] == X.shape[-2]):
            return None
        row, column = np.divmod(x.places, X.shape[-1])
        if (row % X.shape[-1] != column).any() or (X.affine and not _holds_a_covariance(X)):
            return None
        diagonal = self._diagonal(X, with_roots)
        return None if diagonal is None else Index(shaped(diagonal, (diagonal.size,)), row)

    def _diagonal(self, X: Expression, with_roots: bool) -> Expression | None:
        """The real parts of the diagonal of each matrix."""
        if isinstance(X, Constant | Covariance):
            return Real(diag(X), nonnegative=isinstance(X, Covariance)).folded()
        if isinstance(X, Add) and all(arg.shape == X.shape for arg in X.args):
            first, second = (self._diagonal(arg, with_roots) for arg in X.args)
            return None if first is None or second is None else first + second
        if scaled := _scaled(X):
            inner = self._diagonal(scaled[1], with_roots)
            return None if inner is None else scaled[0] * inner
        if not isinstance(X, MatMul | Gram) or not (form := Congruence.of(X)):
            return None
        if form.middle is None:
            return Square(form.outer).sum(-1)
        if with_roots and (root := root_of(form.middle)) is not None:
            return Square(form.outer @ root).sum(-1)
        heard = self._heard(form.outer, form.middle) if form.middle.variables else None
        return None if heard is None else shaped(heard, X.shape[:-1])

    def _heard(self, rows: Expression, Z: Expression) -> Expression | None:
        """The column of h^H Z h for each row h^H, with a term for each signal in Z."""
        if isinstance(Z, Add) and all(arg.shape == Z.shape for arg in Z.args):
            first, second = (self._heard(rows, arg) for arg in Z.args)
            return None if first is None or second is None else first + second
        if scaled := _scaled(Z):
            inner = self._heard(rows, scaled[1])
            return None if inner is None else scaled[0] * inner
        form = Congruence.of(Z) if isinstance(Z, MatMul | Gram) else None
        if form and form.middle is None:
            return Square(rows @ form.outer).sum(-1)[..., None]
        if isinstance(Z, Covariance) or (isinstance(Z, Constant) and is_semidefinite(Z)):
            return Heard(padded(rows, Z.ndim), padded(Z, rows.ndim)).folded()
        return None

    def _factorised(self, x: Expression) -> Expression | None:
        """Re x from its matrices of coefficients, if it is a semidefinite form in the beams."""
        if x.degree > 2 or any(v.is_real or v.mask is not None or v.ndim > 2 for v in x.variables):
            return None
        try:
            powers = self._matrices.powers(x.real)
        except Unsupported:
            return None
        return shaped(powers.expression(), x.shape) if powers.nonnegative and powers.terms else None


def _picks(x: Expression) -> bool:
    """Whether x leaves out entries, which may be no powers though those that it keeps are."""
    return isinstance(x, Index) and x.size < x.args[0].size


def _holds_a_covariance(x: Expression) -> bool:
    return any(isinstance(variable, Covariance) for variable in x.variables)


def _picks_from_a_covariance(x: Expression) -> bool:
    return isinstance(x, Index) and isinstance(x.args[0], Covariance)


def _scaled(X: Expression) -> tuple[Expression, Expression] | None:
    """(c, Y), if X is one real number c times Y."""
    for c, Y in (X.args, X.args[::-1]) if isinstance(X, Multiply) else ():
        if c.size == 1 and c.is_real and not Y.is_real:
            return shaped(c, ()), Y
    return None


def _modulus_from_parts(node: Add) -> Expression | None:
    """Re(y)^2 + Im(y)^2 = |y|^2."""
    if not all(isinstance(a, Square) and isinstance(a.args[0], Real) for a in node.args):
        return None
    first, second = (a.args[0].args[0] for a in node.args)
    for y, turned in ((first, second), (second, first)):
        if y.shape == turned.shape and is_zero(turned + 1j * y):
            return Square(y)
    return None
