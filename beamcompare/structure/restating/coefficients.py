"""A surface as one complex vector theta, with channels Hd + H diag(theta) g."""

from dataclasses import replace

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Point
from ...spec.atoms import Exp, MatMul, Norm, Square
from ...spec.channels import Cascade
from ...spec.constraints import phases
from ...spec.expression import Constant, Expression
from ...spec.graph import entries_of
from ...spec.operators import shaped
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from ..entries import entries_in
from ..surfaces import Paths, moduli_in
from .change import Change, by_substitution

_FULL_TURN = 2 * np.pi * (1 - 1e-12)


def without_angles(problem: Problem) -> Change | None:
    """theta = exp(j c phi) with |theta| = 1, if phi stands nowhere else and turns full circle."""
    turns = [atom for atom in problem.tape.atoms if isinstance(atom, Exp) and not atom.is_real]
    for phi in dict.fromkeys(v for turn in turns for v in turn.variables):
        if phi.is_real and not phi.binary and phi.mask is None:
            change = _without_angles(problem, phi, [x for x in turns if phi in x.variables])
            if change:
                return change
    return None


def _without_angles(problem: Problem, phi: Variable, turns: list[Exp]) -> Change | None:
    entries, theta = entries_in(problem), Variable(phi.name, phi.shape)
    swaps: dict[Expression, Expression] = {}
    speed = abs(entries.traced(turns[0].args[0]).factors[0])
    for turn in turns:
        angles = entries.traced(turn.args[0])
        places, factor = angles.ids - entries.of(phi).flat[0], angles.factors[0]
        if not (0 <= places.min() <= places.max() < phi.size and (angles.factors == factor).all()):
            return None
        if factor not in (1j * speed, -1j * speed):
            return None
        whole = np.array_equal(places, np.arange(phi.size))
        picked = shaped(theta if whole else shaped(theta, (phi.size,))[places], turn.shape)
        swaps[turn] = picked if factor.imag > 0 else picked.conj()
    low, high = phi.bounds or (np.full(phi.shape, -np.inf), np.full(phi.shape, np.inf))
    changed = problem.substituted(swaps)
    if speed * (high - low).min() < _FULL_TURN or any(phi in x.variables for x in changed.outputs):
        return None
    changed = changed.substituted({phi: theta})
    first = np.where(np.isfinite(low), low, np.minimum(high - 2 * np.pi / speed, -np.pi / speed))

    def back(point: Point) -> Point:
        angle = (np.angle(point[phi.name]) - speed * first) % (2 * np.pi)
        return point | {phi.name: np.minimum(first + angle / speed, high)}

    circle = {f"|exp(j {phi.name})|": phases(theta)}
    described = f"the angles {phi.name} are coefficients of modulus 1"
    return Change(changed.with_constraints(changed.constraints | circle), back, described)


def with_surface_as_a_vector(problem: Problem) -> Change | None:
    """A surface that was written conjugated, as a column, or as the diagonal of a masked matrix."""
    atoms = problem.tape.atoms
    plain = {atom.args[0] for atom in atoms if isinstance(atom, Cascade)}
    plain.update(v for c in problem.constraints.values() if c.unitary for v in c.variables)
    for table in (atom.args[0] for atom in atoms if isinstance(atom, Square)):
        if not (isinstance(table, MatMul) and table.ndim == 2 and table.args[1].variables):
            continue
        if entries_of(rows := table.args[0]):
            continue  # an analog stage, which no channel is part of
        if len(rows.variables) != 1 or (old := rows.variables[0]) in plain or old.is_real:
            continue
        if not any((m := moduli_in(c)) and m.variable is old for c in problem.constraints.values()):
            continue
        if not (paths := _paths(rows)):
            continue
        in_order = old.ndim == 1 and old.mask is None and old in paths.conjugated
        if not in_order and paths.as_cascade() is not None:
            return _as_a_vector(problem, old, conjugate=old not in paths.conjugated)
    return None


def _paths(rows: Expression) -> Paths | None:
    try:
        return Paths.of(rows)
    except Unsupported:
        return None


def _as_a_vector(problem: Problem, old: Variable, conjugate: bool) -> Change | None:
    free = np.ones(old.shape, bool) if old.mask is None else old.mask
    theta = Variable(old.name, int(free.sum()))
    place = np.cumsum(free.ravel()).reshape(old.shape) - 1
    entries = theta.conj() if conjugate else theta
    value = shaped(entries, old.shape) if free.all() else entries[place.clip(0)] * (1.0 * free)
    moduli = {}
    for name, c in problem.constraints.items():
        if (found := moduli_in(c)) and found.variable is old:
            if not free.ravel()[found.places].all():
                return None
            at = place.ravel()[found.places]
            own = theta if np.array_equal(at, np.arange(theta.size)) else theta[at]
            subject = own if c.subject else None
            moduli[name] = replace(c, left=abs(own), right=Constant(found.radius), subject=subject)
    return by_substitution(problem, {old: value}, moduli, f"the surface {old.name} is one vector")


def with_direct_path_as_an_element(problem: Problem) -> Change | None:
    """|d + a^T theta|^2 as |d t + a^T theta|^2 with |t| = 1, so that no term is linear in theta.

    Premises: theta is the only variable, and stands only in such powers and in one limit on all
    its moduli. Turning theta and t together then changes nothing, so theta / t is as good.
    """
    theta, *others = problem.variables
    held = {n: m for n, c in problem.constraints.items() if (m := moduli_in(c)) and m.is_whole}
    if others or len(held) != 1 or theta.mask is not None or isinstance(theta, Covariance):
        return None
    ((name, moduli),) = held.items()
    limit = problem.constraints[name]
    rest = problem.with_constraints({n: c for n, c in problem.constraints.items() if n != name})
    users = [
        a for a in rest.tape.atoms if not a.affine and any(x.affine and x.variables for x in a.args)
    ]
    if any(x.affine and x.variables for x in rest.outputs) or limit.sense == ">=":
        return None
    on_a_grid = any(c.bits for c in rest.constraints.values())
    if on_a_grid or not all(isinstance(atom, Square | Norm) for atom in users):
        return None
    x, has_direct = Variable(theta.name, theta.size + 1), False
    swaps: dict[Expression, Expression] = {}
    for atom in users:
        (y,) = atom.args
        if not (paths := _paths(shaped(y, (y.size, 1)))):
            return None
        rows = np.c_[paths.reflected[..., 0].T, paths.direct]
        swaps[atom] = atom.rebuilt(
            shaped(Constant(rows.conj() if paths.conjugated else rows) @ x, y.shape)
        )
        has_direct |= bool(paths.direct.any())
    if not has_direct:
        return None
    changed = rest.substituted({**swaps, theta: x})
    radius = Constant(np.r_[moduli.radius, 1.0])
    if limit.sense == "==":
        limits = {name: replace(limit, left=abs(x), right=radius, subject=limit.subject and x)}
    else:
        limits = {name: Square(x) <= radius**2, f"{name}, direct path": Square(x)[-1] >= 1}

    def back(point: Point) -> Point:
        *entries, t = point[x.name]
        return {theta.name: np.reshape(entries, theta.shape) * np.exp(-1j * np.angle(t))}

    described = f"the direct path is one more element of {theta.name}"
    return Change(changed.with_constraints(changed.constraints | limits), back, described)
