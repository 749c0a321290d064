"""An objective read as one ratio, or as the worst of several."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.atoms import (
    Add,
    Arrangement,
    Extremum,
    Log,
    Multiply,
    Norm,
    Power,
    Reshape,
    Square,
    Sum,
)
from ...spec.expression import Constant, Expression
from ...spec.functions import flattened
from ...spec.graph import places as all_places
from ...spec.operators import shaped, square
from ...spec.problem import Problem
from ..entries import ONE, Entries, entries_in, is_linear
from .monomials import entries as entries_at
from .positive_sums import PositiveSums

_ROUNDING = 1e-15
_MAX_SQUARES = 5000  # in all denominators, beyond which a search over the level takes minutes

Rising = Callable[[float], float]


@dataclass(frozen=True, eq=False)
class Logarithm:
    """factor ln(shift + argument), entry by entry."""

    factor: float
    shift: int
    argument: Expression

    def at(self, argument: float) -> float:
        return self.factor * float(np.log1p(argument) if self.shift else np.log(argument))


def worst_of(core: Problem) -> tuple[Expression, Rising]:
    """Entries, and the rising function that takes the worst of them to the objective."""
    logarithm = _logarithm(entries_in(core), core.objective)
    if logarithm is not None and logarithm.factor < 0:
        raise Unsupported("the objective is no ratio")
    x = _unwrapped(logarithm.argument if logarithm else core.objective)
    while isinstance(x, Extremum) and x.side == core.sign:
        x = _unwrapped(x.args[0])
    outer: Rising = logarithm.at if logarithm else float
    lengths = [_unwrapped(part) for part in fraction(x) or ()]
    if lengths and all(isinstance(part, Norm) for part in lengths):  # |a| / |b|, in powers
        top, bottom = (flattened(square(part)) for part in lengths)
        return top / bottom, lambda ratio: outer(np.sqrt(ratio))
    if core.sense == "max" and (amplitudes := _in_amplitudes(x)) is not None:
        return amplitudes, lambda ratio: outer(np.square(np.maximum(ratio, 0.0)))
    return x, outer


def _in_amplitudes(x: Expression) -> Expression | None:
    """The root a / |u| of x = a^2 / |u|^2, as in the SINR of coherent joint transmission.

    Premises: all variables are real, each a is concave and never negative, and each u is affine.
    Then a >= t |u| is a convex condition, which a^2 >= t^2 |u|^2 is not proved to be.
    """
    if not all(v.is_real for v in x.variables) or (parts := fraction(x)) is None:
        return None
    signals, rest = (PositiveSums.of(part, all_places(part)) for part in parts)
    if signals is None or rest is None or signals.weights.shape[-1] != 1:
        return None
    if rest.weights.size > _MAX_SQUARES:
        return None
    a, u = signals.table(_amplitude, at_one=1.0), rest.table(_affine_root, at_one=1.0)
    if a is None or u is None or not (a.variables and u.variables):
        return None
    return flattened(a * np.sqrt(signals.weights)) / Norm(u * np.sqrt(rest.weights))


def _amplitude(term: Expression, at: Array) -> Expression | None:
    """a, if the term is a^2 for a concave a >= 0."""
    if isinstance(term, Square) and (a := term.args[0]).is_real and a.low >= 0 and a.concave:
        return entries_at(a, at)
    return None


def _affine_root(term: Expression, at: Array) -> Expression | None:
    """u, if the term is |u|^2 for an affine u."""
    is_square = isinstance(term, Square) and term.args[0].affine
    return entries_at(term.args[0], at) if is_square else None


def _unwrapped(x: Expression) -> Expression:
    """The same entries in the same order, without what only changes their shape."""
    while isinstance(x, Reshape | Sum | Extremum) and x.args[0].size == x.size:
        x = x.args[0]
    return x


def _logarithm(entries: Entries, x: Expression) -> Logarithm | None:
    """x as one logarithm, if each entry is c ln(a), or each is c ln(a) - c ln(b) + d.

    So a secrecy rate ln(1 + a) - ln(1 + b) is ln((1 + a) / (1 + b)).
    """
    if isinstance(x, Log):
        return Logarithm(1.0, x.shift, x.args[0]) if x.args[0].low >= -x.shift else None
    if isinstance(x, Extremum):
        if (inner := _logarithm(entries, x.args[0])) is None:
            return None
        side = x.side if inner.factor > 0 else -x.side
        return Logarithm(inner.factor, inner.shift, Extremum(inner.argument, side))
    if not is_linear(x):
        return None
    terms, weights, offset = _linear_map(entries, x)
    logarithms = [found for term in terms if (found := _logarithm(entries, term))]
    if not terms or len(logarithms) < len(terms):
        return None
    weights = weights * np.concatenate([np.full(e.argument.size, e.factor) for e in logarithms])
    used = np.count_nonzero(weights, axis=1)
    factor = float(weights[0, weights[0].nonzero()[0][0]]) if used[0] else 0.0
    alone = ((used == 1) & (weights.sum(axis=1) == factor) & (offset == 0)).all()
    if alone and len({each.shift for each in logarithms}) == 1:
        arguments = _picked([flattened(each.argument) for each in logarithms], weights.nonzero()[1])
        return Logarithm(factor, logarithms[0].shift, shaped(arguments, x.shape))
    factor = abs(factor)
    gains, losses = (np.abs(weights - c) < _ROUNDING * factor for c in (factor, -factor))
    if not ((used == 2) & (gains.sum(axis=1) == 1) & (losses.sum(axis=1) == 1)).all():
        return None
    totals = [flattened(each.shift + each.argument) for each in logarithms]
    top, bottom = (_picked(totals, flags.argmax(axis=1)) for flags in (gains, losses))
    return Logarithm(factor, 0, shaped(top * np.exp(offset / factor) / bottom, x.shape))


def _linear_map(entries: Entries, x: Expression) -> tuple[list[Expression], Array, Array]:
    """The nodes that x adds up, and (A, b) with x = A t + b, for all their entries t."""
    sums = entries.sums(x).merged()
    terms = [node for node, _, _ in entries.by_node(sums.ids[sums.ids != ONE])]
    numbers = np.concatenate([[ONE], *(entries.of(term).ravel() for term in terms)])
    table = np.zeros((len(sums), len(numbers)))
    table[sums.rows, np.searchsorted(numbers, sums.ids)] = sums.weights
    return terms, table[:, 1:], table[:, 0]


def _picked(vectors: list[Expression], places: Array) -> Expression:
    """Entries of the joined `vectors`, free of the curvature of those that give none."""
    sizes = [vector.size for vector in vectors]
    owners = np.repeat(np.arange(len(vectors)), sizes)
    needed = np.isin(owners, owners[places])
    joined = flattened([vectors[k] for k in np.unique(owners[places])])
    places = np.cumsum(needed)[places] - 1
    return joined if np.array_equal(places, np.arange(joined.size)) else joined[places]


def _is_one(x: Expression) -> bool:
    return isinstance(x, Constant) and x.low == x.high == 1


def fraction(x: Expression) -> tuple[Expression, Expression] | None:
    """(N, D) in the shape of x, with x = N / D entry by entry; None if x divides by no variable.

    `Entries.fractions` reads only a plain a / b. This also puts c + a / b, c (a / b) and 1 / b over
    one line, for any c, which takes products that the graph does not hold.
    """
    ones = Constant(np.ones(x.shape))
    if not x.is_real:
        return None
    if isinstance(x, Power) and x.exponent == -1:
        return ones, x.args[0]
    if (inner := _unwrapped(x)) is not x:
        found = fraction(inner)
        return found and (shaped(found[0], x.shape), shaped(found[1], x.shape))
    if not isinstance(x, Arrangement | Add | Multiply):
        return None
    parts = [fraction(arg) for arg in x.args]
    if not any(parts):
        return None
    if isinstance(x, Arrangement):  # beside ratios, any other entry is itself over 1
        whole = [p or (a, Constant(np.ones(a.shape))) for p, a in zip(parts, x.args, strict=True)]
        return x.rebuilt(*(top for top, _ in whole)), x.rebuilt(*(bottom for _, bottom in whole))
    for part, other, others_part in zip(parts, x.args[::-1], parts[::-1], strict=True):
        if part and not others_part:
            top, bottom = part
            if isinstance(x, Add):
                top = top + other * bottom
            else:
                top = other if _is_one(top) and other.shape == x.shape else top * other
            return top, bottom if bottom.shape == x.shape else bottom * ones
    return None
