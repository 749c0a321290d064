"""A bound for any problem whose channels depend on a surface, from a cap on each one's gain.

A receiver with the channel h(theta) has at most g ||w||^2 from a beam w, where g is a cap on
||h(theta)||^2. Each gets the surface to itself and no interference, and what the problem wants
weak is taken as zero. A problem in the beams' powers remains, and its bound holds.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import Unsupported
from ..spec.atoms import MatMul, Square
from ..spec.expression import Constant, Expression
from ..spec.printing import quoted
from ..spec.problem import Problem
from ..structure.canonical.core import canonical
from ..structure.loosening.constraints import without_bystanders
from ..structure.loosening.receivers import without_interference
from ..structure.once import read_once
from .broadcast.surfaces import gain_cap
from .checks import Proved, as_proved, checks, proven_bound
from .gains import GainCap


@dataclass(frozen=True, eq=False)
class GainCaps:
    """`caps` for each of `capped_rows` that is affine, and the capped problem's `certificate`."""

    caps: tuple[GainCap | None, ...]
    certificate: object


@checks(GainCaps)
def gain_caps_bound(core: Problem, evidence: GainCaps) -> Proved:
    """Premises: each power through the surface only helps or only hurts, once interference is
    left out. Limits on moduli hold each variable that the channels depend on."""
    return as_proved(proven_bound(capped(core, evidence.caps), evidence.certificate))


@read_once
def _tables(core: Problem) -> tuple[Problem, dict[Square, int]]:
    """The problem without interference, and the polarity of each |rows(theta) @ beams|^2 in it."""
    alone = canonical(without_interference(core, in_floors=True) or core)
    polarity = alone.polarities
    tables = {
        atom: polarity[atom]
        for atom in alone.tape.atoms
        if isinstance(atom, Square) and isinstance(product := atom.args[0], MatMul)
        if product.curvature is None and product.ndim == 2
    }
    for table in (table for table, sign in tables.items() if not sign):
        raise Unsupported(f"{quoted(table)} both helps and hurts, even without interference")
    if not any(sign < 0 for sign in tables.values()):
        raise Unsupported("needs powers that are received through a surface")
    return alone, tables


def capped_rows(core: Problem) -> list[Expression]:
    """The channel (1, M) of each receiver whose power the problem wants high."""
    rows = (table.args[0].args[0] for table, sign in _tables(core)[1].items() if sign < 0)
    return [each[k : k + 1] for each in rows for k in range(len(each))]


def capped(core: Problem, caps: tuple[GainCap | None, ...]) -> Problem:
    (alone, tables), rows = _tables(core), capped_rows(core)
    if len(caps) != len(rows):
        raise Unsupported("there must be a cap for each receiver")
    gains = (gain_cap(core, row, own) for row, own in zip(rows, caps, strict=True))
    swaps: dict[Expression, Expression] = {}
    for table, sign in tables.items():
        if sign < 0:
            highest = Constant(np.array([[next(gains)] for _ in range(len(table))]))
            swaps[table] = highest * Square(table.args[0].args[1]).sum(0)
        else:
            swaps[table] = Constant(np.zeros(table.shape))
    loose = alone.substituted(swaps)
    if not loose.objective.variables:
        raise Unsupported("nothing is left of the objective")
    return without_bystanders(loose)
