"""The way into the region where every logarithm, root and log-determinant is defined."""

import numpy as np

from beamcompare import Problem, maximize, minimum, penalty_form
from beamcompare.options import Array, Point
from beamcompare.spec.atoms import Atom, LogDet
from beamcompare.spec.atoms.atom import adjoint
from beamcompare.spec.domain import doubtful_arguments
from beamcompare.spec.expression import Constant, Expression
from beamcompare.spec.functions import flattened
from beamcompare.spec.graph import Tape

from .._descent.quasi_newton import QuasiNewton
from .._descent.settings import End

_CLIMBS = 6  # one may uncover an argument that had no value, or end short
_STEPS, _ACCURACY = 40, 1e-3  # of each
_WELL_INSIDE = 0.5  # in units of an argument's largest entry; climbing on would only lead far away


class _Eigenvalues(Atom):
    """Those of the Hermitian part of each matrix. The slope of one is u u^H, for its vector u."""

    def __init__(self, X: Expression) -> None:
        super().__init__(X.shape[:-1], True, X)

    def value(self, *args: Array) -> Array:
        finite = np.expand_dims(np.isfinite(args[0]).all(axis=(-2, -1)), -1)
        return np.where(finite, self._decomposed(args[0])[0], np.nan)

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        U = self._decomposed(args[0])[1]
        return np.asarray((U * slope[..., None, :]) @ adjoint(U))

    @staticmethod
    def _decomposed(X: Array) -> tuple[Array, Array]:
        return np.linalg.eigh(np.nan_to_num(X + adjoint(X), posinf=0, neginf=0) / 2)


def defined(problem: Problem, point: Point) -> Point:
    """`point`, or else the end of a climb on the least of the arguments that must be positive.

    Outside the region there is no slope to follow, and a random start is seldom inside it.
    """
    for _ in range(_CLIMBS):
        values = problem.tape.at(point)
        if all(np.isfinite(values[x]).all() for x in problem.outputs):
            break
        if not (margins := _margins(problem, point)):
            break
        inside = {
            name: c
            for name, c in problem.constraints.items()
            if np.isfinite(values[c.left].sum() + values[c.right].sum())
        }
        least = minimum(flattened([*margins, Constant(np.array(_WELL_INSIDE))]))
        climb = Problem.of(maximize(least), inside, problem.variables)
        merit = penalty_form(climb, fast=False).merit([point], ())
        (end,) = merit.ends(QuasiNewton(merit, merit.z).minimise(_STEPS, _ACCURACY))
        point = End(*end).point
    return point


def _margins(problem: Problem, point: Point) -> list[Expression]:
    """All that must be positive, each in units of its largest entry; nothing, if all of it is."""
    arguments, values = doubtful_arguments(*problem.outputs), problem.tape.at(point)
    for atom in problem.tape.atoms:
        if isinstance(atom, LogDet) and (atom.hermitian or np.isnan(values[atom]).any()):
            arguments.append(_Eigenvalues(atom.args[0]) + atom.shift)
    values = Tape(*arguments).at(point)
    finite = [x for x in arguments if np.isfinite(values[x]).all()]
    if all(values[x].min() > 0 for x in finite):
        return []
    return [x / (np.abs(values[x]).max() or 1.0) for x in finite]
