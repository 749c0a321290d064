"""A convex quadratic program as a CVXPY model that is built once, and takes new numbers."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...errors import Unsupported
from ...spec.arrays import Array

_MAX_PARAMETERS = 3000
_MAX_NUMBERS = 4_000_000


@dataclass(frozen=True, eq=False)
class Quadratics:
    """Row e is constant[e] + slope[e] . d + sum_k weights[e, k] s[k]^2, where s = (d, changes d).

    Row 0 is minimised, with `price` times the slack by which each other row exceeds 0; an `equal`
    row is affine, and may not fall below 0 either. The step d lies between `low` and `high`.
    """

    constant: Array
    slope: Array
    changes: Array
    weights: Array
    equal: Array
    low: Array
    high: Array
    price: float


class QuadraticModel:
    """Only entries that have ever been nonzero are parameters; a new one has the model rebuilt.

    CVXPY compiles parameters in time and memory that grow with their square, so a large model
    holds plain numbers instead, and is built for each step.
    """

    model: cp.Problem

    def __init__(self) -> None:
        self._patterns: list[Array] = []
        self._numbers: cp.Parameter | None = None

    def load(self, program: Quadratics) -> None:
        patterns = [array != 0 for array in (program.slope, program.changes, program.weights)]
        known = [a.shape for a in self._patterns] == [a.shape for a in patterns]
        if known:
            patterns = [new | old for new, old in zip(patterns, self._patterns, strict=True)]
        if grown := not (known and all(map(np.array_equal, patterns, self._patterns))):
            self._lay_out(program, patterns)
        term, column = self._squared.nonzero()
        place = self._places[term]
        changed = place >= len(program.low)
        squared = np.sqrt(program.weights[self._owners, self._places])[term]
        squared[changed] *= program.changes[place[changed] - len(program.low), column[changed]]
        ends = program.low[self._floors], program.high[self._ceilings]
        numbers = [
            program.constant,
            program.slope[patterns[0]],
            squared,
            *ends,
            np.array([program.price]),
        ]
        # Far out on an unbounded problem the numbers overflow. Each step is checked anyway.
        numbers = [np.nan_to_num(x, posinf=0, neginf=0) for x in numbers]
        edges = np.cumsum([0, *map(len, numbers)])
        if edges[-1] > _MAX_PARAMETERS:
            self._build(program, *numbers)
            return
        if grown or self._numbers is None:
            self._numbers = p = cp.Parameter(edges[-1], name="numbers")
            self._build(program, *(p[a:b] if b > a else np.zeros(0) for a, b in pairwise(edges)))
        self._numbers.value = np.concatenate(numbers)

    def _lay_out(self, program: Quadratics, patterns: list[Array]) -> None:
        """Each squared term has the row that owns it, and a row of the matrix `_squared`."""
        self._patterns, (slope, changes, weights) = patterns, patterns
        self._floors, self._ceilings = (
            np.flatnonzero(np.isfinite(e)) for e in (program.low, program.high)
        )
        steps = sparse.vstack(
            [sparse.eye_array(slope.shape[1], dtype=bool), sparse.csr_array(changes)], "csr"
        )
        self._owners, self._places = np.nonzero(weights & (np.diff(steps.indptr) > 0))
        if (count := np.diff(steps.indptr)[self._places].sum()) > _MAX_NUMBERS:
            raise Unsupported(f"its convex model would hold {count:,} numbers; use local")
        self._squared = steps[self._places]
        self._squared.sort_indices()

    def _build(
        self,
        program: Quadratics,
        constant: Any,
        slope: Any,
        squared: Any,
        low: Any,
        high: Any,
        price: Any,
    ) -> None:
        (count, size), equal = program.slope.shape, np.flatnonzero(program.equal)
        self.step = d = cp.Variable(size, name="step")
        constraints = [d[self._floors] >= low] if len(self._floors) else []
        constraints += [d[self._ceilings] <= high] if len(self._ceilings) else []
        linear = constant + _product(sparse.csr_array(self._patterns[0]), slope, d)
        starts = self._squared.indptr

        def terms(rows: Array) -> cp.Expression:
            picked = np.isin(self._owners, rows)
            entries = np.flatnonzero(picked.repeat(np.diff(starts)))
            return _product(self._squared[np.flatnonzero(picked)], squared[entries], d)

        cost, self.slack = linear[0] + cp.sum_squares(terms(np.zeros(1))), None
        if count > 1:
            self.slack = cp.Variable(count - 1, nonneg=True, name="slack")
            cost, room = cost + price[0] * cp.sum(self.slack), self.slack - linear[1:]
            widths = np.bincount(self._owners, minlength=count)[1:]
            for width in np.unique(widths):
                rows = np.flatnonzero(widths == width)
                if width:  # |x|^2 <= room, as a second-order cone
                    x = cp.reshape(terms(rows + 1), (len(rows), width), order="C")
                    rest = cp.reshape(1 - room[rows], (len(rows), 1), order="C")
                    constraints.append(cp.SOC(1 + room[rows], cp.hstack([2 * x, rest]), axis=1))
                else:
                    constraints.append(room[rows] >= 0)
            if len(equal):
                constraints.append(linear[equal] + self.slack[equal - 1] >= 0)
        self.model = cp.Problem(cp.Minimize(cost), constraints)


def _product(pattern: sparse.csr_array, entries: Any, x: cp.Expression) -> cp.Expression:
    """A x, for the matrix A that has `entries` where `pattern` has any."""
    if isinstance(entries, np.ndarray):
        return sparse.csr_array((entries, pattern.indices, pattern.indptr), pattern.shape) @ x
    count = pattern.nnz
    adder = sparse.csr_array(
        (np.ones(count), np.arange(count), pattern.indptr), (pattern.shape[0], count)
    )
    return adder @ cp.multiply(entries, x[pattern.indices])
