"""Proofs of infeasibility that need no search."""

from fractions import Fraction

from ..spec.problem import Problem
from ..structure.downlink import downlink_of
from ..structure.once import objection
from ..structure.tables.form import NormalForm
from ..structure.tables.queries import silent_rows
from ..structure.tables.recognition import tables_of


def evident_obstacle(problem: Problem) -> str | None:
    """Why no point is feasible, if the declaration alone shows it."""
    form = tables_of(problem)
    return (_zero_channel(form) or _too_few_antennas(form)) if form else None


def _zero_channel(form: NormalForm) -> str | None:
    """Premise: a row demands a positive power, and each channel that could add to it is zero."""
    if all(t.table.receivers.gains.all() for t in form.rows.terms if t.table.receivers):
        return None
    for name, constraint in form.constraints.items():
        for row in silent_rows(-constraint.rows):
            if constraint.rows.constant[row] > 0:
                return f"{name}[{row}] cannot be met: its receiver has a zero channel"
    return None


def _too_few_antennas(form: NormalForm) -> str | None:
    """In the dual uplink, the sum of SINR / (1 + SINR) is Tr(A (I + A)^-1), which is below M.

    Premises: each user has one channel vector, one beam and a positive noise, and hears all beams.
    """
    if not any(len(c.limit) > v.rows for c in form.constraints.values() for v in form.variables):
        return None
    link = downlink_of(form.problem) if not objection(downlink_of, form.problem) else None
    floors = (
        [pair for each in link.floors.values() for pair in zip(*each, strict=True)] if link else []
    )
    if not (link and floors):
        return None
    users, antennas = [link.receptions[k] for k, _ in floors], len(link.mask)
    streams = {k for user in users for k in user.wanted}
    alone = len(streams) == len(users) and all(len(r.noise) == len(r.wanted) == 1 for r in users)
    if alone and all(user.hears >= streams - set(user.wanted) for user in users):
        load = sum(Fraction(target) / (1 + Fraction(target)) for _, target in floors)
        if load >= antennas:
            return (
                f"{next(iter(link.floors))} cannot be met: the sum of target / (1 + target) is "
                f"{float(load):.3g}, and must be below the number of antennas, {antennas}"
            )
    return None
