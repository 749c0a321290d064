"""The numerator and the denominator of an SINR, or of any other quotient."""

import numpy as np

from ..errors import InputError
from .atoms import Arrangement, Multiply, Power
from .expression import Constant, Expression


class _NoQuotient(InputError, AttributeError):
    pass


def parts(x: Expression) -> tuple[Expression, Expression]:
    """Both in the shape of x. Entries may have been picked from the quotient, and scaled."""
    if (found := _parts(x)) is None:
        raise _NoQuotient(
            f"{x!r} is no quotient; only a / b and a known channel's sinr have parts."
        )
    top, bottom = found
    return top.spelled("{}.numerator", x), bottom.spelled("{}.denominator", x)


def _parts(x: Expression) -> tuple[Expression, Expression] | None:
    if isinstance(x, Arrangement) and len(x.args) == 1 and (inner := _parts(x.args[0])):
        return x.rebuilt(inner[0]), x.rebuilt(inner[1])
    if not isinstance(x, Multiply):
        return None
    for top, factor in (x.args, x.args[::-1]):
        if isinstance(factor, Power) and factor.exponent == -1:
            return _spread(top, x), _spread(factor.args[0], x)
        if isinstance(factor, Constant) and (inner := _parts(top)):
            return inner[0] * factor, _spread(inner[1], x)
    signal, factor = x.args
    if isinstance(factor, Constant) and x.spelling and x.spelling.word == "sinr":
        return _spread(signal, x), _spread(1 / factor, x)  # no interference, so noise alone
    return None


def _spread(x: Expression, like: Expression) -> Expression:
    return x if x.shape == like.shape else x * np.ones(like.shape)
