"""Binary variables, from their values in [0, 1] at the optimum of a relaxation."""

from collections.abc import Iterator

import numpy as np

from ...spec.arrays import Point
from ...spec.graph import Tape
from ...spec.problem import Problem


def largest_first(problem: Problem, relaxed: Point) -> Iterator[Point]:
    """Each entry is switched on, from the largest down, unless that breaks a rule among binaries.

    Under sum(s) <= L these are the L largest; with one user a subcarrier, the largest on each.
    Rounding at 1/2 may leave all off, where the relaxation has shared them out evenly. Further
    settings follow, each without the smallest entry of the one before, as in admission control.
    """
    switches = [v for v in problem.variables if v.binary and v.bounds]
    rules = [c for c in problem.constraints.values() if set(c.variables) <= set(switches)]
    gaps = [c.right - c.left if c.sense == ">=" else c.left - c.right for c in rules]
    tape = Tape(*gaps)
    point = {v.name: np.array(v.bounds[0], float) for v in switches if v.bounds}

    def excess() -> float:
        values = tape.at(point)
        return sum(
            np.abs(values[gap] if c.sense == "==" else values[gap].real.clip(0)).sum()
            for c, gap in zip(rules, gaps, strict=True)
        )

    entries = [
        (np.ravel(relaxed[v.name])[k], v.name, k)
        for v in switches
        if v.bounds
        for k in np.flatnonzero((v.bounds[1] > v.bounds[0]) & (v.mask is None or v.mask != 0))
    ]
    least, switched = excess(), []
    for _, name, k in sorted(entries, reverse=True):
        point[name].flat[k] = 1
        if (found := excess()) > least:
            point[name].flat[k] = 0
        else:
            least = found
            switched.append((name, k))
    while excess() <= least:
        yield {name: x.copy() for name, x in point.items()}
        if not switched:
            return
        name, k = switched.pop()
        point[name].flat[k] = 0
