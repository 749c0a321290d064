"""Successive convex approximation where each minorant's maximum has a closed form."""

from dataclasses import dataclass

import numpy as np

from beamcompare import Covariance, Problem, Solution, Unsupported, Variable
from beamcompare.options import Array, Point
from beamcompare.spec.channels import Cascade
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.tables.algebra import Quadratic, SumRate
from beamcompare.structure.tables.form import NormalForm
from beamcompare.structure.tables.queries import PowerLimits, Surface, surface
from beamcompare.structure.tables.recognition import normal_form

from .._descent.phases import quantise
from .._starting.points import structured_points, switched
from ..wmmse import RateProblem
from .power_limits import fit, only_power_limits, strongest_beam


@dataclass(frozen=True, eq=False)
class Transfer:
    """Maximise sum_i a_i ||h_i(theta)^H W||^2 under power limits; `roots` are sqrt(a_i)."""

    cascade: Cascade
    roots: Array
    beams: Variable
    limits: PowerLimits
    surface: Surface

    @classmethod
    def of(cls, problem: NormalForm) -> "Transfer":
        objective = problem.objective
        if not (
            problem.sense == "max"
            and isinstance(objective, Quadratic)
            and len(problem.cascades) == 1
        ):
            raise Unsupported("needs a sum rate, or received power through a surface, to maximise")
        term = objective.terms[0]
        weights, W = term.combined(np.ones(1)), term.table.variable
        alike = objective.nonnegative and (weights == weights[:, :1]).all()
        if (
            len(objective.terms) > 1
            or not term.table.receivers
            or not alike
            or isinstance(W, Covariance)
        ):
            raise Unsupported("needs each receiver to harvest from all beams alike")
        found = surface(problem)
        limits = only_power_limits(problem, W, found.name)
        return cls(problem.cascades[0], np.sqrt(weights[:, 0]), W, limits, found)

    def beam(self, theta: Array) -> tuple[Array, Array]:
        """The best single beam for `theta`, and the weighted amplitudes that it delivers."""
        A = self.cascade.at(theta).factors * self.roots
        w = strongest_beam(A, self.limits)
        return w, (A.conj().T @ w)[:, 0]

    def cost(self, theta: Array) -> tuple[float, float]:
        return 0.0, -float(np.sum(np.abs(self.beam(theta)[1]) ** 2))

    def ascend(self, theta: Array, steps: int) -> tuple[Array, int]:
        """Alternate the best beam with the phases that maximise the tangent plane."""
        reached = 0.0
        for step in range(steps):
            w, amplitudes = self.beam(theta)
            power = np.sum(np.abs(amplitudes) ** 2)
            if power <= reached * (1 + 1e-8):
                return theta, step
            slope = (self.cascade.incoming.conj().T @ w)[:, 0]
            slope *= self.cascade.g.conj() @ (self.roots * amplitudes.conj())
            theta, reached = self.surface.radius * np.exp(1j * np.angle(slope)), power
        return theta, steps


def under_a_total(problem: Problem) -> RateProblem:
    """A sum rate whose minorant has a closed-form maximum, which limits per antenna take away."""
    rate = RateProblem.of(problem)
    if np.isfinite(rate.limits.antenna).any():
        raise Unsupported("has limits per antenna")
    return rate


def closed_form_ascent(
    problem: Problem, rng: np.random.Generator, starts: int, iterations: int
) -> Solution:
    """For a sum rate the minorant is that of weighted MMSE. Through a surface it is the method
    that the paper takes from Wu and Zhang, with one energy beam."""
    tables, outer = normal_form(problem), core_of(problem).outer
    found = under_a_total(problem) if isinstance(tables.objective, SumRate) else Transfer.of(tables)
    if isinstance(found, RateProblem):
        return _best_rate(problem, found, rng, starts, iterations)
    radius = found.surface.radius
    seeds = radius * np.exp(2j * np.pi * rng.random((starts, len(radius))))
    ends = [found.ascend(theta, iterations) for theta in seeds]
    theta = min((theta for theta, _ in ends), key=found.cost)
    if bits := found.surface.constraint.bits:
        theta = quantise(theta, bits, found.cost)
    W = np.zeros((found.beams.rows, found.beams.columns), complex)
    W[:, :1] = found.beam(theta)[0]
    return Solution(
        {found.beams.name: W, found.surface.theta.name: theta},
        claimed=float(outer(-found.cost(theta)[1])),
        iterations=sum(steps for _, steps in ends),
    )


def _best_rate(
    problem: Problem, rate: RateProblem, rng: np.random.Generator, starts: int, iterations: int
) -> Solution:
    """From structured and random splits of the power, and then with single beams switched."""
    name = rate.link.beams.name

    def ascents(points: list[Point]) -> list[tuple[Array, list[float]]]:
        seeds = (
            fit(point[name].reshape(rate.link.beams.rows, -1), rate.limits) for point in points
        )
        return [rate.ascend(W, iterations, 1e-5) for W in seeds]

    def best() -> Array:
        return max(runs, key=lambda run: run[1][-1])[0]

    shares = [None, *rng.dirichlet(np.full(len(rate.weights), 0.5), starts - 1)]
    runs = ascents(
        [*structured_points(problem, rng, starts), *({name: rate.start(s)} for s in shares)]
    )
    runs += ascents(switched(problem, {name: best()}, rng)[: starts - 1])
    runs.append(rate.ascend(best(), iterations, 1e-9))
    W, rates = runs[-1]
    steps = sum(len(run[1]) for run in runs)
    return Solution({name: W}, claimed=float(core_of(problem).outer(rates[-1])), iterations=steps)
