"""What beamcompare offers each spelling of a problem, and whether the offers agree."""

import math
from dataclasses import dataclass
from itertools import combinations

import beamcompare as bc
from beamcompare.bounds.search import instance_bound
from beamcompare.catalogue.registry import _built_in, get_solver
from beamcompare.result import gap_db

from .entry import Spellings

SAME_BOUND_DB = 0.01
LEANING = 1e-5  # the share by which a point that is feasible to a tolerance may beat a bound


def accepting(problem: bc.Problem) -> frozenset[str]:
    """The built-in solvers that take the problem."""
    return frozenset(
        name for name in _built_in("solver") if get_solver(name).declines(problem) is None
    )


def useful_bound(problem: bc.Problem) -> float | None:
    """The certified bound. Every cost in the corpus is positive, so 0 or less counts as none."""
    bound = instance_bound(problem)
    return None if bound is None or (problem.sense == "min" and bound <= 0) else bound


def same_bound(first: float | None, second: float | None) -> bool:
    """Whether both are missing, or both lie within `SAME_BOUND_DB`."""
    if first is None or second is None:
        return first is second
    apart = gap_db(first, second, "min")
    return apart is not None and abs(apart) <= SAME_BOUND_DB


@dataclass(frozen=True)
class Treatment:
    """The solvers and the bound of each spelling of one problem, by the spelling's name."""

    solvers: dict[str, frozenset[str]]
    bounds: dict[str, float | None]

    @classmethod
    def of(cls, spellings: Spellings) -> "Treatment":
        return cls(
            {name: accepting(problem) for name, problem in spellings.items()},
            {name: useful_bound(problem) for name, problem in spellings.items()},
        )

    @property
    def missing_solvers(self) -> dict[str, list[str]]:
        """For each spelling that lacks any, the solvers that take only other spellings."""
        offered = frozenset[str]().union(*self.solvers.values())
        return {name: sorted(offered - own) for name, own in self.solvers.items() if own != offered}

    @property
    def bounds_agree(self) -> bool:
        return all(same_bound(*pair) for pair in combinations(self.bounds.values(), 2))

    @property
    def is_bounded(self) -> bool:
        """Whether every spelling has a finite bound."""
        return all(bound is not None and math.isfinite(bound) for bound in self.bounds.values())

    def beaten_by(self, result: bc.Result) -> list[str]:
        """The spellings whose bound is shown to be false by a feasible point of any spelling."""
        if not result.feasible or result.objective is None:
            return []
        sign = 1 if result.sense == "min" else -1
        worst = sign * result.objective + LEANING * abs(result.objective)
        return [
            name
            for name, bound in self.bounds.items()
            if bound is not None and sign * bound > worst
        ]
