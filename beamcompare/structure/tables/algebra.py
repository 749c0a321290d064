"""Sums of received powers, their ratios, and utilities of ratios.

All are linear in *tables* of powers. The table of a set of receivers and a
variable has the entry P[r, j] = ||F_r^H x_j||^2 for receiver r and beam j. Without receivers it
is |x[r, j]|^2, the power of antenna r in beam j.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.atoms import Square
from ...spec.channels import Cascade, Channels, Receivers
from ...spec.expression import Constant, Expression
from ...spec.radio import antenna_power, power_table
from ...spec.variables import Covariance, Variable
from ..sparse import matches


@dataclass(frozen=True)
class Table:
    """Names a table of powers, of `shape` (receivers or antennas, beams)."""

    receivers: Receivers | None
    variable: Variable

    @property
    def shape(self) -> tuple[int, int]:
        count = self.variable.rows if self.receivers is None else self.receivers.count
        return count, self.variable.columns

    def expression(self) -> Expression:
        """The table of a variable's own entries or of fixed channels, as a node."""
        x, channels = self.variable, self.receivers
        if channels is None:
            return antenna_power(x) if isinstance(x, Covariance) else Square(x)
        assert isinstance(channels, Channels)
        return power_table(channels, x)

    def at(self, point: Point) -> Array:
        """The table's values."""
        variable, channels = self.variable, self.receivers
        if isinstance(channels, Cascade):
            channels = channels.at(point[channels.theta.name])
        x = point[variable.name].reshape(variable.rows, -1)
        heard = x if channels is None else channels.factors.conj().T @ x
        if not isinstance(variable, Covariance):
            table = np.abs(heard) ** 2
        elif channels is None:
            table = heard.diagonal().real[:, None]
        else:
            table = np.sum(heard * channels.factors.T, axis=1, keepdims=True).real
        if channels is None or channels.instantaneous:
            return np.asarray(table)
        return np.asarray((channels.owner == np.arange(channels.count)[:, None]) @ table)


@dataclass(frozen=True, eq=False)
class Term:
    """A sparse map from a table: row `rows[k]` gains `weights[k] * P.flat[cells[k]]`."""

    table: Table
    rows: Array
    cells: Array
    weights: Array

    def combined(self, multipliers: Array) -> Array:
        """The weight of each cell, in the table's shape, in a weighted sum of the rows."""
        count, beams = self.table.shape
        total = np.bincount(self.cells, self.weights * multipliers[self.rows], count * beams)
        return total.reshape(count, beams)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """A real vector: `constant` plus terms, each Hermitian-quadratic in one beam."""

    constant: Array
    terms: tuple[Term, ...] = ()

    def __len__(self) -> int:
        return len(self.constant)

    @property
    def variables(self) -> tuple[Variable, ...]:
        tables = [term.table for term in self.terms]
        surfaces = [t.receivers.theta for t in tables if isinstance(t.receivers, Cascade)]
        return (*(table.variable for table in tables), *surfaces)

    @property
    def nonnegative(self) -> bool:
        """Whether every term adds power, so that the sum is never below `constant`."""
        return all((term.weights >= 0).all() for term in self.terms)

    def terms_in(self, variable: Variable) -> list[Term]:
        """The terms that are powers of `variable`'s beams."""
        return [term for term in self.terms if term.table.variable is variable and len(term.rows)]

    def at(self, point: Point) -> Array:
        """The rows' values."""
        parts = (
            np.bincount(t.rows, t.weights * t.table.at(point).flat[t.cells], len(self))
            for t in self.terms
        )
        return np.asarray(self.constant + sum(parts))

    def expression(self) -> Expression:
        """The rows as a node, on fixed channels."""
        total: Expression = Constant(self.constant)
        for term in self.terms:
            used, cell = np.unique(term.cells, return_inverse=True)
            weights = np.zeros((len(self), len(used)))
            np.add.at(weights, (term.rows, cell), term.weights)
            total = total + (term.table.expression().reshape(-1)[used] * weights).sum(-1)
        return total

    def mapped(self, size: int, targets: Array, sources: Array, weights: Array) -> Quadratic:
        """`size` rows, of which `targets[k]` gains `weights[k]` times this one's `sources[k]`."""
        terms = []
        for term in self.terms:
            entry, k = matches(term.rows, sources, len(self))
            if len(k):
                scaled = term.weights[entry] * weights[k]
                terms.append(Term(term.table, targets[k], term.cells[entry], scaled))
        constant = np.bincount(targets, weights * self.constant[sources], size).astype(float)
        return Quadratic(constant, tuple(terms))

    def merged(self) -> Quadratic:
        """The same rows with one term per table and one entry per cell, so opposites cancel."""
        terms = []
        for table in dict.fromkeys(term.table for term in self.terms):
            own = [term for term in self.terms if term.table == table]
            cells = table.shape[0] * table.shape[1]
            keys = np.concatenate([term.rows * cells + term.cells for term in own])
            weights = np.concatenate([term.weights for term in own])
            unique, place = np.unique(keys, return_inverse=True)
            total = np.bincount(place, weights)
            kept = np.abs(total) > 1e-14 * np.bincount(place, np.abs(weights))
            terms += [Term(table, *np.divmod(unique[kept], cells), total[kept])] * bool(kept.any())
        return Quadratic(self.constant, tuple(terms))

    def __getitem__(self, index: Any) -> Quadratic:
        picked = np.atleast_1d(np.arange(len(self))[index])
        return self.mapped(len(picked), np.arange(len(picked)), picked, np.ones(len(picked)))

    def __add__(self, other: Quadratic) -> Quadratic:
        return Quadratic(self.constant + other.constant, self.terms + other.terms)

    def __mul__(self, factor: Array | float) -> Quadratic:
        scale = np.full(len(self), factor, float)
        terms = (Term(t.table, t.rows, t.cells, t.weights * scale[t.rows]) for t in self.terms)
        return Quadratic(self.constant * scale, tuple(terms))

    def __neg__(self) -> Quadratic:
        return self * -1.0

    def __sub__(self, other: Quadratic) -> Quadratic:
        return self + -other


def stack(parts: Sequence[Quadratic]) -> Quadratic:
    """The rows of all `parts`, one after another."""
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0, *map(len, parts)])
    terms = (
        replace(term, rows=term.rows + start)
        for part, start in zip(parts, starts, strict=False)
        for term in part.terms
    )
    return Quadratic(np.concatenate([np.zeros(0), *(p.constant for p in parts)]), tuple(terms))


@dataclass(frozen=True, eq=False)
class Ratio:
    """Row by row, a sum of powers over a sum of powers and a positive constant."""

    numerator: Quadratic
    denominator: Quadratic

    def __len__(self) -> int:
        return len(self.numerator)

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.numerator.variables + self.denominator.variables


@dataclass(frozen=True, eq=False)
class Utility:
    """A scalar that grows with each row of `ratio`, to be maximised."""

    ratio: Ratio

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.ratio.variables


class Minimum(Utility):
    """The smallest row."""


@dataclass(frozen=True, eq=False)
class SumRate(Utility):
    """sum_i weights[i] log2(1 + ratio[i]), in bit/s/Hz."""

    weights: Array


@dataclass(frozen=True, eq=False)
class Modulus:
    """|x|, entry by entry."""

    variable: Variable

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (self.variable,)
