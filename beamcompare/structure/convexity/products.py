"""Products and quotients that are convex or concave as a whole, as atoms that say so.

B log2(1 + c / B) is a product of two functions of B, and the rules of its atoms prove nothing of
it. As a perspective it is concave. Each rule here gives an expression that equals the product
at each feasible point where that has a value, or None if it does not apply.
"""

from dataclasses import replace

import numpy as np

from ...spec.atoms import Add, Exp, Log, MatMul, Multiply, Norm, Power, Real, Sum
from ...spec.atoms.perspective import ExpPerspective, LogPerspective, PowerPerspective
from ...spec.definiteness import is_semidefinite
from ...spec.expression import Constant, Expression
from ...spec.functions import concatenate
from ...spec.graph import ordered, places, rewrite
from ...spec.operators import shaped
from .exponentials import with_log_sum_exp
from .inverses import with_matrix_fraction, with_sign_of_complement
from .monomials import Factor, IsWhole, Monomial, entries, monomial, summands, terms
from .roots import with_roots_multiplied_out
from .signs import LinearLimits


class Products:
    """The rules, for a problem with these `limits`. Nodes that are to be lifted stay whole."""

    def __init__(self, limits: LinearLimits, is_lifted: IsWhole) -> None:
        self._limits, self._is_lifted = limits, is_lifted
        self._made: dict[Expression, Expression] = {}
        self._rates: set[Expression] = set()

    def recognised(self, x: Expression) -> Expression:
        """`x` with an atom for each known product."""
        return rewrite([x], self._made, self._replaced)[0]

    def _is_whole(self, node: Expression) -> bool:
        """A rate is of use only in one piece, as in the delay 1 / (B log(1 + c / B))."""
        return node in self._rates or self._is_lifted(node)

    def _replaced(self, old: Expression, new: Expression) -> Expression:
        if not (old.convex or old.concave or self._is_lifted(old)):
            made = self._product(old)
            if made and any(isinstance(n, LogPerspective | ExpPerspective) for n in ordered(made)):
                self._rates.add(old)
            made = made or with_matrix_fraction(new) or with_sign_of_complement(new)
            made = made or with_log_sum_exp(new) or with_roots_multiplied_out(new)
            new = new if made is None else made.spelled("{}", old)
        self._made[old] = new
        return new

    def _product(self, x: Expression) -> Expression | None:
        if not (x.is_real and all(arg.variables for arg in x.args)):
            return None
        if isinstance(x, MatMul):
            a, b = x.args
            if x.shape[-2:] != (1, 1):
                return None
            a, b = (shaped(side, (*side.shape[:-2], a.shape[-1])) for side in (a, b))
            each = self._product(Multiply((*x.shape[:-2], a.shape[-1]), a, b))
            return each and shaped(each.sum(-1), x.shape)
        if not isinstance(x, Multiply | Power):
            return None
        product = monomial(x, np.array(places(x)), self._is_whole)
        if isinstance(x, Power) and len(product.factors) < 2:
            return self._length(x.args[0]) if x.exponent == 0.5 else None
        return self._built(product)

    def _length(self, squares: Expression) -> Expression | None:
        """sqrt(c |x|^2 + ... + d) as the length of (sqrt(c) x, ..., sqrt(d)), as in a distance."""
        parts: list[Expression] = []
        pending = [monomial(squares, np.arange(squares.size), self._is_whole)]
        while pending:
            term = pending.pop()
            if len(term.factors) > 1 or (term.coefficient < 0).any():
                return None
            root = Constant(np.sqrt(term.coefficient))
            if not term.factors:
                parts.append(root)
                continue
            (factor,) = term.factors
            rest, opens = term.without(factor), factor.exponent == 1 and not factor.modulus
            if factor.exponent == 2:
                parts.append(root * entries(self.recognised(factor.node), factor.at))
            elif opens and isinstance(factor.node, Add):
                pending += [rest * each for each in terms(factor, self._is_whole)]
            elif opens and isinstance(factor.node, Sum):
                each = summands(factor, self._is_whole)
                pending.append(rest.repeated(each.coefficient.shape[-1]) * each)
            else:
                return None
        rows = [shaped(part, (squares.size, part.size // squares.size)) for part in parts]
        return shaped(Norm(concatenate(rows, axis=1)), squares.shape)

    def _built(self, product: Monomial) -> Expression | None:
        """The first rule's answer."""
        if not product.factors:
            return Constant(np.asarray(product.coefficient))
        rules = (
            self._single_power,
            self._time_share,
            self._power_over_power,
            self._geometric_mean,
            self._difference_of_logs,
            self._term_by_term,
            self._over_a_sum,
        )
        unit = replace(product, coefficient=np.ones(np.shape(product.coefficient)))
        made = next(filter(None, (rule(unit) for rule in rules)), None)
        return made and Constant(np.asarray(product.coefficient)) * made

    def _base(self, factor: Factor) -> Expression:
        return replace(factor, node=self.recognised(factor.node)).base

    def _positive_base(self, factor: Factor) -> Expression | None:
        """The base, if it is proved never to be negative: a power may be written as a trace."""
        base = self._base(factor)
        if base.low >= 0:
            return base
        proved = base.size == 1 and is_semidefinite(shaped(factor.base, (1, 1)))
        return Real(base, nonnegative=True) if proved else None

    def _single_power(self, product: Monomial) -> Expression | None:
        """x^a, as in x sqrt(x) or t (c / t)."""
        if len(product.factors) > 1:
            return None
        return _raised(self._base(product.factors[0]), product.factors[0].exponent)

    def _time_share(self, product: Monomial) -> Expression | None:
        """t g(u) as the perspective t g(s / t) with s = t u, for a logarithm or exponential g.

        Failing that, t ln(u) is -t ln(s / t) with s = t / u, as in x ln x and x ln(x / y).
        """
        if len(product.factors) != 2 or any(f.exponent != 1 or f.modulus for f in product.factors):
            return None
        for share, curve in (product.factors, product.factors[::-1]):
            g = curve.node
            if not isinstance(g, Log | Exp) or isinstance(share.node, Log | Exp):
                continue
            u, t = monomial(g.args[0], curve.at, self._is_whole), self._base(share)
            proved = self._positive_base(share) is not None or self._limits.keep_nonnegative(t)
            if isinstance(g, Log) and not g.shift and (u.coefficient > 0).all():
                over = Monomial.of(share) * u.raised(-1)
                cancels = len(over.factors) < len(u.factors)
                # x ln(c x) has no value unless x is positive.
                if cancels and (proved or not over.factors) and (s := self._built(over)):
                    return -LogPerspective(t, s, 0)
            if proved and (s := self._built(Monomial.of(share) * u)):
                return LogPerspective(t, s, g.shift) if isinstance(g, Log) else _times_exp(t, s)
        return None

    def _power_over_power(self, product: Monomial) -> Expression | None:
        """x^a / y^b with a >= b + 1, as the perspective s^(b + 1) / y^b with s = x^(a / (b + 1)).

        Several divisors count as their geometric mean.
        """
        above = [f for f in product.factors if f.exponent > 0]
        below = [f.raised(-1) for f in product.factors if f.exponent < 0]
        exponent = 1 + sum(f.exponent for f in below)
        if len(above) != 1 or above[0].exponent < exponent:
            return None
        x, y = self._positive_base(above[0]), self._mean(below)
        return x and y and PowerPerspective(y, _raised(x, above[0].exponent / exponent), exponent)

    def _geometric_mean(self, product: Monomial) -> Expression | None:
        """x^a y^b as m^(a + b), for the weighted geometric mean m: sqrt(x y), or 1 / (x y)."""
        exponents = np.array([f.exponent for f in product.factors])
        total = float(exponents.sum().round(12))
        if not ((exponents < 0).all() or ((exponents > 0).all() and total <= 1)):
            return None
        mean = self._mean(list(product.factors))
        return mean and _raised(mean, total)

    def _mean(self, factors: list[Factor]) -> Expression | None:
        """The geometric mean of the bases, with their exponents as weights."""
        mean, weight = self._positive_base(factors[0]), factors[0].exponent
        for factor in factors[1:]:
            base, weight = self._positive_base(factor), weight + factor.exponent
            mean = mean and base and PowerPerspective(mean, base, factor.exponent / weight)
        return mean

    def _difference_of_logs(self, product: Monomial) -> Expression | None:
        """t (ln a - ln b) as t ln(a / b), for b >= 0."""
        sums = [f for f in product.factors if isinstance(f.node, Add) and not f.node.affine]
        if len(sums) != 1 or sums[0].exponent != 1 or sums[0].modulus:
            return None
        pair = sorted(terms(sums[0], self._is_whole), key=lambda term: term.coefficient.max())
        if len(pair) != 2 or not np.array_equal(pair[0].coefficient, -pair[1].coefficient):
            return None
        arguments = []
        for term in pair:
            if len(term.factors) != 1 or (log := term.factors[0]).exponent != 1 or log.modulus:
                return None
            if not isinstance(log.node, Log):
                return None
            arguments.append(entries(log.node.args[0], log.at) + log.node.shift)
        b, a = arguments
        ratio = Factor(Log(a / b), np.array(places(a)))
        rest = product.without(sums[0]) * Monomial(pair[1].coefficient, (ratio,))
        return self._built(rest) if b.low >= 0 else None

    def _term_by_term(self, product: Monomial) -> Expression | None:
        """m (a + b) as m a + m b, if a rule takes each: t (2^(r / t) - 1), or |x|^2 / y."""
        sums = [f for f in product.factors if isinstance(f.node, Add | Sum) and f.exponent == 1]
        if not sums:
            return None
        # In (1 - t) (2^(r / (1 - t)) - 1), the first factor is the share, and must stay whole.
        factor = max(sums, key=lambda f: f.node.degree)
        rest = product.without(factor)
        if factor.modulus or self._is_whole(factor.node):
            return None
        if isinstance(factor.node, Sum):
            each = summands(factor, self._is_whole)
            made = self._built(rest.repeated(each.coefficient.shape[-1]) * each)
            return made and made.sum(-1)
        total: Expression = Constant(np.zeros(()))
        for term in terms(factor, self._is_whole):
            if (made := self._built(rest * term)) is None:
                return None
            total = total + made
        return total

    def _over_a_sum(self, product: Monomial) -> Expression | None:
        """c / (a c - |b|^2) as 1 / (a - |b|^2 / c): a Cramer-Rao bound over a determinant."""
        if sorted(f.exponent for f in product.factors) != [-1, 1]:
            return None
        below, above = sorted(product.factors, key=lambda f: f.exponent)
        if not (
            isinstance(below.node, Add) and below.node.degree == 2 * above.node.degree < np.inf
        ):
            return None
        # The quotient is lost where c = 0, so c must be proved to bring the divisor to 0 with it.
        inverse = self._term_by_term(Monomial.of(below.raised(-1), above.raised(-1)))
        complement = inverse and with_sign_of_complement(inverse)
        return complement and Power(complement, -1.0)


def _raised(x: Expression, exponent: float) -> Expression:
    return x if exponent == 1 else Power(x, exponent)


def _times_exp(t: Expression, s: Expression) -> Expression:
    return ExpPerspective(t, s) + t
