"""Successive convex approximation."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from beamcompare import Problem, Solution, Unsupported, penalty_form, solver
from beamcompare.options import Backend, Count, Point

from ._descent.candidates import best_point, standing, without_callables
from ._descent.convex_problem import solve_if_convex
from ._descent.convex_steps import ROUGH, Steps, finish
from ._precoding.minorants import closed_form_ascent
from ._starting.points import continued, starting_points


@solver("sca", accepts=without_callables)
def sca(
    problem: Problem,
    rng: np.random.Generator,
    start: Point | None = None,
    starts: Count = 8,
    iterations: Count = 500,
    backend: Backend = "auto",
) -> Solution:
    """Successive convex approximation from several starts, which need not be feasible.

    Each step solves `convex_form` at the last point; a convex problem takes one step, to its
    optimum. With backend "auto", the steps for a plain sum rate or received power are in closed
    form. After another solver (`sdr+sca`) it continues from that point, and never returns a worse
    one.
    """
    if backend == "auto" and start is None:
        with suppress(Unsupported):
            return closed_form_ascent(problem, rng, starts, iterations)
    exact, confirmed = solve_if_convex(problem, rng, backend)
    if exact and confirmed:
        point, objective = best_point(problem, exact.point, start)
        return replace(exact, point=point, claimed=objective)
    if exact and exact.point and not standing(problem, exact.point)[0]:
        start = best_point(problem, exact.point, start)[0]  # the steps polish it
    form = penalty_form(problem, fast=False)
    seeds = starting_points(form, rng, starts) if start is None else [continued(form, start, rng)]
    steps = Steps(problem, seeds[0], backend)
    ends = [steps.descend(seed, iterations // 8 + 1, ROUGH) for seed in seeds]
    found, further = finish(problem, steps, ends, iterations)
    point, objective = best_point(problem, start, found)
    return Solution(
        point,
        claimed=objective,
        iterations=steps.count + further,
        compile_s=form.compile_s + steps.compile_s,
        backend="clarabel" if backend == "auto" else backend,
    )
