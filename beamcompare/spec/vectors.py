"""The one exception to NumPy's broadcasting.

MATLAB's files hold every vector as a row or a column. Beside a plain vector of powers or SINRs,
where an outer product is never meant, such numbers are read as a vector too.
"""

from .atoms import Add, Arrangement, Elementwise, Extremum, Log, MatMul, Multiply, Power, Real, Sum
from .expression import Constant, Expression
from .graph import ordered

_WORDS = ("power", "antenna_power", "received", "sinr")


def is_list(x: Expression) -> bool:
    """Whether x is a row or a column of real numbers, alone or with one power for all of them."""
    if not (x.is_real and x.ndim > 1 and x.size == max(x.shape)):
        return False
    if isinstance(x, Add | Multiply):
        return any(is_list(a) and b.size == 1 and is_of_powers(x) for a, b in _both_ways(x))
    return isinstance(x, Constant)


def is_of_powers(x: Expression, any_function: bool = False) -> bool:
    """Whether the entries of x are powers, SINRs or their logarithms, as rates and decibels are.

    They may be picked, weighted, added and divided; and with `any_function`, put through any curve.
    """
    plain: dict[Expression, bool] = {}
    for node in ordered(x, opens=lambda node: node.is_real and not _is_word(node)):
        if not (node.is_real and node.args) or _is_word(node):
            plain[node] = _is_word(node)
        elif isinstance(node, Add | Multiply):
            # A total power that scales some other vector does not make powers of its entries.
            plain[node] = any(
                plain[a] and (a.size == node.size or not b.variables) for a, b in _both_ways(node)
            )
        else:
            divides = isinstance(node, Power) and node.exponent == -1
            keeps = divides or isinstance(node, Arrangement | Extremum | Log | MatMul | Real | Sum)
            keeps |= any_function and isinstance(node, Elementwise)
            plain[node] = keeps and any(plain[arg] for arg in node.args)
    return plain[x]


def _is_word(node: Expression) -> bool:
    return node.spelling is not None and node.spelling.word in _WORDS


def _both_ways(node: Expression) -> tuple[tuple[Expression, ...], ...]:
    return node.args, node.args[::-1]
