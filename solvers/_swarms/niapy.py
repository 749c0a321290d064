"""Adapts a cost function to NiaPy."""

import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from beamcompare.options import Array

from .search import REACH

# NiaPy gives the root logger a handler as it loads, which would disable the user's basicConfig.
_handlers = logging.root.handlers[:]
from niapy.algorithms import basic as algorithms  # noqa: E402
from niapy.problems import Problem  # noqa: E402
from niapy.task import Task  # noqa: E402

logging.root.handlers[:] = _handlers

__all__ = ["algorithms", "gaussian_start", "run_niapy"]


def gaussian_start(
    task: Any, population_size: int, rng: np.random.Generator, **_: Any
) -> tuple[Array, Array]:
    """A first population like every other heuristic's, in place of one that fills the bounds."""
    points = rng.standard_normal((population_size, task.dimension)) * np.sqrt(0.5)
    return points, np.array([task.eval(z) for z in points])


def run_niapy(
    algorithm: Any,
    cost: Callable[[Array], float],
    size: int,
    evaluations: float = math.inf,
    reach: float = REACH,
) -> Array:
    """The best point after `evaluations`, unless `cost` raises first."""

    class Wrapped(Problem):  # type: ignore[misc]
        def _evaluate(self, z: Array) -> float:
            return cost(z)

    best: Array = algorithm.run(Task(problem=Wrapped(size, -reach, reach), max_evals=evaluations))[
        0
    ]
    if algorithm.exception:  # outside the main process, NiaPy keeps it instead of raising it
        raise algorithm.exception
    return best
