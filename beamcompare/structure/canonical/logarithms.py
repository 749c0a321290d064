"""The logarithm of a product as a sum of logarithms, as in a sum rate log(prod(1 + SINR)).

    log(a * b**e)  ->  log(a) + e log(b)

Each of a and b is proved positive: two negative factors have a product with a logarithm, but none
of their own.
"""

from ...spec.atoms import Atom, Index, Log, Multiply, Power, Reshape
from ...spec.expression import Expression
from ...spec.functions import log
from ...spec.problem import Problem
from .rewriting import holds, with_rule

_Factor = tuple[Expression, float]  # a base and its exponent


def with_logs_of_products_as_sums(problem: Problem) -> Problem:
    def rule(node: Expression) -> Expression | None:
        return _as_a_sum(node.args[0]) if isinstance(node, Log) and not node.shift else None

    return with_rule(problem, rule) if holds(problem, Log) else problem


def _as_a_sum(x: Expression) -> Expression | None:
    """ln x, if x is a product of positive factors."""
    factors = _factors(x, 1.0)
    # One quotient, total / rest, is a single rate, and `with_rates_as_ratios` reads it whole.
    numerators = [base for base, exponent in factors if base.variables and exponent > 0]
    if len(numerators) < 2 or not _is_positive(x):
        return None
    terms = [_log(base) if exponent == 1 else exponent * _log(base) for base, exponent in factors]
    return sum(terms[1:], terms[0])


def _is_positive(x: Expression) -> bool:
    """Whether x is proved positive, and so is each factor and each base of a power in it."""
    if isinstance(x, Multiply | Power):
        return all(map(_is_positive, x.args))
    return x.is_real and (x.low > 0 or _picks_from_positives(x))


def _picks_from_positives(x: Expression) -> bool:
    return isinstance(x, Index | Reshape) and _is_positive(x.args[0])


def _factors(x: Expression, exponent: float) -> list[_Factor]:
    """Bases and exponents whose product is x**`exponent`, provided that each base is positive."""
    if isinstance(x, Multiply):
        return [factor for arg in x.args for factor in _factors(arg, exponent)]
    if isinstance(x, Power):
        return _factors(x.args[0], exponent * x.exponent)
    return [(x, exponent)]


def _log(x: Expression) -> Expression:
    """ln x, taken before entries are picked, so that those of 1 + SINR are rates."""
    if isinstance(x, Atom) and _picks_from_positives(x):
        return x.rebuilt(_log(x.args[0]))
    terms = _as_a_sum(x)
    return log(x) if terms is None else terms
