"""A bound on any problem with a convex relaxation, from a tangent to its Lagrangian.

A largest entry is at least any weighted mean of the entries, a length at least the part along any
direction, a worst case at least as bad as any mean over the ball, and a perspective on one side of
each of its tangent planes. So the evidence may replace each by a linear function. The Lagrangian is
then smooth and convex, and lies above its tangent at any point. The bound is the tangent's lowest
value over a region known to hold every point that is feasible and better.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..spec.arrays import Array, Point
from ..spec.atoms import Atom, Extremum, Norm, Real, WorstPower
from ..spec.atoms.atom import adjoint
from ..spec.atoms.perspective import Perspective
from ..spec.expression import Constant, Expression
from ..spec.graph import Tape, Values, rewrite, unit_seeds
from ..spec.problem import Problem
from ..structure.convexity.regions import Region
from ..structure.convexity.relaxation import relaxed
from .checks import Proved, as_proved, checks
from .cuts import ROUNDING
from .domains import within_domains
from .fall import largest_fall


@dataclass(frozen=True, eq=False)
class Tangent:
    """For a problem's convex relaxation: a `point` of it, and multipliers for each constraint.

    `choices` has an entry for each of `tangent.choosers`: the weights of a minimum's or maximum's
    entries, the direction of a length, or the moments of a channel's error. With `infeasibility`,
    the objective is left out, and the claim is that no point is feasible.
    """

    point: Point
    rows: dict[str, Array]
    choices: tuple[Array, ...] = ()
    infeasibility: bool = False

    complex_fields: ClassVar = ("point", "choices")


@checks(Tangent)
def _check(core: Problem, certificate: Tangent) -> Proved:
    bound = tangent_bound(core, certificate)
    return as_proved(bound) if certificate.infeasibility else bound


def tangent_bound(core: Problem, certificate: Tangent) -> float | None:
    """The bound in the core's units; infinite if it is proven that nothing is feasible.

    Premises: the atoms' rules prove the relaxation convex, and it has a value and a slope at the
    certificate's point. Those of `largest_fall` hold.
    """
    problem = relaxed(core).problem
    if any(np.shape(certificate.point[v.name]) != v.shape for v in problem.variables):
        return None
    given = {v.name: certificate.point[v.name] for v in problem.variables}
    given = {v.name: given[v.name].real if v.is_real else given[v.name] for v in problem.variables}
    # Rounding a relaxed binary variable would only move the tangent to a worse place.
    point = within_domains(problem, given) | {
        v.name: np.clip(given[v.name], *v.bounds) for v in problem.variables if v.bounds
    }
    lagrangian = Lagrangian.of(problem, certificate)
    values = lagrangian.tape.at(point)
    sizes, value, gross = lagrangian.tape.magnitudes(values), 0.0, 0.0
    for part, weight in zip(lagrangian.parts, lagrangian.weights, strict=True):
        if weight.any():
            value += np.sum(weight.conj() * values[part]).real
            gross += np.sum(np.abs(weight) * sizes[part])
    # Any level will do, as the bound never passes it. The point itself may be slightly infeasible.
    objective = problem.sign * values[lagrangian.parts[0]].item()
    level = np.inf if certificate.infeasibility else np.maximum(objective, value)
    region = Region(problem, level)
    fall = largest_fall(region, point, lagrangian.tape, lagrangian.seeds, lagrangian.weights)
    lowest = value - fall - ROUNDING * (gross + abs(fall))
    if certificate.infeasibility:
        return np.inf if lowest > 1e-9 * gross else None
    return float(problem.sign * np.minimum(lowest, level))


@dataclass(frozen=True, eq=False)
class Lagrangian:
    """The sum of the smooth `parts`, the objective and each constraint's excess, with `weights`.

    The `seeds` give its slope on the `tape`.
    """

    parts: list[Expression]
    weights: list[Array]
    tape: Tape
    seeds: Values

    @classmethod
    def of(cls, problem: Problem, certificate: Tangent) -> "Lagrangian":
        weights = [np.full((1,), 0.0 if certificate.infeasibility else problem.sign)]
        for name, c in problem.constraints.items():
            y = certificate.rows[name] if c.sense == "==" else certificate.rows[name].clip(0)
            weights.append(np.tensordot(y, unit_seeds(c.excess), 1)[None])
        parts, seeds = _smoothed(problem, certificate.choices), Values()
        for part, weight in zip(parts, weights, strict=True):
            if weight.any():
                seeds[part] = seeds.get(part, 0) + weight
        return cls(parts, weights, Tape(*parts, *problem.variables), seeds)


def choosers(problem: Problem) -> list[Atom]:
    """The atoms that the evidence replaces.

    A length or a perspective is among them unless it is inside a curve that stays, which may need
    it to be positive.
    """
    kinks, cones = (Extremum, WorstPower), (Norm, Perspective)
    inside: set[Expression] = set()
    chosen = []
    for atom in reversed(problem.tape.atoms):
        is_cone = isinstance(atom, cones) and (atom.args[0].affine or not isinstance(atom, Norm))
        if isinstance(atom, kinks) or (is_cone and atom not in inside):
            chosen.append(atom)
        elif atom.curvature != "linear":
            inside.update(atom.args)
        if atom in inside:
            inside.update(atom.args)
    return chosen[::-1]


def _smoothed(problem: Problem, choices: tuple[Array, ...]) -> list[Expression]:
    """The objective and each constraint's excess, with the evidence in place of each choice."""
    chosen: dict[Expression, Array] = dict(zip(choosers(problem), choices, strict=True))

    def linear(old: Expression, new: Expression) -> Expression:
        if isinstance(new, Extremum):
            shares = chosen[old].real.reshape(new.args[0].shape).clip(0) + 1e-300
            shares = shares / shares.max(axis=-1, keepdims=True)
            return (new.args[0] * Constant(shares / shares.sum(axis=-1, keepdims=True))).sum(-1)
        if isinstance(new, Norm) and old in chosen:
            way = chosen[old].reshape(new.args[0].shape)
            way = way / np.abs(way).max(axis=-1, keepdims=True).clip(1)
            way = way / np.linalg.norm(way, axis=-1, keepdims=True).clip(1)
            return (new.args[0] * Constant(way.conj())).sum(-1).real
        if isinstance(new, Perspective) and old in chosen:
            derivative = np.abs(chosen[old]).reshape(new.shape).clip(1e-150, 1e150)
            per_share, per_amount = new.plane(new.ratio_at(derivative))
            return new.args[0] * Constant(per_share) + new.args[1] * Constant(per_amount)
        if isinstance(new, WorstPower) and isinstance(h := new.args[0], Constant):
            moments = _channel_moments(h.array, new.radius, chosen[old])
            return Real((new.args[1] * moments.conj()).sum((-2, -1)))
        return new

    outputs = [problem.objective, *(c.excess for c in problem.constraints.values())]
    return rewrite(outputs, {}, linear)


def _channel_moments(h: Array, radius: Array, moments: Array) -> Array:
    """E[x x^H] for x = h + radius e, from E[(e, 1) (e, 1)^H], made to fit within the ball.

    Any such matrix with E|e|^2 <= 1 will do, since one quadratic constraint has no relaxation gap.
    """
    side = h.shape[-1]
    values, vectors = np.linalg.eigh((moments + adjoint(moments)) / 2)
    V = (vectors * np.sqrt(values.clip(0))[..., None, :]).reshape(len(h), side + 1, side + 1)
    V[:, -1, 0] += ~V[:, -1].any(axis=-1)
    V /= np.abs(V).max(axis=(1, 2), keepdims=True)
    V /= np.linalg.norm(V[:, -1:], axis=-1, keepdims=True)
    errors = V[:, :-1] / np.linalg.norm(V[:, :-1], axis=(1, 2), keepdims=True).clip(1)
    x = h[:, :, None] * V[:, -1:] + radius[:, None, None] * errors
    return np.asarray(x @ adjoint(x))
