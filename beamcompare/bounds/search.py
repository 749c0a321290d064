"""The certified bound of an instance, whichever solver is being judged."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from ..activity import stage
from ..errors import Unsupported, described
from ..spec.problem import Problem
from ..structure.canonical.core import core_of
from ..structure.convexity.ratios import general_relaxation
from ..structure.downlink import downlink_of
from ..structure.loosening.steps import loosenings
from ..structure.once import objection, read_once
from ..structure.restating.steps import restated
from ..verifier.checks import as_proved, in_declared_units

if TYPE_CHECKING:
    from .catalogue import Search

EFFORTS = ("standard", "tight", "reference", "none")
FAILED = "the search for a bound failed"
_T = TypeVar("_T")


@dataclass
class Bounds:
    """Each bound that was proved, infinite for infeasibility, and why any search crashed."""

    bounds: list[float] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


class Stage(NamedTuple):
    """A `problem` on which bounds are sought. It is the restated one after the honest relaxations
    in `steps`, and `tighter` lists the problems that those were applied to."""

    problem: Problem
    steps: tuple[str, ...] = ()
    tighter: tuple[Problem, ...] = ()

    def declared(self, bound: float | None) -> float | None:
        """A bound on `problem`, as one on the declared objective."""
        for problem in reversed(self.tighter):
            bound = in_declared_units(problem, as_proved(bound))
        return bound


def stages(problem: Problem) -> Iterator[Stage]:
    """The problem in its standard unknowns, and then ever looser ones."""
    yield (last := Stage(restated(problem).problem))
    for loose in loosenings(last.problem):
        yield (
            last := Stage(loose.problem, (*last.steps, loose.step), (*last.tighter, loose.tighter))
        )


def instance_bound(problem: Problem, effort: str = "standard") -> float | None:
    """The tightest bound, infinite if the problem is proven infeasible, or None."""
    bounds = instance_bounds(problem, effort).bounds
    return max(bounds, key=lambda bound: problem.sign * bound, default=None)


def instance_bounds(problem: Problem, effort: str) -> Bounds:
    """All that the searches prove, at the first of the `stages` where they prove anything.

    "tight" branches where there is a surface, and adds a tree where the structure has one.
    "reference" replaces each fast path by CVXPY.
    """
    if effort == "none" or problem.has_callables:
        return Bounds()
    known = _by_effort(problem)
    if effort not in known:
        found = Bounds()
        _, failure = searched(partial(_search_stages, problem, effort, found))
        found.failures += [failure] if failure else []
        known[effort] = found
    return known[effort]


@read_once
def _by_effort(problem: Problem) -> dict[str, Bounds]:
    return {}


def _search_stages(problem: Problem, effort: str, found: Bounds) -> None:
    """A looser problem has no better optimum, so the search ends at the first stage that has a
    bound which is not crude, unless that bound has ignored something that the next stages keep."""
    answered = False
    for each in stages(problem):
        for search, bound in _bounds_at(each, effort, found.failures):
            if each.steps and bound == _evident(problem):
                continue
            found.bounds.append(bound)
            if np.isinf(bound):
                return
            answered |= not search.is_crude
        if answered and not _may_gain_from_loosening(each.problem):
            return


def _bounds_at(where: Stage, effort: str, failures: list[str]) -> Iterator[tuple["Search", float]]:
    """The bound of each search that applies, on the declared objective."""
    from .catalogue import SEARCHES  # loads SciPy's optimisers

    for search in SEARCHES:
        if effort == "tight" or search.runs_by_default(where.problem, loosened=bool(where.steps)):
            bound, failure = searched(partial(search.bound, where.problem, effort))
            failures += [failure] if failure else []
            if (bound := where.declared(bound)) is not None:
                yield search, bound


def _evident(problem: Problem) -> float:
    """The bound that the objective's own range gives, such as 0 for a power. It is no news."""
    core = core_of(problem)
    x = core.problem.objective
    return float(core.outer(x.low if core.problem.sense == "min" else x.high))


def _may_gain_from_loosening(problem: Problem) -> bool:
    """Capacity ignores the noise that a relay forwards, where a looser problem counts its cost."""
    if objection(downlink_of, problem) or not objection(general_relaxation, problem):
        return False
    link = downlink_of(problem)
    return not (link.has_surface or all(reception.exact for reception in link.receptions))


def searched(search: Callable[[], _T | None]) -> tuple[_T | None, str]:
    """What a search finds, or None if it declines; and a note, if it crashed.

    A crash costs the bound and never a solver's point. It also warns, which fails the tests.
    """
    try:
        with stage("seeking a bound"), np.errstate(all="ignore"):
            return search(), ""
    except Unsupported:
        return None, ""
    except Exception as error:
        note = f"{FAILED} ({described(error)}); the fault is beamcompare's"
        warnings.warn(note, RuntimeWarning, stacklevel=2)
        return None, note
