"""The power (sum_m c_m sqrt(p_m))^2 of signals that add up in phase, which is concave in p."""

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import Power, Square
from ...spec.atoms.perspective import PowerPerspective
from ...spec.expression import Expression
from ...spec.functions import flattened
from ...spec.graph import ordered, places
from ...spec.operators import shaped
from .monomials import entries
from .positive_sums import PositiveSums

_MAX_ROOTS = 200  # in all sums, beyond which a search over a ratio's level takes minutes


def with_roots_multiplied_out(x: Expression) -> Expression | None:
    """(sum_m c_m sqrt(p_m))^2 in geometric means, if each c_m > 0 and each p_m >= 0 is concave."""
    if not (isinstance(x, Square) and x.args[0].is_real and any(map(_is_root, ordered(x)))):
        return None
    sums = PositiveSums.of(x.args[0], places(x))
    if sums is None or (radicands := sums.table(_radicand, at_one=1.0)) is None:
        return None
    if len(used := np.flatnonzero(sums.weights)) > _MAX_ROOTS:
        return None
    powers, rows = entries(radicands * sums.weights**2, used), used // sums.weights.shape[-1]
    while len(rows) > x.size:
        powers, rows = _combined_in_pairs(powers, rows)
    return shaped(powers, x.shape)


def _is_root(x: Expression) -> bool:
    return isinstance(x, Power) and x.exponent == 0.5


def _radicand(term: Expression, at: Array) -> Expression | None:
    if _is_root(term) and (p := term.args[0]).is_real and p.low >= 0 and p.concave:
        return entries(p, at)
    return None


def _combined_in_pairs(powers: Expression, rows: Array) -> tuple[Expression, Array]:
    """Neighbours a and b in one of the sorted `rows` as (sqrt a + sqrt b)^2 = a + b + 2 sqrt(a b).

    Also the row of each power that results. The last of an odd number stays as it is.
    """
    is_first = (np.arange(len(rows)) - np.searchsorted(rows, rows)) % 2 == 0
    has_next = np.r_[rows[1:] == rows[:-1], False]
    paired, alone = np.flatnonzero(is_first & has_next), np.flatnonzero(is_first & ~has_next)
    a, b = entries(powers, paired), entries(powers, paired + 1)
    parts = [a + b + 2 * PowerPerspective(a, b, 0.5).folded()]
    if len(alone):
        parts.append(entries(powers, alone))
    order = np.argsort(np.r_[paired, alone])
    return entries(flattened(parts), order), rows[is_first]
