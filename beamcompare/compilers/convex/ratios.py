"""The search for the best level of one ratio, or of the worst of several, on the general route.

It is Dinkelbach's method, with the weights of Crouzeix, Ferland and Schaible: each ratio's
shortfall is divided by its denominator at the best point so far. Each level is a little beyond that
point's ratio, so that a solve either finds a better point or proves that the level is a bound.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array, Point
from ...spec.graph import Tape
from ...spec.problem import Problem
from ...structure.canonical.core import core_of
from ...structure.convexity.ratios import RatioRelaxation
from ...verifier.ratios import Level, least_denominators, ratio_bound
from ...verifier.tangent import Tangent
from .general import RelaxedForm

_MAX_SOLVES = 40
_MARGINS = (3e-7, 2e-6, 8e-6, 1e-4, 1e-3)  # of a level over the best point; wider after a stall
_LEAP = 8.0  # the factor by which a level moves while one end of the bracket is unknown
_PLAIN_STEPS = 3  # after so many, every other step bisects a bracket wider than `_WIDE`
_WIDE = 2.0


@dataclass(frozen=True, eq=False)
class _Reached:
    """The worst `ratio` at a point of the relaxation, and each ratio's denominator there."""

    ratio: float
    denominators: Array


class LevelSearch:
    """Iterate to get the evidence from each level tried. `best` is the form with the best point."""

    def __init__(self, problem: Problem, ratios: RatioRelaxation, backend: str) -> None:
        self._problem, self._ratios = problem, ratios
        self._form = RelaxedForm(problem, ratios, backend)
        self._total = 1.0
        if ratios.scale_free:
            guess = Tape(total := ratios.total_power).at(self._form.near)[total].item()
            self._total = min(float(guess), ratios.largest_total)
        self._reached = self._at(self._form.near)  # only a guess, until there is a `best`
        self._bound = -ratios.sign * math.inf
        self.best: RelaxedForm | None = None
        self.iterations = 0

    @property
    def value(self) -> float:
        """The declared objective at the best point."""
        return self._declared(self._reached.ratio)

    def __iter__(self) -> Iterator[Level]:
        sign, floors = self._ratios.sign, self._denominator_tangents()
        level = self._reached.ratio if math.isfinite(self._reached.ratio) else 1.0
        stalls, bisected = 0, False
        for step in range(_MAX_SOLVES):
            form, weights = self._posed(level := self._allowed(level))
            solved = form.solve()
            if not step and form.model.status != "optimal" and (proof := form.contradiction()):
                yield Level(level, weights, proof, self._total)
            if not solved:
                if self.best is None and "unbounded" not in str(form.model.status):
                    self._form.rescale()
                stalls += "unbounded" not in str(form.model.status)
                if stalls == len(_MARGINS):
                    return
                level = self._harder(level)
                continue
            self.iterations += form.model.solver_stats.num_iters or 0
            gained = self._keep_if_better(form, level)
            if (tangent := form.certificate()) is not None:
                self._tighten(certificate := Level(level, weights, tangent, self._total, floors))
                yield certificate
            if self.best is None:
                level = level * _LEAP if sign * level > 0 else level / _LEAP  # an easier one
                continue
            stalls += not (gained or bisected or step == 0)
            if stalls == len(_MARGINS):
                return
            ends = sorted([abs(self._reached.ratio), abs(self._bound)])
            is_wide = self._reached.ratio * self._bound > 0 and _WIDE * ends[0] < ends[1] < math.inf
            bisected = is_wide and step >= _PLAIN_STEPS and not bisected
            level = (
                self._harder(self._reached.ratio) if bisected else self._beyond(_MARGINS[stalls])
            )
            if sign * level <= sign * self._bound or self._allowed(level) == self._bound:
                return

    def posed(self) -> RelaxedForm:
        """An unsolved form at the best level, eased so that the best point has slack to gain."""
        return self._posed(self._allowed(self._beyond(-_MARGINS[1])))[0]

    def _posed(self, level: float) -> tuple[RelaxedForm, Array]:
        """The form that minimises the shortfall from `level`, and the weights in it."""
        ratio, denominators = self._reached.ratio, np.abs(self._reached.denominators)
        size = max(abs(level), abs(ratio) if math.isfinite(ratio) else 0.0) or 1.0
        weights = size * np.where(denominators > 0, denominators, denominators.max() or 1.0)
        return self._form.posing(self._ratios.at_level(level, weights, self._total)), weights

    def _at(self, point: Point) -> _Reached:
        denominators = self._ratios.quotients.denominator
        return _Reached(self._ratios.worst_at(point), Tape(denominators).at(point)[denominators][0])

    def _keep_if_better(self, form: RelaxedForm, level: float) -> bool:
        """Take the solved form's point if it is the best, and say whether it passed `level`."""
        sign, found = self._ratios.sign, self._at(form.solution())
        if not math.isfinite(found.ratio):
            return False
        passed = sign * found.ratio < sign * level
        if self.best is None or sign * found.ratio < sign * self._reached.ratio:
            # Short of its level, the least shortfall may be to send nothing, which shows no sizes.
            if passed or math.isclose(found.ratio, level, rel_tol=0.5):
                self._form.resize(form.solution())
            self.best, self._reached = form, found
        return passed

    def _tighten(self, certificate: Level) -> None:
        with np.errstate(all="ignore"):
            bound = ratio_bound(self._ratios, certificate)
        if bound is not None and self._ratios.sign * bound > self._ratios.sign * self._bound:
            self._bound = bound

    def _allowed(self, level: float) -> float:
        return max(level, self._ratios.least_level)

    def _beyond(self, margin: float) -> float:
        """A level that betters the best ratio, and the declared objective, by at most `margin`."""
        ratio = self._reached.ratio
        step = -self._ratios.sign * margin * abs(ratio)
        # A logarithm near 0, as a secrecy rate at low SNR is, moves by far more than its ratio.
        change = abs(self._declared(ratio + step) - self.value)
        if change > (allowed := abs(margin * self.value)) > 0:
            step *= allowed / change
        return ratio + step

    def _harder(self, level: float) -> float:
        """A level between `level` and the bound: their geometric mean, if they have one."""
        if math.isinf(self._bound):
            return level * _LEAP if self._ratios.sign * level < 0 else level / _LEAP
        if level * self._bound > 0:
            return math.copysign(math.sqrt(level * self._bound), level)
        return (level + self._bound) / 2

    def _declared(self, ratio: float) -> float:
        return float(core_of(self._problem).outer(self._ratios.objective(ratio)))

    def _denominator_tangents(self) -> tuple[Tangent, ...]:
        """Evidence that the constraints keep the denominators positive, if no atom tells."""
        if self._ratios.floor >= 0:
            return ()
        tangents = []
        for k in range(self._ratios.quotients.denominator.size):
            form = self._form.posing(self._ratios.least_denominator(k))
            if not form.solve() and "infeasible" in str(form.model.status):
                return ()
            tangents += [tangent] if (tangent := form.certificate()) else []
        with np.errstate(all="ignore"):
            if not (least_denominators(self._ratios, tuple(tangents)) >= 0).all():
                raise Unsupported("the objective's denominator is not proved positive; use sca")
        return tuple(tangents)
