"""What a variable's own declaration asks of it: bounds, zeros and ones, a mask, definiteness."""

import numpy as np

from ..spec.arrays import Array, Point
from ..spec.atoms import Gram, MatMul, Square
from ..spec.expression import Expression
from ..spec.graph import Values
from ..spec.problem import Problem
from ..spec.variables import Covariance, Variable
from .residues import difference
from .rows import Measured


def within_domains(problem: Problem, point: Point) -> Point:
    """The nearest point that the variables allow. It is what is scored, so that a tolerated
    negative eigenvalue cannot cancel noise, nor a tolerated leak through a mask carry a signal."""
    return {v.name: _nearest(v, np.asarray(point[v.name])) for v in problem.variables}


def _nearest(variable: Variable, x: Array) -> Array:
    if isinstance(variable, Covariance):
        values, vectors = np.linalg.eigh(x := (x + x.conj().T) / 2)
        return np.asarray(x if values[0] >= 0 else (vectors * values.clip(0)) @ vectors.conj().T)
    if variable.bounds is not None:
        x = np.asarray(np.clip(np.round(x) if variable.binary else x, *variable.bounds))
    return x if variable.mask is None else np.asarray(x * variable.mask)


def domain_violations(measured: Measured, point: Point) -> dict[str, Array]:
    """How far each variable lies from where it was scored, relative to its natural size."""
    problem, values, found = measured.problem, measured.values, {}
    for variable in problem.variables:
        x, name = np.asarray(point[variable.name]), variable.name
        moved = np.abs(x - values[variable][0])
        if isinstance(variable, Covariance):
            defect = np.linalg.norm(x - values[variable][0], 2)
            sent = values[variable][0].trace().real + _beam_power(problem, variable, values)
            found[f"{name}_psd"] = np.array([defect / (sent + defect) if defect else 0.0])
        elif variable.binary:
            found[f"{name}_binary"] = moved
        elif variable.bounds is not None:
            found[f"{name}_bounds"] = _beyond_bounds(measured, variable, x)
        elif variable.mask is not None:
            found[f"{name}_mask"] = moved / (np.abs(x).max() or 1.0)
    return {name: np.where(np.isnan(rows), np.inf, rows).ravel() for name, rows in found.items()}


def _beam_power(problem: Problem, Z: Covariance, values: Values) -> float:
    """The power of the strongest set of beams that leaves the same antennas as Z."""
    beams: list[Expression] = []
    for atom in problem.tape.atoms:
        if isinstance(atom, Square) and isinstance(atom.args[0], MatMul):
            beams.append(atom.args[0].args[1])
        elif isinstance(atom, Gram):
            beams.append(atom.args[0])
        elif atom.spelling and atom.spelling.word in ("power", "antenna_power"):
            signals = atom.spelling.operands
            beams += [x for x in signals if x in values] if any(x is Z for x in signals) else []
    alike = [x for x in beams if x is not Z and x.shape[-2:][:1] == (Z.rows,) and x.variables]
    return max((float(np.sum(np.abs(values[x]) ** 2)) for x in alike), default=0.0)


def _beyond_bounds(measured: Measured, variable: Variable, x: Array) -> Array:
    """Relative to the bound; to the width, if that is 0; or else by the difference it makes.

    A linear limit on the entry, such as a budget, serves as a width, since the bound is enforced.
    """
    assert variable.bounds is not None
    problem, (low, high), bound = measured.problem, variable.bounds, measured.values[variable][0]
    moved, scale = np.abs(x - bound), np.where(bound != 0, np.abs(bound), high - low)
    open_ended = (moved > 0) & ~((scale > 0) & np.isfinite(scale))
    relative = moved / np.where(moved > 0, scale, 1.0)
    if not open_ended.any():
        return np.asarray(relative)

    def measured_at(entries: Array) -> Measured:
        point = {v.name: measured.values[v][0] for v in problem.variables}
        point[variable.name] = np.where(open_ended, entries, bound)
        return Measured(problem, problem.tape.at(point))

    outside, flags = measured_at(x), {variable: open_ended}
    cost = difference(measured, outside, flags)
    if not np.isfinite(cost):
        # A root has no value outside. It is asked as far inside, and its change squared again.
        cost = difference(measured, measured_at(np.clip(-x, low, high)), flags) ** 2
    cost = float(np.nanmin([cost, difference(measured, outside, flags, linear=True), 1.0]))
    return np.asarray(np.where(open_ended, cost, relative))
