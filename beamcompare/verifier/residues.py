"""Entries that should be zero, and hold a solver's rounding error instead.

A row such as p >= 0, or an antenna's power against a switch that is off, then compares that error
with nothing, and is violated by all of its size. Such a row is charged instead with the larger of
two things: its excess beside the variable's largest entry or the big M, and the difference that it
makes to set those entries to zero. So a residue passes, and a leak that is of any use does not.
"""

from collections.abc import Iterable

import numpy as np

from ..spec.arrays import Array, Point
from ..spec.atoms import Function
from ..spec.expression import Expression
from ..spec.graph import Tape, Values
from ..spec.variables import Covariance, Variable
from .rows import TOLERANCE, Measured

_SMALL = 1e-3  # beside the largest of its kind; nothing larger can be a residue

Entries = dict[Variable, Array]  # a boolean for each


def without_residues(measured: Measured) -> dict[str, Array]:
    """Each constraint's violations, lowered in rows with no number that only residues violate."""
    violations = {name: rows.violations for name, rows in measured.rows.items()}
    broken = {
        name: flags
        for name, rows in measured.rows.items()
        if (flags := ~rows.numbered & (rows.violations > TOLERANCE)).any()
    }
    shares = _beside_the_largest(measured, broken) if broken else {}
    slight = {name: broken[name] & (share < _SMALL) for name, share in shares.items()}
    if any(flags.any() for flags in slight.values()):
        feeding = _feeding(measured, slight)
        small = {v: flags & _is_small(measured.values[v][0]) for v, flags in feeding.items()}
        cost = min(_cost_of_zeroing(measured, entries) for entries in (small, feeding))
        for name, flags in slight.items():
            lowered = np.minimum(violations[name], np.maximum(shares[name], cost))
            violations[name] = np.where(flags, lowered, violations[name])
    return violations


def _beside_the_largest(measured: Measured, names: Iterable[str]) -> dict[str, Array]:
    """Each row's excess over its terms, with each real entry as large as any and each switch on."""
    problem, values = measured.problem, measured.values
    largest: Values = {
        v: np.full((1, *v.shape), 1.0 if v.binary else np.abs(values[v]).max())
        for v in problem.variables
        if v.is_real
    }
    sizes, shares = problem.tape.magnitudes(values, largest), {}
    for name in names:
        left, right = problem.constraints[name].left, problem.constraints[name].right
        excess = values[left][0] - values[right][0]
        shares[name] = np.ravel(np.abs(excess) / (sizes[left][0] + sizes[right][0]))
    return shares


def difference(
    measured: Measured, moved: Measured, entries: Entries, linear: bool = False
) -> float:
    """The largest relative change in the objective or a row with a number, as `entries` move.

    With `linear`, only linear rows count. It is infinite if an entry enters nothing that counts,
    and has no width either: nothing then tells what is small for it.
    """
    problem, changes, counted = measured.problem, [0.0], {}
    objectives = [] if linear else [problem.objective]
    for x in objectives:
        change = np.abs(moved.values[x] - measured.values[x]).item()
        changes.append(change / measured.sizes[x].item() if change else 0.0)
    for name, constraint in problem.constraints.items():
        if not linear or (constraint.left.affine and constraint.right.affine):
            counted[name] = flags = measured.rows[name].numbered
            old, new = (each.rows[name].violations[flags] for each in (measured, moved))
            changes.append(
                np.max(np.abs(new - old) / (1 + np.abs(old)), initial=0, where=new != old)
            )
    if linear or not problem.has_callables:  # a callable has no slopes, and may depend on anything
        entering = _feeding(measured, counted, *objectives)
        for variable, flags in entries.items():
            if (flags & ~entering.get(variable, np.False_) & np.isinf(_widths(variable))).any():
                return np.inf
    return float(np.max(changes))


def _cost_of_zeroing(measured: Measured, entries: Entries) -> float:
    problem = measured.problem
    if not any(flags.any() for flags in entries.values()):
        return np.inf
    point: Point = {v.name: measured.values[v][0] for v in problem.variables}
    costs = []
    for variable, flags in entries.items():
        if isinstance(variable, Covariance):  # no power means no correlation
            flags = flags.diagonal() | flags.diagonal()[:, None]
        x = point[variable.name]
        point[variable.name] = np.where(flags, 0, x)
        if variable.bounds is not None:
            point[variable.name] = np.clip(point[variable.name], *variable.bounds)
        moved = np.abs(point[variable.name] - x)
        costs.append(np.max(moved / _widths(variable), initial=0, where=moved > 0))
    zeroed = Measured(problem, problem.tape.at(point))
    costs += [rows.violations[~rows.numbered].max(initial=0) for rows in zeroed.rows.values()]
    return float(np.nan_to_num(np.max([*costs, difference(measured, zeroed, entries)]), nan=np.inf))


def _feeding(measured: Measured, rows: dict[str, Array], *others: Expression) -> Entries:
    """The entries of continuous variables on which the flagged `rows`, or `others`, depend."""
    rng, seeds = np.random.default_rng(0), Values()
    picked = [(x, np.ones(x.shape, bool)) for x in others]
    for name, flags in rows.items():
        if flags.any():
            excess = measured.problem.constraints[name].excess
            picked.append((excess, flags.reshape(excess.shape)))
    for x, flags in picked:
        # Weights in general position keep the slopes of different rows from cancelling.
        weights = flags * rng.uniform(1, 2, (1, *x.shape))
        seeds[x] = weights if x.is_real else weights * (1 + 1j)
    tape = Tape(*seeds)
    if any(isinstance(atom, Function) for atom in tape.atoms):
        return {}
    slopes = tape.pull(tape.at({v.name: measured.values[v][0] for v in tape.variables}), seeds)
    return {v: np.asarray(slopes[v][0] != 0) for v in tape.variables if not v.binary}


def _is_small(x: Array) -> Array:
    return np.asarray(np.abs(x) <= _SMALL * np.abs(x).max())


def _widths(variable: Variable) -> Array:
    return np.asarray(np.inf if variable.bounds is None else np.subtract(*variable.bounds[::-1]))
