"""The changes of variables, in order."""

from dataclasses import dataclass

import numpy as np

from ...spec.arrays import Point
from ...spec.problem import Problem
from ..canonical.core import canonical, is_core
from ..once import read_once
from .beams import (
    with_beams_in_one_matrix,
    with_covariances_as_beams,
    with_powers_as_amplitudes,
    with_real_amplitudes_as_powers,
)
from .bits import with_bits_as_phases, with_signs_as_phases
from .change import Change
from .coefficients import with_direct_path_as_an_element, with_surface_as_a_vector, without_angles
from .directions import with_powers_in_the_directions, without_normalisation
from .geometric import with_powers_in_logarithms
from .slacks import without_a_slack

# Each takes a canonical problem, and is repeated for as long as it finds something to change.
STEPS = (
    without_a_slack,
    with_bits_as_phases,
    with_signs_as_phases,
    without_angles,
    with_powers_in_the_directions,
    without_normalisation,
    with_surface_as_a_vector,
    with_direct_path_as_an_element,
    with_real_amplitudes_as_powers,
    with_powers_in_logarithms,
    with_powers_as_amplitudes,
    with_covariances_as_beams,
    with_beams_in_one_matrix,
)


@dataclass(frozen=True, eq=False)
class Restated:
    """`declared` after some `changes`. Its objective has the same values, in the same units."""

    declared: Problem
    changes: tuple[Change, ...]

    @property
    def problem(self) -> Problem:
        return self.changes[-1].problem if self.changes else self.declared

    def point(self, point: Point) -> Point:
        """The declared variables, from a point of `problem`."""
        point = {v.name: np.reshape(point[v.name], v.shape) for v in self.problem.variables}
        for change in reversed(self.changes):
            point = change.back(point)
        return {variable.name: point[variable.name] for variable in self.declared.variables}


@read_once
def restated(declared: Problem) -> Restated:
    problem, changes = declared, list[Change]()
    for step in () if declared.has_callables or is_core(declared) else STEPS:
        for _ in range(len(declared.variables)):
            if (change := step(canonical(problem))) is None:
                break
            changes.append(change)
            problem = change.problem
    return Restated(declared, tuple(changes))
