"""Antenna selection: a binary variable that multiplies the antennas, or limits their powers."""

from dataclasses import dataclass

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array
from ....spec.problem import Problem
from ....structure.budgets import PowerSum
from ....structure.entries import ONE, entries_in
from ....structure.switches import Gated, switches_of
from .match import require_at_most, same


@dataclass(frozen=True, eq=False)
class Switches:
    """Antenna m sends nothing unless the binary entry `numbers[m]` is 1, and at most `count` are.

    The constraints in `counting` say just that. `caps` has the others' limits when all are on.
    """

    numbers: Array
    count: int
    counting: frozenset[str]
    caps: dict[str, list[PowerSum | None]]


def switches_for(core: Problem, beams: Gated) -> Switches | None:
    """The switches of the antennas that send `beams` (M, K); None without a binary variable."""
    entries, binary = entries_in(core), [v for v in core.variables if v.binary]
    if not binary:
        return None
    for v in binary:
        assert v.bounds is not None
        if v.bounds[0].any() or not v.bounds[1].all() or v.mask is not None:
            raise Unsupported("cannot handle antennas that are held on or off")
    require_at_most(len(beams.gates), "antennas to select from")
    rows = switches_of(core)
    limiting = [row for own in rows.values() for row in own if row and row.off == 0]
    switch_of = {number: row.number for row in limiting for number in row.held}
    limited = np.array([[switch_of.get(x, ONE) for x in row] for row in beams.plain.ids.tolist()])
    each = np.where(beams.gates == ONE, limited, beams.gates)
    numbers = each.max(axis=1)
    every = sorted(number for v in binary for number in entries.of(v).flat)
    if sorted(numbers) != every or (each != numbers[:, None])[beams.plain.ids != ONE].any():
        names = ", ".join(v.name for v in binary)
        raise Unsupported(f"needs each entry of {names} to switch one whole antenna off")

    counts = {name: _count(core, name, every) for name in core.constraints}
    count = min([len(numbers), *(most for most in counts.values() if most is not None)])
    if count < 1:
        raise Unsupported("needs at least one antenna to be left on")
    antenna = {n: set(ids) for n, ids in zip(numbers, beams.plain.ids.tolist(), strict=True)}
    caps = {
        name: [row and row.when_on for row in own]
        for name, own in rows.items()
        if own and all(row and row.off == 0 and antenna[row.number] >= {*row.held} for row in own)
    }
    counting = frozenset(name for name, most in counts.items() if most is not None)
    return Switches(numbers, count, counting, caps)


def _count(core: Problem, name: str, switches: list[int]) -> int | None:
    """N, if the constraint is that the `switches` add up to N, or to at most N."""
    constraint = core.constraints[name]
    rows = entries_in(core).excesses(constraint)
    if len(rows) != 1 or rows[0].keys() - {ONE} != set(switches):
        return None
    weights = np.array([rows[0][number] for number in switches])
    if not same(weights, weights[0]) or (weights[0] < 0 and constraint.sense != "=="):
        return None
    return int(-rows[0].get(ONE, 0.0) / weights[0] + 1e-9)
