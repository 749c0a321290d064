"""The penalty form: a problem as a cost on one real vector, which counts what it is asked."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...metering import BudgetSpent, current_meter
from ...result import TRACE_EVALUATIONS, TRACE_SECONDS, Solution
from ...spec.arrays import Array, Point
from ...spec.problem import Problem
from ...structure.canonical.core import Core, core_of
from ...structure.tables.recognition import tables_of
from ...timing import clock
from ...verifier.points import checked_point
from ..scaling.discrete import Discrete
from ..scaling.space import SearchSpace
from .graph_costs import GraphCosts
from .kernels.history import EVALUATIONS, OBJECTIVE, VIOLATION, History
from .merit import Merit

if TYPE_CHECKING:
    from .table_costs import TableCosts

_BOX = 3.0


def penalty_form(
    problem: Problem,
    *,
    precondition: bool = True,
    fast: bool = True,
    repair: bool = True,
    si_units: bool = False,
) -> "PenaltyForm":
    """The problem as a `.cost` of `.size` real numbers of order 1: what `fa` itself searches.

    `precondition` confines beams to the channels' span and shrinks directions that interfere;
    behind a surface, at its current setting.
    `fast` uses compiled code where the problem is made of plain powers and SINRs. Without `repair`,
    points are not projected onto their limits; with `si_units`, they are not even scaled.
    """
    if not isinstance(problem, Problem):
        raise InputError("expected a Problem; for a registered one, call load_problem(name).")
    return PenaltyForm(problem, precondition, fast, repair, si_units)


class PenaltyForm:
    """A vector z stands for a point. Entries drawn from N(0, 1/2) make a fair first guess."""

    _costs: "GraphCosts | TableCosts"

    def __init__(
        self, problem: Problem, precondition: bool, fast: bool, repair: bool, si_units: bool
    ) -> None:
        self.problem, self._precondition = problem, precondition
        self._meter, self._started = current_meter(), clock()
        self._limit, self._deadline, self._goal = math.inf, math.inf, -math.inf
        # The paper's penalty is added to the objective as it was declared.
        self._core = core_of(problem) if repair or not core_of(problem).layers else Core(problem)
        tables = tables_of(problem) if fast and self._core is core_of(problem) else None
        compiled = None
        if tables and tables.passive:
            from . import table_costs  # loads Numba

            steered = repair and precondition and not si_units
            with suppress(InputError):  # too large as flat arrays, where the graph keeps factors
                compiled = table_costs.TableCosts(tables, repair, precondition, si_units, steered)
        self._costs = compiled or GraphCosts(self._core.problem, repair, si_units)
        self._history = History.blank(self.size)
        self._best: Point | None = None
        self._trace: list[Array] = []
        self._meter.forms.append(self)
        self.compile_s = self._logged = clock() - self._started

    @property
    def size(self) -> int:
        return self._costs.size

    @property
    def box(self) -> Array:
        """(size, 2): a lower and an upper end for each entry, for libraries that need them."""
        return np.tile([-_BOX, _BOX], (self.size, 1))

    @property
    def spans(self) -> dict[str, slice]:
        """Where each variable lies in z."""
        return self._costs.spans

    @property
    def has_equalities(self) -> bool:
        """Whether some equality is left for the search itself to meet."""
        return self._costs.has_equalities

    @property
    def evaluations(self) -> int:
        return int(self._history.tally[EVALUATIONS])

    @property
    def remaining(self) -> float:
        """How many more points may be scored: 0 once time is up, infinite without a budget."""
        tally = self._history.tally
        reached = (
            self._goal > -math.inf
            and not tally[VIOLATION]
            and self._signed(tally[OBJECTIVE]) <= self._goal
        )
        if reached or clock() >= self._deadline:
            return 0 if self.evaluations else 1
        return max(min(self._limit - self.evaluations, self._meter.remaining), 0)

    def limit(
        self,
        evaluations: int | None = None,
        seconds: float | None = None,
        target: float | None = None,
    ) -> None:
        """End the search after so many `evaluations` or `seconds`, or at a feasible `target`."""
        self._limit, self._deadline = evaluations or math.inf, self._started + (seconds or math.inf)
        self._goal = -math.inf if target is None else self.problem.sign * target

    def _signed(self, core_cost: Array | float) -> Array:
        """The declared objective, signed to be minimised, from the core's."""
        return self.problem.sign * self._core.outer(self._core.problem.sign * core_cost)

    def _checked(self, z: ArrayLike, ndim: tuple[int, ...]) -> Array:
        array = np.asarray(z)
        if array.dtype.kind not in "iuf" or array.ndim not in ndim or array.shape[-1] != self.size:
            shapes = f"({self.size},)" + f" or (n, {self.size})" * (2 in ndim)
            raise InputError(
                f"z must be real numbers of shape {shapes}, not {array.dtype} {array.shape}."
            )
        return np.ascontiguousarray(array, float)

    def scores(self, z: ArrayLike) -> tuple[Array, Array]:
        """For each row of z, a number that falls as the objective improves, and the violation."""
        points, room = self._checked(z, (1, 2)).reshape(-1, self.size), self.remaining
        if math.isinf(min(room, self._deadline)):
            room = self._meter.grant_by_default(len(points))
        scored = points if room >= len(points) else points[: int(room)]
        objectives, violations = (
            self._costs.scores(scored) if len(scored) else (np.zeros(0), np.zeros(0))
        )
        if len(scored) and self._history.note(scored, objectives, violations):
            self._log()
        if len(scored) < len(points):
            raise BudgetSpent(f"the budget is spent, after {self.evaluations:,} evaluations")
        return objectives, violations

    def cost(self, z: ArrayLike) -> Any:
        """One number for a vector z, or one per row of a batch; lower is better.

        Feasible points rank by objective, ahead of the others by violation. It is a ranking on a
        logarithmic scale, not the objective: `solution()` has that.
        """
        objectives, violations = self.scores(z)
        feasible = np.minimum(
            np.arcsinh(np.maximum(np.minimum(objectives, 1e200), -1e200) * 1e100), 999
        )
        costs = np.where(violations > 0, 1000 + np.minimum(violations, 1e12), feasible)
        return costs if np.ndim(z) == 2 else float(costs[0])

    def penalised(self, z: Array) -> tuple[float, float, float]:
        """The objective signed to be minimised, the paper's penalty, and the largest violation."""
        self._history.tally[EVALUATIONS] += 1
        return self._costs.penalised(z)

    def point(self, z: ArrayLike) -> Point:
        """The point that z stands for, in SI units."""
        return self._costs.point(self._checked(z, (1,)))

    def encode(self, point: Mapping[str, ArrayLike] | ArrayLike) -> Array:
        """The z that comes closest to `point`."""
        return self._costs.encode(checked_point(self.problem, point))

    @property
    def feasible(self) -> bool:
        """Whether a feasible point has been scored."""
        return not self._history.tally[VIOLATION]

    def best(self) -> Point | None:
        """The best point scored so far."""
        if self._history.take_improved():
            self._best = self._costs.point(self._history.best)
        return self._best

    def refit(self) -> None:
        """Scale the coordinates by the best point, before a restart. Every z changes meaning."""
        scored = np.isfinite(self._history.tally[VIOLATION])
        if self._precondition and scored and (point := self.best()):
            self._costs.refit(point)

    def solution(self) -> Solution:
        """The best point scored, with the count of evaluations and the trace."""
        self._log()
        tally, point = self._history.tally, self.best()
        if point is None:
            return Solution(evaluations=self.evaluations, compile_s=self.compile_s)
        last = [tally[EVALUATIONS], self._logged, tally[OBJECTIVE], tally[VIOLATION]]
        rows = np.vstack([*self._trace, last])
        last_of_its_count = np.r_[np.diff(rows[:, TRACE_EVALUATIONS]) > 0, True]
        evaluations, seconds, objectives, violations = rows[last_of_its_count].T
        objectives = self.problem.sign * self._signed(objectives)
        trace = np.column_stack([evaluations, seconds, objectives, violations])
        return Solution(
            point,
            claimed=objectives[-1],
            evaluations=self.evaluations,
            trace=trace,
            compile_s=self.compile_s,
        )

    def _log(self, since: int | None = None) -> None:
        """Give times to the history's new rows: now, or spread over the evaluations `since`."""
        before, self._logged = self._logged, clock() - self._started
        if len(rows := self._history.take_rows()):
            counts = rows[:, EVALUATIONS]
            share = 1.0 if since is None else (counts - since) / (self.evaluations - since)
            timed = rows[:, [EVALUATIONS, EVALUATIONS, OBJECTIVE, VIOLATION]]
            timed[:, TRACE_SECONDS] = before + share * (self._logged - before)
            self._trace.append(timed)

    def run(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        """Call a Numba `loop(form, *arguments)`: compiled if this form is, else as Python."""
        if isinstance(self._costs, GraphCosts):
            return loop.py_func(self, *arguments)  # type: ignore[attr-defined]
        since, self._logged = self.evaluations, clock() - self._started
        result = loop((self._costs.program, self._history), *arguments)
        self._log(since)
        return result

    @property
    def compiled(self) -> bool:
        return not isinstance(self._costs, GraphCosts)

    @cached_property
    def _space(self) -> SearchSpace:
        return (
            self._costs.space
            if isinstance(self._costs, GraphCosts)
            else SearchSpace(self._core.problem)
        )

    @cached_property
    def discrete(self) -> Discrete:
        """The roundings and neighbours of points, where some variables are discrete."""
        return Discrete(self._space)

    def merit(self, starts: list[Point], frozen: tuple[str, ...] = ()) -> Merit:
        """The augmented Lagrangian and its gradient from each start; `frozen` variables stay."""
        return Merit(self._space.for_descent, starts, frozen, self._history)
