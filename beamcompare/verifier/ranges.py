"""The bound from the atoms' ranges: a rate of c / (h^2 + d^2) is at most that at d = 0."""

from dataclasses import dataclass

from ..spec.problem import Problem
from .checks import checks

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Range:
    """No evidence is needed."""


@checks(Range)
def range_bound(core: Problem, evidence: Range) -> float:
    """Premise: each atom's `interval` holds wherever it is defined."""
    end = core.objective.low if core.sense == "min" else core.objective.high
    return end - core.sign * _ROUNDING * abs(end)
