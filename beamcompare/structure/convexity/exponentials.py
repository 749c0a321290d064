"""Logarithms of sums and products of exponentials: a geometric program in its convex form.

With powers p = exp(y), ln SINR_k = ln g_kk + y_k - ln(noise + sum_j g_kj exp(y_j)) is concave in y,
though the rules of its atoms see only a concave function of a convex one.
"""

import numpy as np
from scipy.special import logsumexp

from ...spec.arrays import Array
from ...spec.atoms import Atom, Exp, Log
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.graph import ordered, places
from ...spec.operators import shaped
from ..entries import is_linear
from .monomials import entries, monomial
from .positive_sums import PositiveSums


class LogSumExp(Atom):
    """ln sum_j exp(x_j) along the last axis, over the entries that are `used`: at least one."""

    curvature = "convex"

    def __init__(self, x: Expression, used: Array) -> None:
        self.used = used
        super().__init__(x.shape[:-1], True, x)

    def value(self, *args: Array) -> Array:
        return np.asarray(logsumexp(np.where(self.used, args[0], -np.inf), axis=-1))

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        shares = np.exp(np.where(self.used, args[0] - out[..., None], -np.inf))
        return np.asarray(slope[..., None] * shares)

    def direction(self, which: int) -> int:
        return 1

    def magnitude(self, out: Array, *sizes: Array) -> Array:
        # A relative error in the sum is an absolute one in its logarithm.
        return np.asarray(1 + np.abs(out) + np.where(self.used, sizes[0], 0).max(axis=-1))


def with_log_sum_exp(x: Expression) -> Expression | None:
    """A logarithm of exponentials in terms of their exponents, if it is then convex or concave."""
    if not (isinstance(x, Log) and any(isinstance(node, Exp) for node in ordered(x))):
        return None
    made = _logarithm(x.args[0] + 1.0 if x.shift else x.args[0], np.array(places(x)))
    return made if made is not None and (made.convex or made.concave) else None


def in_logarithms(constraint: Constraint) -> Constraint:
    """x against numbers t > 0, as ln x against ln t, if x is made of exponentials."""
    x, limit = constraint.left, constraint.right
    if not (x.is_real and isinstance(limit, Constant) and limit.is_real and limit.low > 0):
        return constraint
    if (made := with_log_sum_exp(Log(x, 0))) is None:
        return constraint
    return Constraint(made, constraint.sense, Constant(np.log(limit.array)))


def _logarithm(node: Expression, at: Array) -> Expression | None:
    """ln of the entries `at`, by ln(c u^a v^b) = ln c + a ln u + b ln v.

    Premises: c > 0, and each factor is a real exponential, or a positive sum of such products. So
    all are positive at every point, and no domain changes.
    """
    product = monomial(node, at, lambda _: False)
    if not ((product.coefficient > 0) & np.isfinite(product.coefficient)).all():
        return None
    total: Expression = Constant(np.asarray(np.log(product.coefficient)))
    for factor in product.factors:
        if isinstance(factor.node, Exp) and factor.node.is_real:
            each: Expression | None = entries(factor.node.args[0], factor.at)
        else:
            each = _logarithm_of_sum(factor.node, factor.at) if is_linear(factor.node) else None
        if each is None:
            return None
        total = total + factor.exponent * each
    return total


def _logarithm_of_sum(node: Expression, at: Array) -> Expression | None:
    """ln sum_j w_j u_j = ln sum_j exp(ln w_j + ln u_j), over the terms with w_j > 0."""
    if (sums := PositiveSums.of(node, at)) is None:
        return None
    if (logarithms := sums.table(_logarithm, at_one=0.0)) is None:
        return None
    used = sums.weights > 0
    exponents = logarithms + np.log(np.where(used, sums.weights, 1.0))
    is_one_term = used.shape[-1] == 1
    return shaped(exponents if is_one_term else LogSumExp(exponents, used).folded(), at.shape)
