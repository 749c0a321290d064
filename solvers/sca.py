"""Successive convex approximation."""

from contextlib import suppress

import numpy as np

from beamcompare import Problem, Solution, Unsupported, penalty_form, solver
from beamcompare.options import Backend, Count, Point

from ._descent.candidates import best_point, without_callables
from ._descent.convex_steps import Steps, finish
from ._precoding.minorants import closed_form_ascent
from ._starting.points import shaken, starting_points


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

    Each step solves `convex_form` at the last point. With backend "auto", the steps for a plain sum
    rate or received power are in closed form. After another solver (`sdr+sca`) it continues from
    that point, and never returns a worse one.
    """
    if backend == "auto" and start is None:
        with suppress(Unsupported):
            return closed_form_ascent(problem, rng, starts, iterations)
    form = penalty_form(problem, fast=False)
    seeds = starting_points(form, rng, starts) if start is None else [shaken(form, start, rng)]
    steps = Steps(problem, seeds[0], backend)
    ends = [steps.descend(seed, iterations // 8 + 1, 1e-4) for seed in seeds]
    found, further = finish(problem, steps, ends, iterations)
    point, objective = best_point(problem, start, found)
    return Solution(
        point,
        claimed=objective,
        iterations=steps.count + further,
        compile_s=form.compile_s + steps.compile_s,
        backend="clarabel" if backend == "auto" else backend,
    )
