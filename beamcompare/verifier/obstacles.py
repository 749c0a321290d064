"""Proofs of infeasibility that need no search."""

from fractions import Fraction

from ..spec.channels import Cascade
from ..spec.problem import Problem
from ..structure.tables.algebra import Ratio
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
    for name, constraint in form.constraints.items():
        ratio = constraint.expression
        if not (isinstance(ratio, Ratio) and ratio.link and constraint.sense != "<="):
            continue
        receivers = ratio.link.receivers
        vectors = isinstance(receivers, Cascade) or receivers.instantaneous
        if vectors and ratio.link.unicast and receivers.count > receivers.antennas:
            load = sum(Fraction(target) / (1 + Fraction(target)) for target in constraint.limit)
            if load >= receivers.antennas:
                return (
                    f"{name} cannot be met: the sum of target / (1 + target) is {float(load):.3g}, "
                    f"and must be below the number of antennas, {receivers.antennas}"
                )
    return None
