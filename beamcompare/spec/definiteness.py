"""Proofs that a matrix is positive semidefinite at every point.

Rules cover sums, scalings, congruences and inverses. A matrix that is put together entry by entry,
as a Fisher information is, is proved from its coefficients. Values at sample points prove nothing.
"""

import numpy as np

from ..errors import Unsupported
from .arrays import Array
from .atoms import (
    Add,
    Arrangement,
    Atom,
    Concatenate,
    Conjugate,
    Gram,
    Inverse,
    MatMul,
    MatrixRatio,
    Multiply,
    Real,
    Square,
    Sum,
)
from .atoms.atom import adjoint
from .coefficients import beam_places, quadratic_forms
from .expression import Constant, Expression
from .graph import ordered, rewrite
from .identities import is_hermitian, mirror_each_other
from .variables import Covariance, Variable

_ROUNDING = 1e-12  # a negative eigenvalue, once every row and every entry of a beam has size 1
_MAX_SIDE = 32  # of a matrix that is proved from its coefficients
_MAX_SEARCH_SIDE = 100
_SEARCH_STEPS = 300


def is_semidefinite(X: Expression) -> bool:
    """Whether each matrix in X is proved Hermitian and positive semidefinite."""
    if X.ndim < 2 or X.shape[-1] != X.shape[-2]:
        return False
    return _by_rules(X) or _by_coefficients(X)


def _by_rules(X: Expression) -> bool:
    if X.ndim < 2 or X.shape[-1] != X.shape[-2]:
        return False
    if isinstance(X, Covariance | Gram) or (X.shape[-1] == 1 and X.low >= 0):
        return True
    if isinstance(X, Constant):
        return is_hermitian(X) and _has_no_negative_eigenvalue(X.array)
    if isinstance(X, Add | Multiply):  # by Schur's product theorem, for a product
        return _is_positive_diagonal(X) or all(map(_by_rules, X.args))
    if isinstance(X, Conjugate | Real | Inverse | MatrixRatio):
        return _by_rules(X.args[-1])
    if isinstance(X, MatMul):
        return _is_congruence(_factors(X))
    return _keeps_matrices(X) and all(map(_by_rules, X.args))


def _is_positive_diagonal(X: Expression) -> bool:
    """Whether X is numbers that are never negative, times a constant diagonal of such."""
    off_diagonal = ~np.eye(X.shape[-1], dtype=bool)
    constants = [
        x.array for x in X.args if isinstance(x, Constant) and x.shape[-2:] == X.shape[-2:]
    ]
    diagonal = any(not A[..., off_diagonal].any() for A in constants)
    return isinstance(X, Multiply) and diagonal and X.low >= 0


def _factors(X: Expression) -> list[Expression]:
    return [f for arg in X.args for f in _factors(arg)] if isinstance(X, MatMul) else [X]


def _is_congruence(factors: list[Expression]) -> bool:
    """Whether the product is A B ... M ... B^H A^H, with a semidefinite M or none."""
    if len(factors) < 2:
        return all(map(_by_rules, factors))
    return mirror_each_other(factors[0], factors[-1]) and _is_congruence(factors[1:-1])


def _keeps_matrices(X: Expression) -> bool:
    """Whether X only stacks, adds or transposes matrices, or picks principal submatrices."""
    if isinstance(X, Sum):
        return max(X.axes) <= X.args[0].ndim - 2
    if isinstance(X, Concatenate):
        return X.axis < X.ndim - 2
    if not (isinstance(X, Arrangement) and X.args[0].ndim > 1):
        return False
    shape = (-1, *X.shape[-2:])
    matrix, place = np.divmod(X.sources.reshape(shape), np.prod(X.args[0].shape[-2:]))
    row, column = np.divmod(place, X.args[0].shape[-1])
    kept = row.diagonal(axis1=1, axis2=2)[:, :, None]
    principal = any(
        (i == kept).all() and (j == kept.swapaxes(1, 2)).all()
        for i, j in ((row, column), (column, row))
    )
    return principal and bool((matrix == matrix[:, :1, :1]).all())


def _has_no_negative_eigenvalue(A: Array) -> bool:
    """To within rounding error, at the scale of each row."""
    rows = np.abs(A.diagonal(axis1=-2, axis2=-1))
    rounding = A.shape[-1] * np.finfo(float).eps * rows.max(axis=-1, keepdims=True)
    lengths = np.sqrt(rows + rounding / _ROUNDING + 1e-300)
    scaled = (A + adjoint(A)) / 2 / lengths[..., None] / lengths[..., None, :]
    return bool(np.linalg.eigvalsh(scaled).min() >= -_ROUNDING)


def _by_coefficients(X: Expression) -> bool:
    """Write X as C + sum_b Q_b(x_b x_b^H), over beams and covariances, and prove each term."""
    if X.ndim > 2 or len(X) > _MAX_SIDE or not is_hermitian(X):
        return False
    # As it is, too: one entry may hold W W^H whole, and another only powers of the same W.
    return any(map(_has_positive_terms, dict.fromkeys([_in_quadratic_terms(X), X])))


