"""One change of variables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ...spec.arrays import Point
from ...spec.constraints import Constraint
from ...spec.expression import Expression
from ...spec.graph import Tape
from ...spec.problem import Problem
from ...spec.variables import Variable


@dataclass(frozen=True, eq=False)
class Change:
    """A `problem` with the same optimum in other unknowns, and the map `back` from its points."""

    problem: Problem
    back: Callable[[Point], Point]
    description: str


def by_substitution(
    problem: Problem,
    values: Mapping[Variable, Expression],
    constraints: dict[str, Constraint],
    description: str,
) -> Change:
    """Each variable gives way to its expression in `values`. The `constraints` are added."""
    changed = problem.substituted(dict[Expression, Expression](values.items()))
    tape = Tape(*values.values())

    def back(point: Point) -> Point:
        found = tape.at(point)
        return point | {
            v.name: np.clip(found[x][0], *v.bounds) if v.bounds else found[x][0]
            for v, x in values.items()
        }

    return Change(changed.with_constraints(changed.constraints | constraints), back, description)


def listed(variables: Iterable[Variable]) -> str:
    return ", ".join(variable.name for variable in variables)
