"""An objective read as one ratio, or as the worst of several."""

from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...spec.atoms import Add, Arrangement, Extremum, Log, Multiply, Power, Reshape, Sum, WorstRatio
from ...spec.expression import Constant, Expression
from ...spec.operators import shaped
from ...spec.problem import Problem


@dataclass(frozen=True, eq=False)
class Logarithm:
    """factor ln(shift + argument), entry by entry."""

    factor: float
    shift: int
    argument: Expression


def worst_of(core: Problem) -> tuple[Expression, Logarithm | None]:
    """The entries whose worst is the objective, and the rising logarithm around it, if any."""
    logarithm = _logarithm(core.objective)
    if logarithm is not None and logarithm.factor < 0:
        raise Unsupported("the objective is no ratio")
    x = _unwrapped(logarithm.argument if logarithm else core.objective)
    while isinstance(x, Extremum) and x.side == core.sign:
        x = _unwrapped(x.args[0])
    return x, logarithm


def _unwrapped(x: Expression) -> Expression:
    """The same entries in the same order, without what only changes their shape."""
    while isinstance(x, Reshape | Sum | Extremum) and x.args[0].size == x.size:
        x = x.args[0]
    return x


def _logarithm(x: Expression) -> Logarithm | None:
    """x as one logarithm. A secrecy rate ln(1 + a) - ln(1 + b) is ln((1 + a) / (1 + b))."""
    if isinstance(x, Log):
        return Logarithm(1.0, x.shift, x.args[0]) if x.args[0].low >= -x.shift else None
    if isinstance(x, Multiply):
        for number, rest in (x.args, x.args[::-1]):
            is_one_number = isinstance(number, Constant) and number.low == number.high != 0
            if is_one_number and rest.shape == x.shape and (inner := _logarithm(rest)):
                return Logarithm(number.low * inner.factor, inner.shift, inner.argument)
    elif isinstance(x, Add):
        first, second = map(_logarithm, x.args)
        if first and second and first.factor == -second.factor:
            gain, loss = (first, second) if first.factor > 0 else (second, first)
            ratio = (gain.shift + gain.argument) / (loss.shift + loss.argument)
            return Logarithm(gain.factor, 0, ratio) if ratio.shape == x.shape else None
    elif len(x.args) == 1 and (inner := _logarithm(x.args[0])):
        if isinstance(x, Extremum):
            side = x.side if inner.factor > 0 else -x.side
            return Logarithm(inner.factor, inner.shift, Extremum(inner.argument, side))
        if isinstance(x, Arrangement) or (isinstance(x, Sum) and x.size == x.args[0].size):
            return Logarithm(inner.factor, inner.shift, x.rebuilt(inner.argument))
    return None


def fraction(x: Expression) -> tuple[Expression, Expression] | None:
    """(N, D) in the shape of x, with x = N / D entry by entry; None if x divides by no variable."""
    ones = Constant(np.ones(x.shape))
    if not x.is_real or isinstance(x, WorstRatio):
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
            top = top * other if isinstance(x, Multiply) else top + other * bottom
            return top, bottom if bottom.shape == x.shape else bottom * ones
    return None