def _has_positive_terms(quadratic: Expression) -> bool:
    if quadratic.degree > 2 or not quadratic.variables:
        return False
    try:
        constant, terms = _coefficients(quadratic)
        # Re(G) is semidefinite where G is, and what was written under .real is a fair guess of G.
        _, guesses = _coefficients(rewrite([quadratic], {}, _imaginary_for_real)[0])
    except Unsupported:
        return False
    return _has_no_negative_eigenvalue(constant) and all(map(_is_positive_map, terms, guesses))


def _in_quadratic_terms(X: Expression) -> Expression:
    """X in beams and covariances alone, where its parts allow.

    A semidefinite part becomes a new covariance, and a real one low + |y|^2 or high - |y|^2.
    """

    def opens(node: Expression) -> bool:
        return isinstance(node, Atom) and node.curvature == "linear"

    swaps: dict[Expression, Expression] = {}
    for k, node in enumerate(ordered(X, opens=opens)):
        if opens(node) or not node.variables or isinstance(node, Covariance):
            continue
        in_beams = node.degree <= 2 and not any(v.is_real for v in node.variables)
        if node.ndim == 2 and len(node) > 1 and _by_rules(node):
            matrix = Covariance(f"_part{k}", len(node))
            swaps[node] = matrix.real if node.is_real else matrix
        elif node.is_real and not in_beams and min(-node.low, node.high) < np.inf:
            low, high = (
                node.bounds if isinstance(node, Variable) and node.bounds else (node.low, node.high)
            )
            distance = Square(Variable(f"_part{k}", (1, node.size))).reshape(node.shape)
            swaps[node] = distance + low if node.low > -np.inf else -distance + high
    return rewrite([X], swaps)[0]


def _imaginary_for_real(old: Expression, new: Expression) -> Expression:
    return new.args[0].imag if isinstance(new, Real) and not new.args[0].is_real else new


def _coefficients(X: Expression) -> tuple[Array, list[Array]]:
    """C (n, n), and per beam or covariance Q (n, n, d, d), which adds x^H Q[i, j] x to X_ij."""
    if any(variable.is_real for variable in X.variables):
        raise Unsupported("a real variable has no limit")
    beams = [v for v in X.variables if not isinstance(v, Covariance)]
    forms = quadratic_forms(X, beams, beam_places(beams))
    if forms.linear.any():
        raise Unsupported("a term is linear in a beam")

    def entries(rows: Array) -> Array:
        joined = rows if X.is_real else rows[: X.size] + 1j * rows[X.size :]
        return joined.reshape(*X.shape, *rows.shape[1:])

    return entries(forms.constant), [entries(Q) for Q in (*forms.blocks, *forms.traces.values())]


def _is_positive_map(Q: Array, imaginary: Array) -> bool:
    """Whether the matrix of x^H Q[i, j] x is semidefinite for every x.

    It is if the block matrix [Q_ij] is, by Choi's theorem, or that of the transposes, [Q_ji]. For
    a real symmetric matrix, any K with K_ji = -K_ij may be added to the blocks. It is sought by
    Douglas-Rachford steps, from the guess that the `imaginary` parts give.
    """
    count, powers = len(Q), np.einsum("iiaa->i", Q).real
    if powers.min() < 0 or Q[powers == 0].any():
        return False
    if not powers.any():
        return True
    lengths = np.sqrt(np.where(powers > 0, powers, 1))
    Q, imaginary = (A / np.outer(lengths, lengths)[..., None, None] for A in (Q, imaginary))
    # The entries of x may differ in their units. Only the directions that X sees need a proof.
    units = np.sqrt(np.abs(np.einsum("iiaa->ia", Q)).sum(axis=0))
    units = np.where(units > 0, units, 1)
    Q, imaginary = (A / np.outer(units, units) for A in (Q, imaginary))
    axes, singular, _ = np.linalg.svd(np.hstack(list(np.concatenate(Q))), full_matrices=False)
    span = axes[:, singular > 1e-13 * singular[0]]
    Q, imaginary = (adjoint(span) @ A @ span for A in (Q, imaginary))
    side = count * span.shape[1]

    def blocks(A: Array) -> Array:
        return A.swapaxes(1, 2).reshape(side, side)

    def holds(A: Array) -> bool:
        values = np.linalg.eigvalsh(A)
        return bool(values[0] >= -_ROUNDING / side * values[-1])

    def with_free_part(A: Array) -> Array:
        K = A.reshape(count, -1, count, span.shape[1]).swapaxes(1, 2)
        return blocks(Q + (K - K.swapaxes(0, 1)) / 2)

    if holds(blocks(Q)) or holds(blocks(Q.swapaxes(0, 1))):
        return True
    if np.abs(Q - Q.swapaxes(0, 1)).max() > _ROUNDING * np.abs(Q).max():
        return False
    # The guess is K_ij = j Im(G_ij) above the diagonal; `with_free_part` halves and mirrors it.
    upper = np.triu(np.ones((count, count)), 1)[..., None, None]
    trial = with_free_part(blocks(2j * upper * imaginary))
    for _ in range(_SEARCH_STEPS if side <= _MAX_SEARCH_SIDE else 1):
        values, vectors = np.linalg.eigh(trial)
        nearest = (vectors * values.clip(0)) @ adjoint(vectors)
        if holds(with_free_part(nearest)):
            return True
        trial = trial + with_free_part(2 * nearest - trial) - nearest
    return False
