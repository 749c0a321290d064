"""Nulls that are written in powers, such as h^H Q h == 0.

A relative error of 1e-6 in such a power is one of 1e-3 in the amplitude that leaks, and the
objective gains as much. So solvers and the relaxation are given the null in amplitudes, h^H Q = 0.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.coefficients import beam_places, quadratic_forms
from ..spec.constraints import Constraint
from ..spec.graph import Tape
from ..spec.identities import is_real_valued
from ..spec.problem import Problem
from ..spec.variables import Covariance, Variable
from .once import read_once

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Null:
    """`rows` x = 0, for the beam x at the flat `places` of `variable`, or for a covariance."""

    variable: Variable
    places: Array | None
    rows: Array


@read_once
def nulls_of(problem: Problem) -> dict[str, list[Null]]:
    """For each constraint whose every row holds a sum of powers at zero, what it comes to."""
    found = {name: _nulls(constraint) for name, constraint in problem.constraints.items()}
    return {name: nulls for name, nulls in found.items() if nulls}


def _nulls(constraint: Constraint) -> list[Null]:
    left, right, variables = constraint.left, constraint.right, set(constraint.variables)
    if constraint.subject or max(left.degree, right.degree) > 2 or right.low > 0:
        return []
    if any(variable.is_real for variable in variables):
        return []
    excess = constraint.excess
    at_zero = Tape(excess).at({v.name: np.zeros(v.shape, complex) for v in variables})[excess]
    if at_zero.any() or not is_real_valued(excess):
        return []
    beams = [v for v in excess.variables if not isinstance(v, Covariance)]
    try:
        forms = quadratic_forms(excess.real, beams, beam_places(beams))
    except Unsupported:
        return []
    if forms.linear.any():
        return []
    matrices = [*forms.blocks, *forms.traces.values()]
    # An equality may hold the negative of a power at zero.
    totals = np.sum([np.trace(A, axis1=1, axis2=2).real for A in matrices], axis=0)
    signs = np.sign(totals) if constraint.sense == "==" else np.ones(len(totals))
    owners: list[tuple[Variable, Array | None]]
    owners = [(v, places) for v in beams for places in beam_places([v])]
    owners += [(Z, None) for Z in forms.traces]
    nulls = []
    for (variable, places), A in zip(owners, matrices, strict=True):
        rows = _heard(np.where(signs < 0, -1, 1)[:, None, None] * A)
        if rows is None:
            return []
        nulls += [Null(variable, places, rows)] if len(rows) else []
    return nulls


def _heard(A: Array) -> Array | None:
    """Unit rows r with r x = 0 just where each x^H A[e] x = 0; None unless all are semidefinite."""
    # The entries of x may differ in their units, so each is scaled to 1 first.
    units = np.sqrt(np.abs(A.diagonal(axis1=1, axis2=2)))
    if A[units == 0].any():
        return None
    divisors = np.where(units > 0, units, 1)
    values, vectors = np.linalg.eigh(A / divisors[:, :, None] / divisors[:, None, :])
    rounding = _ROUNDING * np.abs(values).max(axis=1, keepdims=True)
    if (values < -rounding).any():
        return None
    rows = (vectors.conj().swapaxes(1, 2) * units[:, None, :])[values > rounding]
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))
