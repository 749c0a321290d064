"""The pieces of work that are timed. Each takes a trial and returns (objective, feasible).

Ours include declaring the problem, compiling, solving, rounding and verifying.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from beamcompare import Problem, Result, load_problem, solve
from beamcompare.bounds.search import instance_bound

Outcome = tuple[float | None, bool | None]


@dataclass(frozen=True)
class Case:
    """A problem and its scenario settings."""

    name: str
    settings: dict[str, Any] = field(default_factory=dict)

    def draw(self, trial: int) -> Problem:
        return load_problem(self.name, seed=1, trial=trial, **self.settings)

    @property
    def small(self) -> "Case":
        """The same problem at its default size, for warming up."""
        return Case(self.name)


def ours(case: Case, name: str, options: dict[str, Any], trial: int) -> Outcome:
    result = solve(case.draw(trial), name, seed=trial, bound="none", **options)
    return result.objective, result.feasible


def certified(case: Case, name: str, options: dict[str, Any], trial: int) -> Outcome:
    """The certified gap in dB, in place of the objective."""
    result = solve(case.draw(trial), name, seed=trial, **options)
    return result.gap_db, result.feasible


def bound(case: Case, effort: str, trial: int) -> Outcome:
    return instance_bound(case.draw(trial), effort), None


def script(case: Case, name: str, backend: str, trial: int) -> Outcome:
    from . import plain

    return getattr(plain, name)(case.draw(trial), backend), None


def niapy_firefly(case: Case, evaluations: int, trial: int) -> Outcome:
    """NiaPy's firefly on the paper's penalty in NumPy, with the paper's settings."""
    from beamcompare.solvers._swarms.niapy import algorithms, run_niapy

    from beamcompare import verify

    from .plain import numpy_penalty

    problem = case.draw(trial)
    shape = problem.variables[0].shape
    algorithm = algorithms.FireflyAlgorithm(
        30, alpha=0.9 / 6, beta0=1, gamma=1, theta=0.9, seed=trial
    )
    x = run_niapy(algorithm, numpy_penalty(problem), 2 * shape[0] * shape[1], evaluations, 3.0)
    result = verify(problem, {"W": x.view(complex).reshape(shape)}, bound="none")
    return result.objective, result.feasible


@cache
def _register_niapy() -> None:
    from beamcompare.solvers._swarms.niapy import algorithms, run_niapy
    from beamcompare.solvers._swarms.search import Cost, rival

    def search(cost: Cost, size: int, population: int | None, rng: np.random.Generator) -> None:
        seed = int(rng.integers(2**32))
        algorithm = algorithms.FireflyAlgorithm(20, alpha=0.2, gamma=0.01, theta=0.9, seed=seed)
        run_niapy(algorithm, cost, size, 20_000, 3.0)

    rival("niapy-firefly")(search)


def _chase(case: Case, name: str, target: float, trial: int) -> tuple[Result, bool]:
    """Search until a feasible point is within the target, or for 3 s; and whether one was."""
    if name == "niapy-firefly":
        _register_niapy()
    result = solve(case.draw(trial), name, seed=trial, bound="none", target=target, seconds=3.0)
    return result, result.feasible and (result.objective or np.inf) <= target * (1 + 1e-9)


def to_target(case: Case, name: str, targets: list[float], trial: int) -> Outcome:
    result, reached = _chase(case, name, targets[trial], trial)
    return result.objective, reached


def evaluations_to_target(case: Case, name: str, targets: list[float]) -> float:
    """The median over the trials; one that misses its target counts as infinite."""
    ends = [_chase(case, name, target, trial) for trial, target in enumerate(targets)]
    return float(np.median([(r.evaluations or 0) if reached else np.inf for r, reached in ends]))
