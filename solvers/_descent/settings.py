"""From a point with continuous values to the best discrete setting near it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from beamcompare.options import Point


class End(NamedTuple):
    """Where a descent ended. Lower is better."""

    violation: float
    cost: float
    point: Point


def best_of(ends: list[End]) -> End:
    return min(ends, key=lambda end: (end.violation, end.cost))


def search_settings(
    discrete: Any,
    relaxed: Point,
    complete: Callable[[list[Point]], list[End]],
    at_once: int,
    trials: int,
) -> End:
    """Round `relaxed`, then change single entries for as long as that helps, or `trials` last.

    `complete` chooses the continuous variables anew for each setting, `at_once` of them in a call.
    """
    settings = discrete.roundings(relaxed)
    best, seen = best_of(complete(settings)), set(map(discrete.key, settings))
    fresh: list[Point] | None = None
    while len(seen) < trials:
        if fresh is None:
            fresh = [
                p for p in discrete.neighbours(best.point, relaxed) if discrete.key(p) not in seen
            ]
        if not fresh:
            break
        settings, fresh = fresh[:at_once], fresh[at_once:]
        seen |= set(map(discrete.key, settings))
        if (better := best_of([best, *complete(settings)])) is not best:
            best, fresh = better, None
    return best
