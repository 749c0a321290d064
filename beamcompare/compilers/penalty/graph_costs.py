"""The costs of any problem, from its graph, for many points at once."""

from functools import cached_property

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.domain import doubtful_arguments
from ...spec.expression import Expression
from ...spec.graph import Tape
from ...spec.problem import Problem
from ..scaling.chart import Chart
from ..scaling.scorer import Scorer
from ..scaling.space import SearchSpace, batch, single

_UNDEFINED = 1e6  # a violation beyond any that has a value


class GraphCosts:
    """With `repair`, points are projected onto the sets and rescaled to the limits first."""

    def __init__(self, problem: Problem, repair: bool, si_units: bool) -> None:
        self.space = space = SearchSpace(problem, smooth=repair)
        self.repair, self._si_units = repair, si_units
        self.chart = (
            Chart(space.variables, dict.fromkeys(space.sizes, 1.0)) if si_units else space.chart()
        )
        self._scorer = Scorer(space.problem, space.projections.met if repair else ())
        if not self._scorer.rows.limits.all():
            guesses = np.random.default_rng(0).standard_normal((5, self.size)) * np.sqrt(0.5)
            self._scorer.calibrate(self._scorer.tape.run(self._raw(guesses)))

    @property
    def size(self) -> int:
        return self.chart.size

    @property
    def spans(self) -> dict[str, slice]:
        return {variable.name: span for variable, span in self.chart.spans.items()}

    @property
    def has_equalities(self) -> bool:
        return bool(self._scorer.rows.equal.any())

    def _raw(self, z: Array) -> Point:
        raw = self.chart.points(z)
        return self.space.projected(raw) if self.repair else raw

    def scores(self, z: Array) -> tuple[Array, Array]:
        costs, violations = self._scorer.standing(raw := self._raw(z))
        if np.isinf(violations).any():
            violations = np.where(np.isinf(violations), self._undefined(raw), violations)
        return costs, violations

    def _undefined(self, raw: Point) -> Array:
        """Points outside the domain of logarithms and roots rank by the entries that are outside.

        Their depth would mislead: a rate less its dispersion rises to zero as its beam vanishes.
        """
        arguments, tape = self._domain
        values, outside = tape.run(raw), np.zeros(1)
        for x in (values[argument] for argument in arguments):
            outside = outside + (x < 0).reshape(len(x), -1).sum(axis=1)
        return np.where(outside > 0, _UNDEFINED * outside, np.inf)

    @cached_property
    def _domain(self) -> tuple[list[Expression], Tape]:
        arguments = doubtful_arguments(*self.space.problem.outputs)
        return arguments, Tape(*arguments)

    def penalised(self, z: Array) -> tuple[float, float, float]:
        scorer, raw = self._scorer, self.chart.points(z[None])
        values, rows = scorer.tape.run(raw), scorer.rows
        excess = np.nan_to_num((values[rows.lesser] - values[rows.greater])[0].real, nan=1e9)
        excess = np.where(rows.equal, np.abs(excess), excess.clip(0))
        # What a variable's own declaration asks is a constraint like any other here.
        allowed = self.space.projections.within_bounds(raw, discrete=True)
        outside = [np.abs(raw[name] - allowed[name]).ravel() for name in raw]
        for c in (c for c in self.space.problem.constraints.values() if c.bits):
            turns = np.angle(values[c.left.args[0]]).ravel() * 2 ** (c.bits or 0) / (2 * np.pi)
            outside.append(np.abs(turns - turns.round()) * 2 * np.pi / 2 ** (c.bits or 0))
        relative = np.concatenate([excess / scorer.units, *outside])
        weighed = np.concatenate([excess, *outside]) if self._si_units else relative
        objective = scorer.problem.sign * values[scorer.problem.objective].item()
        return (
            np.inf if np.isnan(objective) else objective,
            float(weighed @ weighed),
            float(relative.max()),
        )

    def point(self, z: Array) -> Point:
        return self.space.point(single(self._raw(z[None])))

    def encode(self, point: Point) -> Array:
        return np.asarray(self.chart.coordinates(batch([self.space.raw(point)]))[0])

    def refit(self, point: Point) -> None:
        # On an unbounded problem, each refit would enlarge the last until the squares overflow.
        if all(np.abs(x).max() < 1e100 for x in point.values()):
            self.chart = self.space.chart(self.space.raw(point))
