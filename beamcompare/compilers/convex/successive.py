"""The convex form at a point, which can move on to the next without being rebuilt."""

import math
from collections.abc import Collection

import cvxpy as cp
import numpy as np

from ...errors import InputError, unknown
from ...spec.arrays import Array, Point
from ...spec.atoms import Power
from ...spec.problem import Problem
from ...structure.canonical.core import core_of
from ...verifier.points import checked_point
from ..scaling.discrete import Discrete
from ..scaling.sizes import typical_terms
from ..scaling.space import SearchSpace, batch, single
from .approximation import Approximation
from .quadratic_model import QuadraticModel
from .solvers import solve_model

_LENGTHS = np.array(
    [1, 2, 4, 8, 1 / 2, 1 / 4, 1 / 16, 1 / 64, 1 / 1024]
)  # of a step, all tried at once
_FEASIBLE = 1e-7


class LocalForm:
    """A convex approximation, in the step from a point, scaled by the values at that point.

    Each constraint has a slack that costs `price`, so the point need not be feasible. A step as
    long as the point itself costs `trust` times the objective.
    """

    def __init__(self, problem: Problem, at: Point, free: Collection[str] | None = None) -> None:
        names = [variable.name for variable in problem.variables]
        for name in set(free or ()) - set(names):
            raise unknown("variable", name, names)
        self._problem, self._space = problem, SearchSpace(core_of(problem).problem).for_descent
        self._approximation = Approximation(self._space, names if free is None else free)
        self._quadratic = QuadraticModel()
        self.discrete = Discrete(self._space)
        self.restart(at)

    def restart(self, at: Point) -> None:
        """Approximate at an unrelated point, forgetting what the last steps taught."""
        self.trust, self.price, self._unit, self.length = 1e-2, 10.0, 0.0, 0.0
        self.move(at)

    @property
    def model(self) -> cp.Problem:
        """The CVXPY model. Ask for it again after `move`, which may have had to rebuild it."""
        return self._quadratic.model

    def move(self, at: Point, *, behind: Point | None = None, momentum: float = 0.0) -> None:
        """Approximate at `at` instead, or `momentum` times as far past it as `behind` is before."""
        space = self._space
        raw = batch([space.raw(checked_point(self._problem, at))])
        if behind is not None and momentum:
            before = space.raw(behind)
            moved = {v.name: raw[v.name] - before[v.name] for v in self._approximation.free}
            raw = space.projected(raw | {n: raw[n] + momentum * d for n, d in moved.items()}, False)
        scorer = self._approximation.scorer
        self._origin = single(space.settled(self._with_slopes(raw)))
        values = scorer.tape.at(self._origin)
        size = typical_terms(scorer.tape, values)[scorer.problem.objective].item()
        # An objective that can vanish must not outweigh the constraints on its way there.
        feasible = scorer.standing_at(values)[1][0] <= 1e-3
        self._unit = (
            max(size if size < math.inf else 0.0, self._unit * (0.1 if feasible else 1)) or 1.0
        )
        self._chart, program = self._approximation.quadratics(
            self._origin, self._unit, self.trust, self.price, values
        )
        self._quadratic.load(program)

    def _with_slopes(self, raw: Point) -> Point:
        """At a bound, 1 / x has no value and sqrt(x) no slope, so the point moves inside."""
        if not any(v.bounds for v in self._approximation.free):
            return raw
        values = self._approximation.scorer.tape.run(raw)
        if not all(np.isfinite(value).all() for value in values.values()):
            return self._space.inset(raw)
        roots = (x for node, x in values.items() if isinstance(node, Power) and node.exponent < 1)
        return raw if all(x.all() for x in roots) else self._space.inset(raw, 1e-9)

    def solve(self, backend: str = "auto") -> bool:
        """Solve the model, and say whether that gave an answer."""
        return solve_model(self.model, backend, 1e-8)

    def merit(self, point: Point) -> tuple[float, float]:
        """The objective in this model's units plus the violation's price, and the violation."""
        return self.merits(point)[0]

    def merits(self, *points: Point) -> list[tuple[float, float]]:
        """The `merit` of each point, at little more than the cost of one."""
        merits, violations = self._merits(batch([self._space.raw(point) for point in points]))
        return list(zip(merits.tolist(), violations.tolist(), strict=True))

    def _merits(self, raw: Point) -> tuple[Array, Array]:
        cost, violation = self._approximation.scorer.standing(raw)
        return np.arcsinh(cost / self._unit) * math.sqrt(2) + self.price * violation, violation

    def point(self, *, discrete: bool = True) -> Point:
        """The best point along the solved step, checked on the problem itself.

        Binary variables and phases are rounded to their values only if `discrete`.
        """
        if (step := self._quadratic.step.value) is None:
            raise InputError("solve form.model first, as in form.model.solve().")
        trials = batch([self._origin]) | self._chart.points(np.outer(np.r_[_LENGTHS, 0], step))
        trials = self._space.projected({name: trials[name] for name in self._origin}, discrete)
        merits, violations = self._merits(trials)
        best = int(np.argmin(merits))
        if discrete and violations.min() <= _FEASIBLE:
            best = int(np.argmin(np.where(violations <= _FEASIBLE, merits, np.inf)))
        self.length = float(np.r_[_LENGTHS, 0][best])
        return self._space.point(single(trials, best))

    @property
    def slack(self) -> float:
        """By how much the solved model still breaks its constraints."""
        slack = self._quadratic.slack
        return 0.0 if slack is None or slack.value is None else float(np.sum(slack.value))
