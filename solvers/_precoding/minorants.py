"""Successive convex approximation where each minorant's maximum has a closed form."""

import numpy as np

from beamcompare import Problem, Solution, Unsupported
from beamcompare.options import Array, Point
from beamcompare.structure.budgeted_rate import BudgetedRate, budgeted_rate_of, slots_of
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.once import objection
from beamcompare.structure.utility import sum_rate_of

from .._descent.phases import quantise
from .._starting.points import structured_points, switched
from .energy_beam import align_phases, best_beam, harvested, power_transfer_of
from .weighted_mmse import regularised_start, weighted_mmse


def under_a_total(problem: Problem) -> BudgetedRate:
    """A sum of the rates of SINRs under one budget, so that each step is one linear system."""
    rate = budgeted_rate_of(problem)
    if len(rate.budgets) > 1 or not rate.mask.all():
        raise Unsupported("needs one array under one power budget")
    if not all(user.has_one_sinr for user in rate.users):
        raise Unsupported("needs single-antenna users")
    return rate


def closed_form_ascent(
    problem: Problem, rng: np.random.Generator, starts: int, iterations: int
) -> Solution:
    """Weighted MMSE for a sum rate, and one energy beam for power harvested through a surface."""
    ascend = _best_harvest if objection(under_a_total, problem) else _best_rate
    return ascend(problem, rng, starts, iterations)


def _best_harvest(
    problem: Problem, rng: np.random.Generator, starts: int, iterations: int
) -> Solution:
    """From random phases."""
    transfer = power_transfer_of(problem)

    def cost(theta: Array) -> tuple[float, float]:
        return 0.0, -harvested(transfer, theta)

    radius = transfer.surface.radius
    seeds = radius * np.exp(2j * np.pi * rng.random((starts, len(radius))))
    ends = [align_phases(transfer, theta, iterations) for theta in seeds]
    theta = min((theta for theta, _ in ends), key=cost)
    if bits := transfer.surface.constraint.bits:
        theta = quantise(theta, bits, cost)
    W = np.zeros((transfer.beams.rows, transfer.beams.columns), complex)
    W[:, :1] = best_beam(transfer, theta)[0]
    return Solution(
        {transfer.beams.name: W, transfer.surface.theta.name: theta},
        claimed=float(core_of(problem).outer(harvested(transfer, theta))),
        iterations=sum(steps for _, steps in ends),
    )


def _best_rate(
    problem: Problem, rng: np.random.Generator, starts: int, iterations: int
) -> Solution:
    """From structured and random splits of the power, and then with single beams switched."""
    rate, slots = under_a_total(problem), slots_of(problem)

    def ascents(points: list[Point]) -> list[tuple[Array, list[float]]]:
        return [weighted_mmse(rate, slots.beams_at(point), iterations, 1e-5) for point in points]

    def best() -> Array:
        return max(runs, key=lambda run: run[1][-1])[0]

    splits = [None, *rng.dirichlet(np.full(rate.mask.shape[1], 0.5), starts - 1)]
    regularised = [slots.point(regularised_start(rate, shares)) for shares in splits]
    runs = ascents([*structured_points(problem, rng, starts), *regularised])
    runs += ascents(switched(problem, slots.point(best()), rng)[: starts - 1])
    runs.append(weighted_mmse(rate, best(), iterations, 1e-9))
    W, rates = runs[-1]
    return Solution(
        slots.point(W),
        claimed=float(core_of(problem).outer(rates[-1] + sum_rate_of(problem).offset)),
        iterations=sum(len(run[1]) for run in runs),
    )
