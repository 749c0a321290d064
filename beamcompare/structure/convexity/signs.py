"""Affine functions that a constraint keeps from being negative, such as 1 - t.sum()."""

from functools import cached_property

import numpy as np

from ...spec.arrays import Array
from ...spec.expression import Expression
from ...spec.graph import Tape, unit_seeds
from ...spec.problem import Problem

_ROUNDING = 8 * np.finfo(float).eps  # of a coefficient that is the difference of two
_MAX_ENTRIES = 1000  # of a function whose coefficients are worked out


class LinearLimits:
    """A problem's bounds, and its linear constraints on real variables."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._variables = [v for v in problem.variables if v.is_real]

    def keep_nonnegative(self, x: Expression) -> bool:
        """Whether x >= 0 is proved at every feasible point.

        Each entry must be a multiple of one row's slack, plus what the bounds keep from being
        negative: T - t1 is the slack of t1 + t2 <= T, plus t2.
        """
        return self._is_linear(x) and all(map(self._is_proved, self._coefficients(x)))

    def _is_proved(self, row: Array) -> bool:
        low, high = self._bounds
        for slack in (0 * row, *self._slacks):
            shared = row * slack > 0
            for multiple in np.unique(row[shared] / slack[shared]) if slack.any() else [0.0]:
                rest = row - multiple * slack
                used = np.abs(rest) > _ROUNDING * np.abs(row)
                if rest[used] @ np.where(rest > 0, low, high)[used] >= 0:
                    return True
        return False

    def _is_linear(self, x: Expression) -> bool:
        in_reals = x.is_real and all(v.is_real for v in x.variables)
        return x.affine and in_reals and x.size <= _MAX_ENTRIES

    def _coefficients(self, x: Expression) -> Array:
        """For each entry of x, its constant, and then its slope in each entry of each variable."""
        tape = Tape(x)
        values = tape.at({v.name: np.zeros(v.shape) for v in x.variables})
        slopes = tape.pull(values, {x: unit_seeds(x)})
        columns = (slopes.get(v, np.zeros((x.size, v.size))) for v in self._variables)
        return np.hstack([part.reshape(x.size, -1) for part in (values[x], *columns)])

    @cached_property
    def _bounds(self) -> list[Array]:
        """The least and the most that each coefficient can be multiplied by."""
        ends = [
            v.bounds or (np.full(v.size, -np.inf), np.full(v.size, np.inf)) for v in self._variables
        ]
        return [np.concatenate([[1.0], *(each[side].ravel() for each in ends)]) for side in (0, 1)]

    @cached_property
    def _slacks(self) -> list[Array]:
        linear = [c for c in self._problem.constraints.values() if self._is_linear(c.excess)]
        equalities = (
            row for c in linear if c.sense == "==" for row in self._coefficients(c.excess)
        )
        return [*(-row for c in linear for row in self._coefficients(c.excess)), *equalities]
