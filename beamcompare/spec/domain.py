"""Where an expression is defined."""

from .atoms import Elementwise, LogDet, Real, WorstRatio
from .definiteness import is_semidefinite
from .expression import Expression
from .graph import ordered


def doubtful_arguments(*outputs: Expression) -> list[Expression]:
    """The arguments of logarithms and roots that are not known to stay above zero."""
    return [
        node.args[0] - node.defined_from
        for node in ordered(*outputs)
        if isinstance(node, Elementwise) and node.args[0].is_real
        if node.args[0].low < node.defined_from
    ]


def is_defined_everywhere(x: Expression) -> bool:
    """Whether x is proved to have a value at every point, but for the poles of a quotient."""
    return not any(map(restricts, ordered(x)))


def restricts(node: Expression) -> bool:
    """Whether the node's own function has no value at some of the arguments that it may have."""
    if isinstance(node, LogDet):
        return not is_semidefinite(node.args[0])
    if isinstance(node, WorstRatio):
        return node.args[-1].low < 0
    if isinstance(node, Real):
        return node.assumed
    return isinstance(node, Elementwise) and node.restricts
