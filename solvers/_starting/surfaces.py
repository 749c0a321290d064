"""Phases that suit all users at once, for a sum rate through a surface."""

import numpy as np
from scipy.optimize import minimize

from beamcompare import Problem, Unsupported
from beamcompare.options import Array, Point
from beamcompare.spec.channels import Cascade
from beamcompare.structure.budgets import power_cap
from beamcompare.structure.once import objection
from beamcompare.structure.tables.algebra import SumRate
from beamcompare.structure.tables.queries import Surface, surface, users_of
from beamcompare.structure.tables.recognition import normal_form

from .closed_form import closed_form_points


def _behind_a_surface(problem: Problem) -> tuple[Cascade, Surface, Array, Array]:
    """The channels, the surface, and each user's weight and sqrt(equal power / noise)."""
    tables = normal_form(problem)
    if not (isinstance(tables.objective, SumRate) and tables.cascades):
        raise Unsupported("needs a sum rate through a surface")
    link, weights = users_of(tables).link, tables.objective.weights
    gains = np.sqrt(power_cap(tables.problem, link.beams) / len(weights) / link.noise)
    if not isinstance(link.receivers, Cascade) or len(gains) != len(weights):
        raise Unsupported("needs all users to be behind the surface")
    if not np.isfinite(gains).all():
        raise Unsupported("needs a power budget")
    return link.receivers, surface(tables), weights, gains


def tuned_points(problem: Problem, rng: np.random.Generator, count: int) -> list[Point]:
    """Closed-form beams at `count` local optima of the dual uplink's rate with equal powers.

    That rate, -sum_i weight_i log [(I + H^H H)^-1]_ii, needs no beams, so it is smooth at any SNR,
    and no user is switched off before the surface has turned toward it.
    """
    if objection(_behind_a_surface, problem):
        return []
    cascade, found, weights, gains = _behind_a_surface(problem)

    def loss(phases: Array) -> tuple[float, Array]:
        theta = found.radius * np.exp(1j * phases)
        left, singular, right = np.linalg.svd(cascade.at(theta).factors * gains)
        singular = np.pad(singular, (0, len(right) - len(singular)))
        errors = (right.conj().T / (1 + singular**2)) @ right
        rank = min(len(left), len(right))
        filters = (left[:, :rank] * (singular / (1 + singular**2))[:rank]) @ right[:rank]
        own = errors.diagonal().real
        slope = -2 * (filters * (weights / own)) @ errors * gains
        pulled = cascade.pull(0, slope[None], theta, theta)[0]
        return float(weights @ np.log(own)), (pulled * theta.conj()).imag

    points = []
    for start in 2 * np.pi * rng.random((count, len(found.radius))):
        phases = minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 100}).x
        setting = {found.theta.name: found.radius * np.exp(1j * phases)}
        points += [
            beams | setting for beams in closed_form_points(problem.fixed(**setting), rng)[:1]
        ]
    return points
