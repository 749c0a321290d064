"""A bound for any problem whose channels depend on a surface, from a cap on each one's gain.

A receiver with the channel h(theta) has at most g ||w||^2 from a beam w, where g is a cap on
||h(theta)||^2. Each gets the surface to itself and no interference, and what the problem wants
weak is taken as zero. A problem in the beams' powers remains, and its bound holds.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import Unsupported
from ..spec.atoms import MatMul, Square
from ..spec.expression import Constant, Expression
from ..spec.graph import entries_of
from ..spec.operators import shaped, unshaped
from ..spec.printing import quoted
from ..spec.problem import Problem
from ..structure.canonical.core import canonical
from ..structure.entries import entries_in
from ..structure.loosening.constraints import without_bystanders
from ..structure.loosening.receivers import without_interference
from ..structure.once import read_once
from ..structure.surfaces import moduli_in
from .broadcast.surfaces import gain_cap
from .checks import Proved, as_proved, checks, proven_bound
from .gains import GainCap

_ONE_BEAM = Constant(np.ones((1, 1)))


@dataclass(frozen=True, eq=False)
class GainCaps:
    """`caps` for each of `capped_rows` that is affine, and the capped problem's `certificate`."""

    caps: tuple[GainCap | None, ...]
    certificate: object


class Table(NamedTuple):
    """The powers |`rows` @ `beams`|^2, and their `polarity`: -1 if more is better, 1 if less."""

    rows: Expression
    beams: Expression
    polarity: int


@checks(GainCaps)
def gain_caps_bound(core: Problem, evidence: GainCaps) -> Proved:
    """Premises: each power through the surface only helps or only hurts, once interference is
    left out. Limits on moduli hold each variable that the channels depend on."""
    powers = capped(core, evidence.caps)
    if isinstance(powers.objective, Constant):
        return float(powers.objective.array.item())
    return as_proved(proven_bound(powers, evidence.certificate))


@read_once
def _tables(core: Problem) -> tuple[Problem, dict[Expression, Table]]:
    """The problem without interference, and each table in it that passes a surface."""
    alone = canonical(without_interference(core, in_floors=True) or core)
    surfaces = {c.subject for c in core.constraints.values() if c.unitary}
    surfaces |= {
        m.variable for c in core.constraints.values() if (m := moduli_in(c)) and m.is_whole
    }
    tables: dict[Expression, Table] = {}
    for atom in (atom for atom in alone.tape.atoms if isinstance(atom, Square)):
        (y,), polarity = atom.args, alone.polarities[atom]
        product = unshaped(y)
        if y.affine and surfaces.issuperset(y.variables) and not entries_of(y):  # there is no beam
            if roots := _weights_in(alone, atom):
                return alone, {
                    alone.objective: Table(shaped(y, (1, y.size)) * roots, _ONE_BEAM, -1)
                }
            tables[atom] = Table(shaped(y, (y.size, 1)), _ONE_BEAM, polarity)
        elif isinstance(product, MatMul) and product.curvature is None and product.ndim == 2:
            tables[atom] = Table(product.args[0], product.args[1], polarity)
    for mixed in (atom for atom, table in tables.items() if not table.polarity):
        raise Unsupported(f"{quoted(mixed)} both helps and hurts, even without interference")
    if not any(table.polarity < 0 for table in tables.values()):
        raise Unsupported("needs powers that are received through a surface")
    return alone, tables


def _weights_in(problem: Problem, powers: Square) -> Constant | None:
    """sqrt(a), if the objective is to maximise sum_k a_k `powers`[k], with no a_k negative.

    That is the gain of one receiver with several antennas, whose cap is below the sum of theirs.
    """
    entries = entries_in(problem)
    terms = dict(entries.sums(problem.objective)[0])
    weights = np.array([terms.pop(number, 0.0) for number in entries.of(powers).flat])
    fits = problem.sense == "max" and not terms and weights.min() >= 0 and powers.size > 1
    return Constant(np.sqrt(weights)) if fits else None


@read_once
def capped_rows(core: Problem) -> list[Expression]:
    """The channel (1, M) of each receiver whose power the problem wants high."""
    helpful = (table.rows for table in _tables(core)[1].values() if table.polarity < 0)
    return [rows[k : k + 1] for rows in helpful for k in range(len(rows))]


def capped(core: Problem, caps: tuple[GainCap | None, ...]) -> Problem:
    """The problem in the beams' powers."""
    (alone, tables), rows = _tables(core), capped_rows(core)
    if len(caps) != len(rows):
        raise Unsupported("there must be a cap for each receiver")
    gains = (gain_cap(core, row, own) for row, own in zip(rows, caps, strict=True))
    swaps: dict[Expression, Expression] = {}
    for atom, table in tables.items():
        if table.polarity < 0:
            highest = Constant(np.array([[next(gains)] for _ in range(len(table.rows))]))
            swaps[atom] = shaped(highest * Square(table.beams).folded().sum(0), atom.shape)
        else:
            swaps[atom] = Constant(np.zeros(atom.shape))
    return without_bystanders(alone.substituted(swaps))
