"""How an expression changes when some signals are all scaled up by one factor t.

The *elasticity* of an entry is d ln |x| / d ln t: 1 for an amplitude, 2 for a power, and between 0
and 2 for an SINR.
"""

from collections.abc import Collection
from typing import NamedTuple

from .atoms import Add, Atom, Extremum, Heard, Log, MatMul, Multiply, Power, Square
from .channels import Cascade
from .expression import Expression
from .graph import ordered
from .variables import Covariance, Variable


class _Elasticity(NamedTuple):
    least: float
    most: float


_FIXED = _Elasticity(0, 0)


def always_gains_from_growth(gain: Expression, free: Collection[Variable]) -> bool:
    """Whether powers, SINRs or rates in `gain` rise, and none falls, as the `free` signals grow."""
    if any(v.is_real or v.mask is not None or v.ndim > 2 for v in gain.variables):
        return False
    known: dict[Expression, _Elasticity | None] = {}
    for node in ordered(gain) if free else ():
        if not any(variable in free for variable in node.variables):
            known[node] = _FIXED
        elif isinstance(node, Atom):
            inner = [each for arg in node.args if (each := known[arg])]
            known[node] = _elasticity(node, inner) if len(inner) == len(node.args) else None
        else:
            degree = 2 if isinstance(node, Covariance) else 1
            known[node] = None if node.is_real else _Elasticity(degree, degree)
    found = known.get(gain)
    return found is not None and gain.low >= 0 and found.least >= 0 < found.most


def _elasticity(atom: Atom, inner: list[_Elasticity]) -> _Elasticity | None:
    """The atom's elasticity, from those of its arguments; None if no rule tells it."""
    least, most = zip(*inner, strict=True)
    alike, powers = min(least) == max(most), all(arg.low >= 0 for arg in atom.args)
    if isinstance(atom, MatMul | Multiply) and not (
        atom.is_real or atom.curvature or _has_cascade(atom)
    ):
        return None  # of a product of signals, the search for a ray tells which factor is free
    if isinstance(atom, Multiply) or (isinstance(atom, MatMul) and (powers or least == most)):
        return _Elasticity(sum(least), sum(most))
    if isinstance(atom, Heard):
        return (
            _Elasticity(2 * least[0] + least[1], 2 * most[0] + most[1]) if least == most else None
        )
    if isinstance(atom, Square | Power):
        exponent = atom.exponent if isinstance(atom, Power) else 2
        return _Elasticity(*sorted((exponent * least[0], exponent * most[0])))
    if isinstance(atom, Log):
        return _Elasticity(min(0, *least), max(0, *most)) if atom.shift and powers else None
    if isinstance(atom, Cascade) and atom.Hd.any():
        return None
    if atom.curvature == "linear" or isinstance(atom, Extremum):
        # Numbers among the entries of a minimum would stop its growth.
        sums = isinstance(atom, Add) or _FIXED not in inner
        return _Elasticity(min(least), max(most)) if alike or (powers and sums) else None
    return None


def _has_cascade(x: Expression) -> bool:
    return any(isinstance(node, Cascade) for node in ordered(x))
