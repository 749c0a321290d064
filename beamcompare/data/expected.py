"""What a problem expects of a stored array: its shape, and what its axes stand for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..catalogue.registry import get_problem, problem_names

if TYPE_CHECKING:
    from ..spec.problem import Problem

Axes = tuple[str, ...]

# A declaration does not name the axes of its variables. These are the last ones of the usual few.
_USUAL_AXES = {
    "W": ("antenna", "user"),
    "F": ("antenna", "chain"),
    "D": ("chain", "user"),
    "Z": ("antenna", "antenna"),
    "theta": ("element",),
    "Theta": ("element", "element"),
}


@dataclass(frozen=True)
class Expected:
    """One trial's array. `axes` has a name for each axis of `shape`, or "" if none is known."""

    shape: tuple[int, ...]
    axes: Axes
    real: bool = False


def expected_data(problem: Problem) -> dict[str, Expected]:
    """Each key of the problem's data that holds numbers."""
    family = get_problem(problem.name) if problem.name in problem_names() else None
    found = {}
    for key, value in problem.data.items():
        try:
            array = np.asarray(value)
        except ValueError:  # a ragged list
            continue
        if array.dtype.kind in "biufc" and array.size:
            axes = family.axes_of(key, array.ndim) if family and key in family.axes else ()
            real = array.dtype.kind != "c"
            found[key] = Expected(array.shape, _last(axes, array.ndim), real)
    return found


def expected_variables(problem: Problem) -> dict[str, Expected]:
    """Each variable. It loses a usual name whose length the data contradicts.

    So the columns of W are not called users where they are streams, or groups of users.
    """
    lengths = {
        axis: length
        for key in expected_data(problem).values()
        for axis, length in zip(key.axes, key.shape, strict=True)
    }
    found = {}
    for variable in problem.variables:
        usual = _last(_USUAL_AXES.get(variable.name, ()), len(variable.shape))
        sized = zip(usual, variable.shape, strict=True)
        axes = tuple(axis if lengths.get(axis, length) == length else "" for axis, length in sized)
        found[variable.name] = Expected(variable.shape, axes, variable.is_real)
    return found


def _last(names: Axes, rank: int) -> Axes:
    """`names` for the last of `rank` axes, and "" for those before."""
    return (("",) * rank + names)[len(names) :]
