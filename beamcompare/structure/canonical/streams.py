"""A MIMO link in its covariance H W W^H H^H, where it was written in W^H H^H H W.

For X = H W, with n receive antennas and d streams, X^H X and X X^H have the same eigenvalues but
for zeros. With s > 0 and c >= 0:

    logdet(I + c X^H X)         ->  logdet(I + c X X^H)
    trace(inv(s I + c X^H X))   ->  trace(inv(s I + c X X^H)) + (d - n) / s

Both need d >= n. With fewer streams, a relaxation in W W^H would forget how few there are.
"""

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import Gram, Index, InverseDiagonal, LogDet, Multiply, Sum
from ...spec.expression import Constant, Expression
from ...spec.graph import entries_of, picks_from
from ...spec.problem import Problem
from ...spec.variables import Covariance
from .determinants import CovarianceSum
from .products import chain, product
from .rewriting import holds, with_rule


def with_links_in_covariances(problem: Problem) -> Problem:
    def rule(node: Expression) -> Expression | None:
        if isinstance(node, LogDet) and node.shift:
            return _rate(node)
        return _total_error(node) if isinstance(node, Sum) else None

    return with_rule(problem, rule) if holds(problem, LogDet, InverseDiagonal) else problem


def _rate(node: LogDet) -> Expression | None:
    """ln det(I + c X^H X) = ln det(I + c X X^H)."""
    found = _turned(node.args[0])
    if found is None or found[0].any():
        return None
    rate = LogDet(found[1], 1, True)
    return rate if rate.shape == node.shape else None


def _total_error(node: Sum) -> Expression | None:
    """tr (s I + c X^H X)^-1 = tr (s I + c X X^H)^-1 + (d - n) / s."""
    (picked,) = node.args
    if not (isinstance(picked, Index) and node.axes == (picked.ndim,)):
        return None
    errors, places = picks_from(picked)
    if not (isinstance(errors, InverseDiagonal) and errors.shape == picked.shape):
        return None
    if (places.ravel() != np.arange(errors.size)).any() or not (found := _turned(errors.args[0])):
        return None
    noise, covariance = found
    s, d, n = noise.flat[0].real, errors.shape[-1], covariance.shape[-1]
    if not (s > 0 and (noise == s * np.eye(d)).all()):
        return None
    total = InverseDiagonal(covariance + s * np.eye(n)).sum(-1)
    if total.shape != node.shape:
        return None
    return total + (d - n) / s if d > n else total


def _turned(M: Expression) -> tuple[Array, Expression] | None:
    """(C, c X X^H), if M is C + c X^H X, and X ends in beams and has no more rows than columns.

    Where X^H ends in beams too, M is already a covariance, and stays.
    """
    if not (found := CovarianceSum.of(M)) or len(found.terms) != 1:
        return None
    ((c, A),) = found.terms
    sizes, factors = zip(*map(_unscaled, chain(A)), strict=True)
    stages = [factor.H for factor in reversed(factors)]
    if c.min() < 0 or _are_beams(factors[-1]) or not _are_beams(stages[-1]):
        return None
    X = product(_with_fewest_rows(stages))
    if X.shape[-2] > X.shape[-1]:
        return None
    return found.constant, Gram(X) * (c * np.prod(sizes) ** 2)


def _unscaled(factor: Expression) -> tuple[float, Expression]:
    """(|a|, Y), if the factor is one number a times Y; else (1, factor)."""
    for a, Y in (factor.args, factor.args[::-1]) if isinstance(factor, Multiply) else ():
        if isinstance(a, Constant) and a.size == 1 and Y.shape == factor.shape:
            size, inner = _unscaled(Y)
            return abs(a.array.item()) * size, inner
    return 1.0, factor


def _are_beams(factor: Expression) -> bool:
    """Whether each column of the factor is taken from one column of a variable."""
    W, places = entries_of(factor) or (None, np.zeros(0))
    if W is None or isinstance(W, Covariance):
        return False
    column = places.reshape(factor.shape) % W.columns
    return bool((column == column[..., :1, :]).all())


def _with_fewest_rows(stages: list[Expression]) -> list[Expression]:
    """The stages, with R in place of a tall channel H = Q R at their front: H^H H = R^H R."""
    count = next(k for k, stage in enumerate(stages) if stage.variables)
    H = product(stages[:count]) if count else None
    if not (isinstance(H, Constant) and H.shape[-2] > H.shape[-1]):
        return stages
    return [Constant(np.linalg.qr(H.array).R), *stages[count:]]
