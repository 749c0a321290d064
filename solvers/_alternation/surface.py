"""Alternating optimisation of beams and one surface, where the beams have an exact step."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np
from scipy.optimize import minimize

from beamcompare import Problem, Solution, Unsupported, clock
from beamcompare.options import Array
from beamcompare.result import TRACE_OBJECTIVE
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.tables.form import NormalForm
from beamcompare.structure.tables.queries import Surface, surface, users_of
from beamcompare.structure.tables.recognition import normal_form

from .._descent.phases import quantise
from .._starting.points import structured_points
from .beam_steps import BeamStep, Step, beam_step

_ATTEMPTS = 10  # at a start with feasible beams


def alternate_with_surface(
    declared: Problem, rng: np.random.Generator, starts: int, iterations: int, reference: bool
) -> Solution:
    """Exact beam steps, and phase steps along the multiplier-weighted slack. Never gets worse.

    The phase step has quasi-Newton memory and a line search. Without them the alternation
    crawls, because fixed beams pin the phases that keep their interference low.
    """
    problem, outer = normal_form(declared), core_of(declared).outer
    found = surface(problem)
    name, step = beam_step(problem, found, rng, reference)
    search = _Alternation(found, step, problem.sign)
    # For a sum rate, the beam step only polishes, so which users it starts with matters.
    served = structured_points(declared, rng, starts) if name == "wmmse" else []
    for point in served:
        W = point[users_of(problem).link.beams.name]
        search.descend(np.angle(point[found.theta.name]), iterations, W.reshape(len(W), -1))
    for _ in range(starts - len(served)):
        phases = 2 * np.pi * rng.random((_ATTEMPTS, len(found.radius)))
        if not search.descend(phases[0], iterations):
            retries = chain(_without_limits(problem, found, rng, phases[0]), phases[1:])
            any(search.descend(phase, iterations) for phase in retries)
    best = search.best
    if best and (bits := found.constraint.bits):
        warm = best

        def cost(theta: Array) -> tuple[float, float]:
            result = step(theta, warm)
            return (0.0, result.cost) if result else (math.inf, math.inf)

        best = step(quantise(warm.point[found.theta.name], bits, cost), warm)
    if best is None:
        return Solution(iterations=search.steps, message="no setting tried has feasible beams")
    trace = np.array(search.trace)
    trace[:, TRACE_OBJECTIVE] = outer(trace[:, TRACE_OBJECTIVE])
    return Solution(
        best.point,
        claimed=float(outer(problem.sign * best.cost)),
        rank=best.rank,
        iterations=search.steps,
        trace=None if found.constraint.bits else trace,
        message=f"beam step: {name}",
    )


def _without_limits(
    problem: NormalForm, found: Surface, rng: np.random.Generator, phase: Array
) -> Iterator[Array]:
    """Phases that suit the SINR targets alone. Random ones often need more than a limit allows."""
    with suppress(Unsupported):
        kept = {
            n: c
            for n, c in problem.constraints.items()
            if n in (found.name, users_of(problem).name)
        }
        if 1 < len(kept) < len(problem.constraints) and problem.sense == "min":
            declared = problem.problem.constraints
            loose = normal_form(
                problem.problem.with_constraints({name: declared[name] for name in kept})
            )
            search = _Alternation(found, beam_step(loose, found, rng, False)[1], 1.0)
            if search.descend(phase, 50) and search.best:
                yield np.angle(search.best.point[found.theta.name])


class _Alternation:
    """theta = radius * amplitude * exp(j phase), the amplitude free only under |theta| <= r."""

    def __init__(self, found: Surface, step: BeamStep, sign: float) -> None:
        self.surface, self.step, self.sign = found, step, sign
        self.best: Step | None = None
        self.steps, self.started = 0, clock()
        self.trace: list[tuple[float, ...]] = []

    def descend(self, phase: Array, iterations: int, W: Array | None = None) -> bool:
        """Descend from `phase`, if it has feasible beams, and say whether it had."""
        radius, count = self.surface.radius, len(phase)
        last = self._beams(radius * np.exp(1j * phase), None if W is None else Step({}, 0.0, [], W))
        if last is None:
            return False
        first = last.cost

        def cost_and_slope(x: Array) -> tuple[float, Array]:
            nonlocal last
            turn = radius * np.exp(1j * x[:count])
            result = self._beams(turn * np.cos(x[count:]), last)
            if result is None:
                return 10.0, np.zeros(len(x))  # far above the start, so the line search backs off
            last = result
            # Costs span decades, so descend on asinh(cost / small), a signed logarithm.
            small = 1e-6 * abs(first) or 1e-300
            slope = (
                result.slope(self.surface.theta.name) * turn.conj() / math.hypot(result.cost, small)
            )
            gradient = np.r_[slope.imag * np.cos(x[count:]), -slope.real * np.sin(x[count:])]
            return math.asinh(result.cost / small) - math.asinh(first / small), gradient

        # The amplitude is a cosine. At angle 0 it has no slope, which is how an equality holds.
        angle = 0.0 if self.surface.constraint.sense == "==" else 0.1
        start, options = np.r_[phase, np.full(count, angle)], {"maxiter": iterations, "ftol": 1e-6}
        minimize(
            cost_and_slope, start, jac=True, method="L-BFGS-B", options=options | {"gtol": 1e-9}
        )

        return True

    def _beams(self, theta: Array, last: Step | None) -> Step | None:
        result = self.step(theta, last)
        self.steps += 1
        if result and (self.best is None or result.cost < self.best.cost):
            self.best = result
            seconds = clock() - self.started
            self.trace.append((self.steps, seconds, self.sign * result.cost, 0.0))
        return result
