"""Coordinates in which every beam is of size 1 and every constraint is well conditioned.

Each beam is divided by the amplitude that the constraints imply. Then directions that cause
interference are shrunk, until a unit step along them causes about as much as is allowed.
"""

from dataclasses import dataclass

import numpy as np

from ...spec.arrays import Array
from ...spec.channels import Channels
from ...spec.variables import Variable
from ...structure.budgets import power_cap
from ...structure.tables.algebra import Utility
from ...structure.tables.form import NormalForm


@dataclass(frozen=True, eq=False)
class Basis:
    """x = axes @ (lengths * z), with orthonormal `axes` (M, d); None is the identity."""

    lengths: Array
    axes: Array | None = None

    def expand(self, z: Array) -> Array:
        """Beams (M, k) from coordinates (d, k)."""
        scaled = self.lengths[:, None] * z
        return np.asarray(scaled if self.axes is None else self.axes @ scaled)

    def coordinates(self, x: Array) -> Array:
        """Coordinates (d, k) of the beams (M, k)."""
        return np.asarray(self._rotated(x) / self.lengths[:, None])

    def seen(self, F: Array) -> Array:
        """Channel factors (M, k) in these coordinates: F^H x = seen(F)^H z."""
        return np.asarray(self._rotated(F) * self.lengths[:, None])

    def _rotated(self, x: Array) -> Array:
        return x if self.axes is None else self.axes.conj().T @ x


def beam_powers(problem: NormalForm) -> dict[Variable, Array]:
    """A typical power for each column of each variable, in W."""
    sizes = {variable: _implied_power(problem, variable) for variable in problem.variables}
    for variable, size in sizes.items():
        # A beam that nothing asks for, such as artificial noise, is sized like those beside it.
        beside = [s[s > 0].mean() for v, s in sizes.items() if v.rows == variable.rows and s.any()]
        size[size == 0] = max(beside, default=variable.rows)
    return sizes


def _implied_power(problem: NormalForm, variable: Variable) -> Array:
    if variable.scale:
        return np.full(variable.columns, variable.scale**2 * variable.rows)
    rows, needed = problem.rows, np.zeros(variable.columns)
    for term in rows.terms_in(variable):
        receivers = term.table.receivers
        receiver, column = np.divmod(term.cells, variable.columns)
        gain = 1 / variable.rows if receivers is None else receivers.gains[receiver]
        supply = -term.weights * gain * rows.constant[term.rows]
        supply *= (rows.constant[term.rows] > 0) | problem.equalities[term.rows]
        np.maximum.at(needed, column[supply > 0], 1 / supply[supply > 0])
    allowed = power_cap(problem.problem, variable) / variable.columns
    if problem.sense == "min" and needed.any():
        return np.asarray(np.minimum(needed, allowed))
    return np.full(variable.columns, allowed) if np.isfinite(allowed) else needed


def whitened_bases(
    problem: NormalForm, variable: Variable, powers: Array, span: Array | None, real: bool = False
) -> list[Basis]:
    """For each column, the basis that turns I / power + its interference into the identity."""
    axes = np.eye(variable.rows) if span is None else span
    metric = np.eye(axes.shape[1], dtype=complex) / powers[:, None, None]
    limits = [problem.rows]
    if isinstance(problem.objective, Utility):
        denominator = problem.objective.ratio.denominator
        limits.append(denominator * (1 / denominator.constant))
    for part in limits:
        for term in part.terms_in(variable):
            if isinstance(receivers := term.table.receivers, Channels):
                weights = np.zeros(term.table.shape)
                limited = term.weights * (part.constant[term.rows] != 0)
                np.maximum.at(weights.reshape(-1), term.cells, limited)
                F = axes.conj().T @ receivers.factors
                metric += (F * weights[receivers.owner].T[:, None]) @ F.conj().T
    values, vectors = np.linalg.eigh(metric.real if real else metric)
    values = np.maximum(values, 1 / powers[:, None])  # rounding may have pushed some below
    return [Basis(v**-0.5, axes @ U) for v, U in zip(values, vectors, strict=True)]
