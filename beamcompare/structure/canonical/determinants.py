"""Each logdet of signals and noise as ln det(I + Gram matrices), or ln det(I + S^H N^-1 S).

logdet(N + H^H W W^H H)       ->  logdet(N) + logdet(I + gram(N^-1/2 H^H W))
logdet(I + inv(N) @ S @ S.H)  ->  logdet(I + S^H N^-1 S),  as det(I + A B) = det(I + B A)
"""

from dataclasses import dataclass, field

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import (
    Add,
    Arrangement,
    Gram,
    Inverse,
    Log,
    LogDet,
    MatMul,
    MatrixRatio,
    Multiply,
    Real,
    Reshape,
    Sum,
)
from ...spec.atoms.arrangement import Transpose
from ...spec.expression import Constant, Expression
from ...spec.identities import is_hermitian
from ...spec.operators import padded, shaped
from ...spec.problem import Problem
from ..receptions import is_noise
from .products import Congruence, chain, product, root_of
from .rewriting import with_rule


@dataclass(frozen=True, eq=False)
class CovarianceSum:
    """`constant` + the sum of c A A^H over the `terms` (c, A). Each c has a number per matrix."""

    constant: Array
    terms: list[tuple[Array, Expression]] = field(default_factory=list)

    @classmethod
    def of(cls, X: Expression) -> "CovarianceSum | None":
        if isinstance(X, Constant):
            return cls(X.array)
        if isinstance(X, Add) and all(arg.shape[-2:] == X.shape[-2:] for arg in X.args):
            a, b = map(cls.of, X.args)
            return cls(a.constant + b.constant, a.terms + b.terms) if a and b else None
        for c, Y in (X.args, X.args[::-1]) if isinstance(X, Multiply) else ():
            if isinstance(c, Constant) and c.is_real and c.shape[-2:] == (1, 1):
                inner = cls.of(Y)
                return inner and inner._scaled(c.array)
        if isinstance(X, Reshape) and X.shape == padded(X.args[0], X.ndim).shape:
            return cls.of(X.args[0])
        if isinstance(X, Sum) and X.axes == (1,) and X.ndim == 2:
            inner = cls.of(X.args[0])
            return inner and inner._summed(len(X.args[0]))
        form = Congruence.of(X) if isinstance(X, MatMul | Gram) else None
        return cls._through(form) if form else None

    @classmethod
    def _through(cls, form: Congruence) -> "CovarianceSum | None":
        A, none = form.outer, np.zeros((form.outer.shape[-2],) * 2)
        if form.middle is None:
            return cls(none, [(np.ones((1, 1)), A)])
        if (root := root_of(form.middle)) is not None:
            return cls(none, [(np.ones((1, 1)), A @ root)])
        if not (inner := cls.of(form.middle)) or inner.constant.any():
            return None
        return cls(none, [(c, A @ B) for c, B in inner.terms])

    def _scaled(self, c: Array) -> "CovarianceSum":
        return CovarianceSum(c * self.constant, [(c * own, A) for own, A in self.terms])

    def _summed(self, count: int) -> "CovarianceSum | None":
        """The sum over a stack, with the signals side by side."""
        if not all(A.shape[:-2] == (count,) and c.min() >= 0 for c, A in self.terms):
            return None
        beside = (Transpose(A * np.sqrt(c), (1, 0, 2)) for c, A in self.terms)
        constant = np.broadcast_to(self.constant, (count, *self.constant.shape[-2:])).sum(axis=0)
        return CovarianceSum(constant, [(np.ones((1, 1)), A.reshape(len(A), -1)) for A in beside])

    def expression(self) -> Expression:
        parts = [Gram(A) if (c == 1).all() else Gram(A) * c for c, A in self.terms]
        total = sum(parts[1:], parts[0])
        return total + self.constant if self.constant.any() else total


def with_determinants_of_grams(problem: Problem) -> Problem:
    def rule(node: Expression) -> Expression | None:
        if isinstance(node, Log) and node.shift and node.size == 1:
            return _after_mmse(node)
        return _of_grams(node) if isinstance(node, LogDet) else None

    return with_rule(problem, rule)


def _after_mmse(node: Log) -> Expression | None:
    """ln(1 + s^H N^-1 s), the rate of one stream behind the best filter."""
    x = node.args[0]
    while isinstance(x, Real | Arrangement) and x.args[0].size == 1:
        x = x.args[0]
    found = any(isinstance(factor, Inverse) for factor in chain(x)) and _with_a_middle(x)
    return shaped(found, node.shape) if found else None


def _of_grams(node: LogDet) -> Expression | None:
    (X,) = node.args
    if node.shift and isinstance(X, MatrixRatio):
        if isinstance(X.args[1], Add) and isinstance(X.args[1].args[1], Constant):
            return None
        noise = CovarianceSum.of(X.args[1])
        N = padded(noise.expression(), X.ndim) if noise and noise.terms else X.args[1]
        return node.rebuilt(X.rebuilt(X.args[0], N)) if N.shape == X.args[1].shape else None
    if node.shift and _is_plain(X):
        return None
    found = _over_white_noise(X, node.shift)
    factors = chain(X) if node.shift else []
    for k in range(len(factors) if len(factors) > 1 else 0):
        found = found or _with_a_middle(product(factors[k:] + factors[:k]))
    if node.shift and not found:
        found = _of_the_error(X)
    return found if found and found.shape == node.shape else None


def _is_plain(X: Expression) -> bool:
    """Whether X is as `mimo_rate` makes it."""
    if isinstance(X, Multiply) and isinstance(X.args[1], Constant):
        X = X.args[0]
    return isinstance(X, Gram)


def _over_white_noise(X: Expression, shift: int) -> Expression | None:
    if not (found := CovarianceSum.of(X)) or not found.terms:
        return None
    identity = np.eye(X.shape[-1])
    noise = found.constant + shift * identity
    if not all(map(is_noise, noise.reshape(-1, *identity.shape))):
        return None
    power = noise[..., :1, :1].real
    if (noise == power * identity).all():
        terms = [(c / power, A) for c, A in found.terms]
    else:
        whitener = np.linalg.inv(np.linalg.cholesky(noise))
        terms = [(c, Constant(whitener) @ A) for c, A in found.terms]
    nats = LogDet(CovarianceSum(0 * identity, terms).expression(), 1, True)
    rate = Real(nats, nonnegative=all(c.min() >= 0 for c, _ in terms))
    return rate + Constant(np.asarray(np.linalg.slogdet(noise).logabsdet))


def _with_a_middle(X: Expression) -> Expression | None:
    """ln det(I + X), if X is S^H N^-1 S, or some Gram matrices."""
    if not (form := Congruence.of(X)):
        return None
    if not isinstance(form.middle, Inverse):
        return _over_white_noise(X, 1)
    (N,), S = form.middle.args, form.outer.H
    if not ((noise := CovarianceSum.of(N)) and noise.terms and is_hermitian(N)):
        return None
    N = padded(noise.expression(), S.ndim)
    return LogDet(MatrixRatio(S, N), 1, True) if N.shape[:-2] == S.shape[:-2] else None


def _of_the_error(X: Expression) -> Expression | None:
    """ln det(I - S^H T^-1 S) = ln det(T - S S^H) - ln det(T), for the least error matrix."""
    form = Congruence.of(-X) if any(isinstance(factor, Inverse) for factor in chain(X)) else None
    if not (form and isinstance(form.middle, Inverse)):
        return None
    (total,) = form.middle.args
    rest, whole = (_over_white_noise(T, 0) for T in (total - Gram(form.outer.H), total))
    return rest - whole if rest and whole else None
