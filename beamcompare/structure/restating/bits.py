"""Quantised signals that were written in binary variables, or by their real parts."""

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.atoms import Square
from ...spec.constraints import Constraint, phases
from ...spec.expression import Constant, Expression
from ...spec.graph import Tape
from ...spec.identities import is_zero
from ...spec.operators import shaped
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from .change import Change, by_substitution, listed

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


def with_signs_as_phases(problem: Problem) -> Change | None:
    """|Re x| = |Im x| = c, as x = c (1 + j) z for a z with four phases."""
    held = {v for c in problem.constraints.values() if c.sense == "==" for v in c.variables}
    for x in (v for v in problem.variables if v in held):
        if x.is_real or isinstance(x, Covariance) or x.mask is not None:
            continue
        real, imaginary = (
            [name for name, c in problem.constraints.items() if _fixes_the_square(c, part)]
            for part in (x.real, x.imag)
        )
        if not (len(real) == len(imaginary) == 1):
            continue
        squares, others = (problem.constraints[name].right for name in real + imaginary)
        if isinstance(squares, Constant) and is_zero(squares - others):
            z = Variable(x.name, x.shape)
            rest = {n: c for n, c in problem.constraints.items() if n not in real + imaginary}
            return by_substitution(
                problem.with_constraints(rest),
                {x: z * (np.sqrt(squares.array) * (1 + 1j))},
                {f"{x.name} on its grid": phases(z, bits=2)},
                f"the signs of {x.name} choose among four phases",
            )
    return None


def _fixes_the_square(c: Constraint, part: Expression) -> bool:
    """Whether the constraint is part^2 = numbers, all positive."""
    if not (c.sense == "==" and isinstance(c.left, Square) and c.variables == part.variables):
        return False
    shapes_agree = c.left.shape == c.right.shape == part.shape
    is_a_number = isinstance(c.right, Constant) and c.right.low > 0
    return shapes_agree and is_a_number and is_zero(c.left - Square(part))
