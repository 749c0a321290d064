"""The objective and each constraint at a point, in SI units, straight from the graph."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..spec.arrays import Array, Point, finite
from ..spec.atoms import Atom, Heard, Inverse, Norm, Real, Square
from ..spec.graph import Tape, Values
from ..spec.identities import NEARLY_REAL
from ..spec.operators import inverse_diagonal
from ..spec.problem import Problem
from ..structure.canonical.core import core_of
from .domains import domain_violations, within_domains
from .residues import without_residues
from .rows import TOLERANCE as TOLERANCE
from .rows import Measured

_SINGULAR = 1e14  # a condition number, entry by entry, that leaves an inverse two digits


@dataclass(frozen=True)
class Score:
    """A point's objective, and each constraint's relative violation per row (<= 0 is met)."""

    objective: float
    violations: dict[str, Array]

    @property
    def worst(self) -> tuple[float, str | None]:
        """The largest violation, at least 0, and the row that has it."""
        largest, label = 0.0, None
        for name, rows in self.violations.items():
            if rows.max() > largest:
                largest = float(rows.max())
                label = name if len(rows) == 1 else f"{name}[{rows.argmax()}]"
        return largest, label


def checked_point(problem: Problem, point: Mapping[str, ArrayLike] | ArrayLike) -> Point:
    """A copy of `point` with one finite array of the declared shape and kind per variable."""
    if not isinstance(point, Mapping):
        names = [variable.name for variable in problem.variables]
        if len(names) > 1:
            raise InputError(f"give the point by variable name, as a dict with {names}.")
        point = {names[0]: point}
    values = {}
    for variable in problem.variables:
        if variable.name not in point:
            raise InputError(f"the solution has no {variable.name}; it holds {sorted(point)}.")
        value = finite(point[variable.name], f"the solution's {variable.name}")
        if np.squeeze(value).shape != tuple(n for n in variable.shape if n > 1):
            raise InputError(
                f"the solution's {variable.name} has shape {value.shape}, not {variable.shape}."
            )
        if variable.is_real and np.abs(value.imag).max() > 1e-9 * np.abs(value).max():
            raise InputError(f"the solution's {variable.name} is complex, but was declared real.")
        value = value.real.copy() if variable.is_real else value.astype(complex)
        values[variable.name] = value.reshape(variable.shape)
    return values


def score(problem: Problem, point: Point) -> Score:
    """NumPy's value of `problem`, as it was written, at `point`."""
    values = problem.tape.at(within_domains(problem, point))
    if (size := values[problem.objective].size) != 1:
        raise InputError(f"the objective returned {size} values; it must return one.")
    with np.errstate(all="ignore"):
        measured = Measured(problem, _without_garbage(problem, values))
        violations = without_residues(measured) | domain_violations(measured, point)
    return Score(float(measured.values[problem.objective].item()), violations)


def _without_garbage(problem: Problem, values: Values) -> Values:
    """`values`, with NaN for each result that is computed but means nothing, and all that follows.

    Such are the inverse of a matrix that is singular to within the rounding error of its terms,
    and a complex number where a real one must stand.
    """
    tape = problem.tape
    doubtful: list[Atom] = [
        a for a in tape.atoms if isinstance(a, Inverse) or (isinstance(a, Real) and a.assumed)
    ]
    sizes, spoiled = tape.magnitudes(values) if doubtful else {}, Values()
    for atom in doubtful:
        (x,) = atom.args
        if isinstance(atom, Inverse):
            terms = sizes[x] * np.abs(values[atom]).swapaxes(-1, -2)
            garbage = terms.sum(axis=(-2, -1), keepdims=True) > _SINGULAR
        else:
            garbage = np.abs(values[x].imag) > NEARLY_REAL * sizes[x]
        if garbage.any():
            spoiled[atom] = garbage
    for atom in tape.atoms if spoiled else ():
        value = atom.value(*(values[arg] for arg in atom.args))
        values[atom] = np.where(spoiled.get(atom, False), np.nan, value)
    return values


def has_negative_variance(problem: Problem, point: Point) -> bool:
    """Whether an entry taken from the diagonal of a real or Hermitian inverse is negative."""
    entries = (
        atom.args[0] if isinstance(atom, Real) else atom
        for atom in problem.tape.atoms
        if atom.is_real
    )
    variances = [x for x in entries if inverse_diagonal(x) is not None]
    if not variances or problem.has_callables:
        return False
    values = Tape(*variances).at(within_domains(problem, point))
    return any((values[x].real < 0).any() for x in variances)


def vanishes(problem: Problem, point: Point, bound: float) -> bool:
    """Whether the objective and `bound` are both zero: a null, to the tolerance in amplitude.

    Each signal must vanish on its own, beside the terms that cancel in it.
    """
    core = core_of(problem).problem
    if core.sense != "min" or core.objective.low != 0 or bound != core_of(problem).outer(0.0):
        return False
    tape = Tape(core.objective)
    values = tape.at(within_domains(core, point))
    sizes = tape.magnitudes(values)
    with np.errstate(all="ignore"):
        for atom in tape.atoms:
            args = [values[arg] for arg in atom.args]
            if isinstance(atom, Square | Norm):
                args[0] = args[0] * (np.abs(args[0]) > TOLERANCE * sizes[atom.args[0]])
            values[atom] = atom.value(*args)
            if isinstance(atom, Heard):
                uncancelled = atom.value(*(sizes[arg] for arg in atom.args))
                values[atom] = values[atom] * (values[atom] > TOLERANCE**2 * uncancelled)
    return bool(values[core.objective].item() <= 0)
