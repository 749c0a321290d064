"""Quantised signals that were written in binary variables."""

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.constraints import phases
from ...spec.expression import Expression
from ...spec.graph import Tape
from ...spec.operators import shaped
from ...spec.problem import Problem
from ...spec.variables import Variable
from .change import Change, listed

_MAX_BITS = 4096
_SAME = 1e-14


def with_bits_as_phases(problem: Problem) -> Change | None:
    """(2 a - 1) + j (2 b - 1), the output of one-bit converters, as a signal with four phases."""
    for atom in problem.tape.atoms:
        free = all(v.binary and v.mask is None and v.bounds for v in atom.variables)
        count = sum(v.size for v in atom.variables)
        two_each = free and atom.affine and not atom.is_real and count == 2 * atom.size <= _MAX_BITS
        if two_each and (change := _as_phases(problem, atom)):
            return change
    return None


def _as_phases(problem: Problem, signal: Expression) -> Change | None:
    """Premises: each entry has two bits of its own, whose four values are the corners of a square
    about zero; and the bits stand nowhere else."""
    bits = signal.variables
    if any(v.bounds and (v.bounds[0].any() or not v.bounds[1].all()) for v in bits):
        return None
    edges = np.cumsum([v.size for v in bits])

    def split(flat: Array) -> Point:
        parts = np.split(flat, edges[:-1], axis=-1)
        return {
            v.name: x.reshape(flat.shape[:-1] + v.shape) for v, x in zip(bits, parts, strict=True)
        }

    values = Tape(signal).run(split(np.eye(edges[-1] + 1, edges[-1])))[signal]
    corner, steps = values[-1].ravel(), (values[:-1] - values[-1]).reshape(-1, signal.size)
    if (np.count_nonzero(steps, axis=0) != 2).any() or (np.count_nonzero(steps, axis=1) != 1).any():
        return None
    first, second = steps.T[steps.T != 0].reshape(-1, 2).T
    centred = np.abs(corner + (first + second) / 2) <= _SAME * np.abs(corner)
    if not (centred & (np.abs(first**2 + second**2) <= _SAME * np.abs(first) ** 2)).all():
        return None
    x = Variable(bits[0].name, signal.size)
    changed = problem.substituted({signal: shaped(x * corner, signal.shape)})
    if any(v in bits for output in changed.outputs for v in output.variables):
        return None
    changed = changed.substituted(dict.fromkeys(bits, x))

    def back(point: Point) -> Point:
        return point | split(1.0 * ((steps.conj() @ (corner * point[x.name])).real > 0))

    grid = {f"{x.name} on its grid": phases(x, bits=2)}
    described = f"the bits {listed(bits)} choose among four phases"
    return Change(changed.with_constraints(changed.constraints | grid), back, described)
