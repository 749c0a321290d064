"""A floor on an amplitude less its margin for channel errors, as a floor on the worst power.

Over the errors ||d|| <= e, the least |(h + d)^H w| is max(|h^H w| - e ||w||, 0). So for c > 0:

    |h^H w| - e ||w|| >= c  ->  received(uncertain(h, e), w) >= c^2

The S-lemma makes the second convex in w w^H.
"""

from collections.abc import Mapping

import numpy as np

from ...spec.arrays import Array
from ...spec.atoms import Norm
from ...spec.channels import uncertain
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.functions import concatenate
from ...spec.graph import Tape, entries_of, ordered
from ...spec.identities import is_zero
from ...spec.operators import shaped
from ...spec.polarity import at_worst
from ...spec.problem import Problem
from ...spec.radio import received
from ...spec.variables import Covariance
from ..entries import ONE, Entries, entries_in, is_linear

_MORE_IS_BETTER = -1  # the polarity of a side that is held above a floor


def with_margins_as_worst_cases(problem: Problem) -> Problem:
    floors: dict[str, Constraint] = {}
    for name, c in problem.constraints.items():
        if (
            _may_hold_a_margin(c)
            and (found := _on_worst_powers(entries_in(problem), c)) is not None
        ):
            floors[name] = found
    return problem.with_constraints(problem.constraints | floors) if floors else problem


def _may_hold_a_margin(c: Constraint) -> bool:
    if c.sense == "==" or not (c.left.is_real and c.right.is_real):
        return False
    return sum(isinstance(x, Norm) for x in ordered(c.left, c.right, opens=is_linear)) > 1


def _on_worst_powers(entries: Entries, c: Constraint) -> Constraint | None:
    powers, floors = [], []
    for row in entries.excesses(c):
        if (found := _worst_power(entries, row)) is None:
            return None
        powers.append(found[0])
        floors.append(found[1])
    return Constraint(concatenate(powers), ">=", Constant(np.array(floors)))


def _worst_power(entries: Entries, row: Mapping[int, float]) -> tuple[Expression, float] | None:
    """The worst power and c^2, if the row is a positive multiple of c + e ||w|| - |h^H w|."""
    terms = sorted((weight, number) for number, weight in row.items() if weight and number != ONE)
    if len(terms) != 2 or not (terms[0][0] < 0 < terms[1][0] and row.get(ONE, 0.0) > 0):
        return None
    (loss, amplitude), (margin, length) = terms
    y, w = _under_the_norm(entries, amplitude), _under_the_norm(entries, length)
    if y is None or w is None or y.size != 1 or (h := _channel(y, w)) is None:
        return None
    power = received(uncertain(h[:, None], margin / -loss), w)
    return shaped(at_worst(power, _MORE_IS_BETTER, "a margin"), (1,)), (row[ONE] / loss) ** 2


def _under_the_norm(entries: Entries, number: int) -> Expression | None:
    """The vector whose length the entry is, if it is one."""
    node, place = entries.at(number)
    if not isinstance(node, Norm):
        return None
    (x,) = node.args
    return (
        shaped(x, (x.shape[-1],)) if node.size == 1 else shaped(x, (node.size, x.shape[-1]))[place]
    )


def _channel(y: Expression, w: Expression) -> Array | None:
    """h, if w is entries of a complex variable, and y is proved to be h^H w or its conjugate."""
    W, places = entries_of(w) or (None, np.zeros(0, int))
    if W is None or W.is_real or isinstance(W, Covariance) or y.variables != (W,) or not y.affine:
        return None
    alone = np.zeros((w.size, W.size), complex)
    alone[np.arange(w.size), places] = 1
    row = Tape(y).run({W.name: alone.reshape(-1, *W.shape)})[y].ravel()
    for amplitude, h in ((y, row.conj()), (y.conj(), row)):
        if h.any() and is_zero(amplitude - Constant(h.conj()) @ w):
            return np.asarray(h)
    return None
