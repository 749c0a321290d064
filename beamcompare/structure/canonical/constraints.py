"""Constraints that have a word, or a ratio, of their own.

signal >= target * (interference + noise)   ->  signal / (interference + noise) >= target
Theta.H @ Theta == I,  Theta == Theta.T     ->  unitary(Theta, symmetric=True)
"""

from collections.abc import Mapping

import numpy as np

from ...spec.atoms import Grouped, Heard, Multiply, Square
from ...spec.constraints import FLIPPED, Constraint, unitary
from ...spec.expression import Constant
from ...spec.identities import is_real_valued, is_zero
from ...spec.problem import Problem
from ...spec.variables import Covariance
from ..entries import ONE, Entries, entries_in
from ..writing import vector_of


def with_sinrs_as_ratios(problem: Problem) -> Problem:
    mixed = {name: c for name, c in problem.constraints.items() if _may_be_cleared(c)}
    if not mixed:
        return problem
    entries, ratios = entries_in(problem), dict[str, Constraint]()
    for name, c in mixed.items():
        if (found := _over_a_level(c)) is not None or (found := _as_ratios(entries, c)) is not None:
            ratios[name] = found
    return problem.with_constraints(problem.constraints | ratios) if ratios else problem


def _may_be_cleared(c: Constraint) -> bool:
    if c.sense == "==" or not (c.left.is_real and c.right.is_real):
        return False
    return bool(c.right.variables) or (c.left.low < 0 and c.left.degree > 1)


def _over_a_level(c: Constraint) -> Constraint | None:
    """signal >= t (interference + noise), for a real variable t."""
    for signal, sense, other in ((c.left, c.sense, c.right), (c.right, FLIPPED[c.sense], c.left)):
        for t, denominator in (other.args, other.args[::-1]) if isinstance(other, Multiply) else ():
            is_level = t.affine and t.variables and all(v.is_real for v in t.variables)
            apart = set(t.variables).isdisjoint(signal.variables + denominator.variables)
            if (
                is_level
                and apart
                and denominator.variables
                and denominator.low > 0
                and signal.low >= 0
            ):
                return Constraint(signal / denominator, sense, t)
    return None


def _as_ratios(entries: Entries, c: Constraint) -> Constraint | None:
    """Rows in which one power stands against some others and a constant."""
    rows = entries.excesses(c)
    for sense, sign in ((">=", 1), ("<=", -1)):
        parts = [_parts(entries, {k: sign * w for k, w in row.items() if w}) for row in rows]
        if read := [part for part in parts if part]:
            if len(read) < len(rows):
                return None
            signals, denominators, targets = zip(*read, strict=True)
            ratios = vector_of(entries, signals) / vector_of(entries, denominators)
            return Constraint(ratios, sense, Constant(np.array(targets)))
    return None


def _parts(
    entries: Entries, row: Mapping[int, float]
) -> tuple[dict[int, float], dict[int, float], float] | None:
    """The signal, the denominator and the target, if the row is c (target denominator - signal)."""
    signal = {number: -weight for number, weight in row.items() if weight < 0}
    others = {number: weight for number, weight in row.items() if weight > 0 and number != ONE}
    powers = all(isinstance(entries.at(n)[0], Square | Heard | Grouped) for n in signal | others)
    if not (powers and others and row.get(ONE, 0.0) > 0 and len(signal) == 1):
        return None
    ((own, gain),) = signal.items()
    # Any unit gives the same constraint. That of the other beams makes the ratio an SINR.
    table = entries.at(own)[0]
    unit = next((w for n, w in others.items() if entries.at(n)[0] is table), max(others.values()))
    return {own: 1.0}, {n: w / unit for n, w in row.items() if n != own}, unit / gain


def with_real_equalities(problem: Problem) -> Problem:
    """An equality between sides that are real, though complex in form, as diag(Z) == 1 is."""
    real = {
        name: Constraint(c.left.real, "==", c.right.real)
        for name, c in problem.constraints.items()
        if not (c.subject or (c.left.is_real and c.right.is_real))
        if is_real_valued(c.left) and is_real_valued(c.right)
    }
    return problem.with_constraints(problem.constraints | real) if real else problem


def with_unitary_named(problem: Problem) -> Problem:
    constraints = dict(problem.constraints)
    equalities = {n: c for n, c in constraints.items() if c.sense == "==" and not c.subject}
    for name, c in equalities.items():
        (X, *others) = set(c.variables)
        if others or X.is_real or X.ndim != 2 or X.rows < X.columns or isinstance(X, Covariance):
            continue
        if c.excess.degree != 2 or c.excess.shape != (X.columns,) * 2 or X.columns == 1:
            continue
        products = [X.H @ X, X @ X.H] if X.rows == X.columns else [X.H @ X]
        if any(is_zero(c.excess - (each - np.eye(X.columns))) for each in products):
            mirrors = [
                other
                for other, d in equalities.items()
                if set(d.variables) == {X} and d.excess.shape == X.shape == X.shape[::-1]
                if is_zero(d.excess - (X - X.T)) or is_zero(d.excess + (X - X.T))
            ]
            constraints = {n: each for n, each in constraints.items() if n not in mirrors}
            constraints[name] = unitary(X, symmetric=bool(mirrors))
    changed = any(c is not problem.constraints[name] for name, c in constraints.items())
    return problem.with_constraints(constraints) if changed else problem
