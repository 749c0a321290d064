"""The descent of `local` in compiled code, for a problem made of plain powers and SINRs."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from beamcompare import InputError, Problem, Solution, clock
from beamcompare.compilers.penalty.kernels.costs import repaired_cost
from beamcompare.compilers.penalty.kernels.merit import merit
from beamcompare.compilers.penalty.kernels.program import (
    CAP,
    EQUALITY,
    MINIMUM,
    OWNER,
    PHASES,
    SPHERE,
    START,
    STOP,
)
from beamcompare.compilers.penalty.table_costs import TableCosts
from beamcompare.options import Array, Point
from beamcompare.structure.tables.algebra import Quadratic
from beamcompare.structure.tables.queries import entry_weights, grid_bits
from beamcompare.structure.tables.recognition import normal_form
from beamcompare.verifier.best import Best
from beamcompare.verifier.points import checked_point

from .._starting.points import structured_points
from .phases import quantise

_ROUGH, _FINE = 1e-5, 1e-8  # relative accuracy of every start, and of the best one


class TooLarge(Exception):
    """The flat arrays of the compiled form would not fit, where the graph's low-rank factors do."""


def descend_tables(
    problem: Problem, rng: np.random.Generator, given: list[Point], starts: int, iterations: int
) -> Solution:
    """L-BFGS on the augmented Lagrangian, from the `given` points, or else from `starts` others."""
    started = clock()
    try:
        descent = Descent(TableCosts(normal_form(problem)), iterations)
    except InputError as error:
        raise TooLarge from error
    compile_s = clock() - started
    form, best = descent.form, Best(problem)
    points = [checked_point(problem, point) for point in given] or structured_points(
        problem, rng, starts
    )
    for point in points:
        best.offer(point)
    # A beam that is exactly zero has no gradient.
    seeds = [form.encode(point) + 1e-6 * rng.standard_normal(form.size) for point in points]
    seeds += list(
        rng.standard_normal((0 if given else starts - len(points), form.size)) * np.sqrt(0.5)
    )
    ends = [descent.run(descent.unsqueezed(z), _ROUGH) for z in seeds]
    end = descent.run(min(ends, key=lambda end: end.standing), _FINE)
    z = end.point
    for beam in form.beams:
        if bits := grid_bits(form.problem, beam.variable):
            z = descent.on_grid(end, slice(beam.start, beam.stop), bits)
    best.offer(form.point(z))
    return Solution(
        best.point,
        claimed=best.objective,
        iterations=descent.steps,
        evaluations=descent.evaluations,
        compile_s=compile_s,
    )


@dataclass(frozen=True, eq=False)
class State:
    """Where a descent stands: unknowns `z` before the ball maps, multipliers `y`, penalty `rho`.

    `point` is z after them, as the penalty form reads it, and `standing` its violation and cost.
    """

    z: Array
    y: Array
    rho: float
    point: Array
    standing: tuple[float, float] = (math.inf, math.inf)


class Descent:
    """The method of multipliers on one penalty form."""

    def __init__(self, form: TableCosts, iterations: int) -> None:
        self.form, self.iterations = form, iterations
        self.steps = self.evaluations = 0
        # Phases are continuous until the end.
        self.program = g = form.program._replace(balls=form.program.balls.copy())
        g.balls[:, PHASES] = 0
        self.rows, self.dq, self.dv = np.zeros(len(g.roles)), np.zeros(len(g.q)), np.zeros(len(g.v))
        # An objective that can reach zero enters linearly: its log would outweigh any penalty.
        self.unit, objective = 0.0, form.problem.objective
        if isinstance(objective, Quadratic):
            positive = objective.nonnegative and objective.constant[0] >= 0
            weights = (
                entry_weights(objective, t.table.variable, np.ones(1)) for t in objective.terms
            )
            needed = form.problem.rows.constant.max(initial=0) > 0 and all(
                w.min() > 0 for w in weights
            )
            if not (positive and (form.problem.sense == "max" or needed)):
                repaired_cost(g, np.random.default_rng(0).standard_normal(form.size))
                self.unit = float(abs(g.q[0]) + g.q[1]) or 1.0

    def unsqueezed(self, point: Array) -> State:
        """A start just inside the balls, since on their boundary the map has no radial slope."""
        g, z = self.program, np.append(point, 0.0)
        if g.disjoint_balls:
            balls = g.balls[: g.disjoint_balls].astype(int)
            inside = slice(balls[0, START], balls[-1, STOP])
            ball = np.repeat(np.arange(len(balls)), balls[:, STOP] - balls[:, START])
            entries, pairs = g.entries[inside] // 2, z[:-1].view(complex)
            size = np.bincount(ball, g.weight[inside] * np.abs(pairs[entries]) ** 2)
            divisor = np.sqrt(size.clip(1)) * (1 + np.sqrt((1 - size).clip(0.003)))
            pairs[entries] /= np.where(balls[:, SPHERE], np.sqrt(size), divisor)[ball]
        shared = g.roles[:, OWNER] != CAP
        if g.kind == MINIMUM:
            shared[: g.objective_rows] = True
            merit(g, z, np.zeros(len(shared)), 1.0, self.unit, self.rows, self.dq, self.dv)
            z[-1] = -self.rows[: g.objective_rows].max()
        # In logarithms, the multipliers of the rows that drive the objective add up to about 1.
        return State(z, shared / max(1, shared.sum()), 2.0, point)

    def run(self, state: State, accuracy: float, frozen: slice = slice(0)) -> State:
        """Descend until a feasible point is within `accuracy` of the merit, holding z[frozen]."""
        g, z, y, rho = self.program, state.z, state.y, state.rho
        best, residual = state, math.inf

        def value_and_gradient(z: Array) -> tuple[float, Array]:
            value = merit(g, z, y, rho, self.unit, self.rows, self.dq, self.dv)
            self.dv[frozen] = 0
            return value, self.dv[: len(z)].copy()

        options = {"maxiter": self.iterations, "ftol": accuracy * 1e-4, "gtol": 1e-10, "maxcor": 12}
        for _ in range(30):
            found = minimize(value_and_gradient, z, jac=True, method="L-BFGS-B", options=options)
            self.steps += found.nit
            self.evaluations += found.nfev
            z, value = found.x, value_and_gradient(found.x)[0]
            point = g.v[: g.size].copy()
            moved = np.where(
                g.roles[:, EQUALITY], y + rho * self.rows, (y + rho * self.rows).clip(0)
            )
            change, y = np.abs(moved - y).max() / rho, moved
            cost, violation = repaired_cost(g, point)
            if (violation, cost) <= best.standing:
                best = State(z, y, rho, point, (violation, cost))
            reached = cost / self.unit if self.unit else g.sign * math.log(abs(cost) + 1e-300)
            if (not violation and reached - value <= accuracy) or change < 1e-10 or rho > 1e8:
                break
            rho, residual = rho * (5 if change > residual / 5 else 1.5), change
        return best

    def on_grid(self, state: State, theta: slice, bits: int) -> Array:
        """The best point found whose entries `theta` have b-bit phases."""
        ends: dict[bytes, State] = {}

        def cost(setting: Array) -> tuple[float, float]:
            z = state.z.copy()
            z[theta] = setting.view(float)
            start = State(z, state.y, 2.0, state.point)
            ends[setting.tobytes()] = end = self.run(start, 1e-3, theta)
            return end.standing

        chosen = quantise(state.point[theta].view(complex), bits, cost)
        return self.run(ends[chosen.tobytes()], _FINE, theta).point
