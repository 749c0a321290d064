"""The certified bound of an instance, whichever solver is being judged."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ..activity import stage
from ..errors import Unsupported, described
from ..spec.problem import Problem
from ..structure.canonical.core import core_of
from ..structure.convexity.ratios import general_relaxation
from ..structure.levels import without_level
from ..structure.tables.algebra import SumRate
from ..structure.tables.recognition import normal_form, tables_of
from ..verifier.bounds import proven_bound

EFFORTS = ("standard", "tight", "reference", "none")
FAILED = "the search for a bound failed"

_T = TypeVar("_T")
_known: WeakKeyDictionary[Problem, dict[str, "Bounds"]] = WeakKeyDictionary()


@dataclass
class Bounds:
    """Each bound that was proved, infinite for infeasibility, and why any search crashed."""

    bounds: list[float] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def seek(self, problem: Problem, find: Callable[[Problem], object]) -> float | None:
        """Check the evidence that `find` gives, and keep its bound."""
        bound, failure = searched(lambda: proven_bound(problem, find(problem)))
        self.bounds += [] if bound is None else [bound]
        self.failures += [failure] if failure else []
        return bound


def instance_bound(problem: Problem, effort: str = "standard") -> float | None:
    """The tightest bound, infinite if the problem is proven infeasible, or None."""
    bounds = instance_bounds(problem, effort).bounds
    return max(bounds, key=lambda bound: problem.sign * bound, default=None)


def instance_bounds(problem: Problem, effort: str) -> Bounds:
    """All that the searches prove of the problem.

    "tight" branches where there is a surface, and adds a tree where the structure has one.
    "reference" replaces each fast path by CVXPY.
    """
    if effort == "none" or problem.has_callables:
        return Bounds()
    known = _known.setdefault(problem, {})
    if effort not in known:
        found = Bounds()
        first = found.seek(problem, partial(_certificate, effort=effort))
        if first is None or not _settled(problem):
            found.seek(problem, partial(_broadcast, effort=effort))
        if first is None and (plain := without_level(core_of(problem).problem)):
            inner = instance_bounds(plain, effort)
            found.bounds += [
                float(core_of(problem).outer(bound))
                if np.isfinite(bound)
                else problem.sign * np.inf
                for bound in inner.bounds
            ]
            found.failures += inner.failures
        if effort == "tight" and first != problem.sign * np.inf:
            found.seek(problem, _tree)
        known[effort] = found
    return known[effort]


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


def _settled(problem: Problem) -> bool:
    """Whether the tables' bound leaves nothing to gain from a price on each power limit."""
    if (tables := tables_of(problem)) is None:
        return False
    several = isinstance(tables.objective, SumRate) and len(tables.rows) > 1
    return bool(tables.cascades) or not several


def _broadcast(problem: Problem, effort: str) -> object:
    from . import broadcast

    return broadcast.find(problem, effort)


def _tree(problem: Problem) -> object:
    from .trees.problems import tight_tree

    return tight_tree(problem)


def _certificate(problem: Problem, effort: str) -> object:
    from ..compilers.convex.relaxation import Relaxation
    from . import capacity, surfaces

    with suppress(Unsupported):
        tables = normal_form(problem)
        if isinstance(tables.objective, SumRate):
            return capacity.find(tables, effort)
        if tables.cascades:
            find = (
                surfaces.for_sinr_targets if tables.sense == "min" else surfaces.for_received_power
            )
            return find(tables, effort)
        fast = effort != "reference"
        relaxation = Relaxation(tables, "auto" if fast else "clarabel", span=fast, real=fast)
        any(answer.tight for answer in relaxation)
        return relaxation.certificate
    general_relaxation(problem)  # declines before CVXPY is loaded
    from ..compilers.convex.general_relaxation import GeneralRelaxation

    general = GeneralRelaxation(problem)
    any(general.tight for _ in general)
    return general.certificate
