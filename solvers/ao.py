"""Alternating optimisation."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np

from beamcompare import Problem, Solution, Unsupported, penalty_form, solve, solver
from beamcompare.options import Backend, Count, Point

from ._alternation.surface import alternate_with_surface
from ._descent.candidates import best_point, standing, without_callables
from ._descent.compiled import has_compiled_descent
from ._descent.convex_steps import ROUGH, Steps, finish
from ._restating import on_restated, takes_restated
from ._starting.points import starting_points

_ROUNDS = 2


def _accepts(problem: Problem) -> None:
    without_callables(problem)
    if len(problem.blocks) < 2:
        raise Unsupported("has no blocks of variables to alternate between; use sca")


@solver("ao", accepts=takes_restated(_accepts))
@on_restated
def ao(
    problem: Problem,
    rng: np.random.Generator,
    starts: Count = 8,
    iterations: Count = 200,
    beam_step: Literal["auto", "sdp"] = "auto",
    backend: Backend = "auto",
) -> Solution:
    """Alternating optimisation over blocks that it finds itself. It never accepts a worse point.

    Each block is solved by duality, weighted MMSE or its relaxation where one applies, and else by
    convex steps. Fixed beams pin the surface or analog stage that keeps their interference low, so
    alternation crawls; once it does, the blocks move together.
    """
    if backend == "auto":
        with suppress(Unsupported):
            return alternate_with_surface(problem, rng, starts, iterations, beam_step == "sdp")
    form = penalty_form(problem, fast=False)
    seeds = starting_points(form, rng, starts)
    joint = Steps(problem, seeds[0], backend)
    blocks = {names: Steps(problem, seeds[0], backend, names) for names in problem.blocks}
    methods, ends = {}, []
    for point in seeds:
        for names in blocks:
            methods[names], point = _solved(problem, point, names, backend)
        for _ in range(min(_ROUNDS, iterations)):
            for steps in blocks.values():
                point = steps.descend(point, 2, ROUGH).point
        ends.append(joint.descend(point, iterations // 5 + 1, ROUGH))
    found, further = finish(problem, joint, ends, iterations)
    every = [joint, *blocks.values()]
    return Solution(
        found,
        claimed=standing(problem, found)[2],
        iterations=further + sum(steps.count for steps in every),
        compile_s=form.compile_s + sum(steps.compile_s for steps in every),
        backend="clarabel" if backend == "auto" else backend,
        message="blocks: " + "; ".join(f"{', '.join(n)} by {m}" for n, m in methods.items()),
    )


def _solved(
    problem: Problem, point: Point, names: tuple[str, ...], backend: str
) -> tuple[str, Point]:
    """The first exact method that takes a block of plain beams, or "sca"; and the new point."""
    block = problem.fixed(**{name: value for name, value in point.items() if name not in names})
    # Lifting a surface or an analog stage costs far more than convex steps, and gains no more.
    if (
        block.objective.variables
        and has_compiled_descent(block)
        and all(v.columns > 1 for v in block.variables)
    ):
        settings: dict[str, Any] = {
            "duality": {},
            "wmmse": {"iterations": 20},
            "sdr": {"backend": backend},
        }
        for method, options in settings.items():
            result = solve(block, method, bound="none", **options)
            if result.status not in ("skipped", "error"):
                return method, best_point(problem, point, point | result.point)[0] or point
    return "sca", point
