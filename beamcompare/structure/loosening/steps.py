"""The honest relaxations, from the one that gives up least to the one that gives up most."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...spec.problem import Problem
from ..canonical.core import core_of
from ..restating.steps import restated
from .constraints import with_convex_hulls, without_bystanders, without_hard_constraints
from .gains import with_matched_beams
from .receivers import on_nominal_channels, without_interference, without_leaks
from .selections import with_everything_on, with_idle_powers_at_zero
from .unknowns import (
    fully_digital,
    with_free_coefficients,
    with_free_phases,
    with_gain_in_the_signal,
)

# Each takes a core, and gives None or a problem in which every feasible point of the core has a
# counterpart that is feasible and no worse.
STEPS: dict[str, Callable[[Problem], Problem | None]] = {
    "with any phase on each path": with_free_phases,
    "with any coefficient within its amplitude": with_free_coefficients,
    "with a fully digital precoder": fully_digital,
    "with any signal within its hull": with_gain_in_the_signal,
    "with no power where a switch is off": with_idle_powers_at_zero,
    "with everything switched on": with_everything_on,
    "with no channel error": on_nominal_channels,
    "with no eavesdropper": without_leaks,
    "with no interference": without_interference,
    "with each beam matched to its channel": with_matched_beams,
    "without the constraints that have no relaxation": without_hard_constraints,
    "within convex hulls": with_convex_hulls,
}


@dataclass(frozen=True, eq=False)
class Loosened:
    """A bound on `problem` is one on the core of `tighter`, from which it came by the `step`."""

    problem: Problem
    tighter: Problem
    step: str


def loosenings(problem: Problem) -> Iterator[Loosened]:
    """Ever looser problems, each from the one before."""
    for step, loosen in STEPS.items():
        loose = loosen(core_of(problem).problem)
        if loose is not None and loose.objective.variables:
            found = Loosened(restated(without_bystanders(loose)).problem, problem, step)
            yield found
            problem = found.problem
