"""Branch and bound."""

import math
from dataclasses import replace
from itertools import count
from typing import Annotated

from beamcompare import Problem, Solution, Unsupported, clock, solver
from beamcompare.bounds.trees.driver import Found
from beamcompare.bounds.trees.problems import GAP_DB, shown_search
from beamcompare.options import Count, Range, Seconds
from beamcompare.result import gap_db as decibels_behind
from beamcompare.structure.canonical.core import core_of
from beamcompare.verifier.points import TOLERANCE, checked_point, score
from beamcompare.verifier.trees.reading import Match, match

from ._restating import on_restated, takes_restated

_NARROWINGS = 6
_MARGIN = 0.9  # of the goal, at which a narrower search aims
_BLIND_NARROWING = 0.01  # where the value and the bound differ in sign, and have no gap in dB
_ROUNDING_DB = 1e-7
_STOPS = {
    "seconds": "the time ran out; raise seconds",
    "nodes": "the nodes ran out; raise nodes",
    "memory": "the tree filled its memory; raise gap_db",
    "exhausted": "no cut can narrow the gap; raise gap_db",
}


def _closable(problem: Problem) -> Match:
    found = match(problem)
    if found.dropped:
        raise Unsupported(f"cannot handle {found.dropped[0]}")
    return found


@solver("global", accepts=takes_restated(_closable))
@on_restated
def branch_and_bound(
    problem: Problem,
    gap_db: Annotated[float, Range(0, 100)] = GAP_DB,
    seconds: Seconds = 60.0,
    nodes: Count | None = None,
) -> Solution:
    """Branch and bound: a point within `gap_db` of the global optimum, and a tree that proves it.

    Stopped by `seconds` or `nodes`, it returns its best point and a bound that still holds. A limit
    on `nodes` gives the same result each time.
    """
    read = _closable(problem)
    found = _closed(problem, read, gap_db, seconds or math.inf, nodes)
    message = "" if found.stopped == "gap" else f"stopped early: {_STOPS[found.stopped]}"
    if found.point is None:
        message = "; ".join(filter(None, ["no point found meets the SINR targets", message]))
        return Solution(certificate=found.tree, iterations=found.nodes, message=message)
    point = checked_point(problem, read.point(found.point))
    violation, row = score(problem, point).worst
    if violation > TOLERANCE:
        raise Unsupported(f"cannot handle the limit {row}, which binds; raise it, or use local")
    return Solution(
        point,
        claimed=_declared(problem, read, found.value),
        certificate=found.tree,
        iterations=found.nodes,
        message=message,
    )


def _declared(problem: Problem, read: Match, value: float) -> float:
    """The objective as it was written, where that of the structure is `value`."""
    return float(core_of(problem).outer(read.objective(value)))


def _closed(
    problem: Problem, read: Match, goal_db: float, seconds: float, nodes: int | None
) -> Found:
    """Search until the objective as it was written is within `goal_db` of its bound.

    The tree knows the objective without its outer functions. A constant or a power among those
    widens the gap in dB, and then the search is repeated with a goal that is as much narrower.
    """
    deadline = clock() + seconds
    found = shown_search(read.structure, goal_db, seconds, nodes)
    for narrowings in count():
        if found.stopped != "gap" or found.point is None or found.bound is None:
            break
        value, bound = (_declared(problem, read, x) for x in (found.value, found.bound))
        gap = decibels_behind(value, bound, problem.sense)
        if gap is not None and gap <= goal_db + _ROUNDING_DB:
            break
        if narrowings == _NARROWINGS:
            return replace(found, stopped="exhausted")
        share = _BLIND_NARROWING if gap is None else _MARGIN * goal_db / gap
        left = None if nodes is None else max(1, nodes - found.nodes)
        again = shown_search(
            read.structure, share * _width(found), max(0.0, deadline - clock()), left
        )
        better = min(again, found, key=_width)
        found = replace(better, nodes=found.nodes + again.nodes, stopped=again.stopped)
    return found


def _width(found: Found) -> float:
    """The gap in dB in the structure's own objective."""
    if found.point is None or not (found.bound and 0 < found.value / found.bound < math.inf):
        return math.inf
    return abs(10 * math.log10(found.value / found.bound))
