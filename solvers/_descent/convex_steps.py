"""Convex steps on `convex_form`, with momentum and a trust region.

This is the penalty convex-concave procedure: each constraint has a slack, at a price that grows
for as long as the model would rather pay it. The trust region is a proximal term, whose weight
`form.trust` follows Levenberg and Marquardt's rule. A larger weight gives a shorter step.
"""

from collections.abc import Collection

from beamcompare import Problem, clock, convex_form
from beamcompare.options import Point

from .candidates import standing
from .settings import End, best_of, search_settings

ROUGH, _FINE = 1e-4, 1e-7  # the gain at which every start stops, and at which the best one does
_MET = 1e-7  # a violation or a slack that counts as none
_NEARLY_MET = 1e-4  # a violation that says nothing against a rough end

_PRICE_GROWTH, _MAX_PRICE = 5, 1e6
_TRUST_AFTER_FULL_STEP, _TRUST_AFTER_FAILURE = 0.5, 10  # factors on the weight
_MIN_TRUST, _MAX_TRUST = 1e-6, 1e8
_PATIENCE, _PATIENCE_IF_INFEASIBLE = 3, 8  # steps in a row that gain nothing

_LANDING_STEPS = 8
_LANDING_GROWTH = 10  # of the weight and the price, at each of those steps
_LANDING_TRUST, _LANDING_PRICE = 10.0, 1e3  # at least

_SETTINGS = 80  # discrete settings tried, at most, where each needs a descent
_STEPS_PER_SETTING, _SETTING_ACCURACY = 6, 1e-3
_SCORED_SETTINGS, _SCORED_AT_ONCE = 1600, 32  # where each is only scored


class Steps:
    """Descents that move the variables `free`, or all, on one model."""

    def __init__(
        self, problem: Problem, at: Point, backend: str, free: Collection[str] | None = None
    ) -> None:
        started = clock()
        self.form = convex_form(problem, at, free=free)
        self.problem, self.backend, self.count = problem, backend, 0
        self.compile_s = clock() - started

    def descend(self, point: Point, steps: int, accuracy: float) -> End:
        """Step until several in a row gain less than `accuracy`. Only a verified gain is accepted.

        Plain steps crawl at high SNR, so each model is built ahead, along the last move.
        """
        form, behind = self.form, None
        gains_in_a_row = idle_steps = 0
        form.restart(point)
        for _ in range(steps):
            candidate = self._step(point)
            (merit, violation), (new_merit, new_violation) = form.merits(point, candidate)
            if form.slack > _MET and new_violation > violation / 2 and form.price < _MAX_PRICE:
                form.price *= _PRICE_GROWTH  # the model would rather pay than meet the constraints
                idle_steps = -1
            if new_merit < merit and form.length:
                form.trust *= _trust_after_gain(form.length)
                behind, point, gains_in_a_row = point, candidate, gains_in_a_row + 1
            elif _momentum(gains_in_a_row):  # it overshot, which says nothing of the model
                gains_in_a_row, idle_steps = 0, idle_steps - 1
            else:
                form.trust, gains_in_a_row = form.trust * _TRUST_AFTER_FAILURE, 0
            form.trust = min(max(form.trust, _MIN_TRUST), _MAX_TRUST)
            idle_steps = idle_steps + 1 if merit - new_merit <= accuracy else 0
            feasible = min(violation, new_violation) <= _MET
            if idle_steps >= (_PATIENCE if feasible else _PATIENCE_IF_INFEASIBLE):
                break
            form.move(point, behind=behind, momentum=_momentum(gains_in_a_row))
        violation = form.merit(point)[1]
        return End(violation * (violation > _NEARLY_MET), standing(self.problem, point)[1], point)

    def converged(self, point: Point, steps: int) -> Point:
        """The end of a fine descent, and of short steps that do nothing but meet the constraints.

        The verifier has the last word: where terms cancel, it is stricter than the model.
        """
        form, point = self.form, self.descend(point, steps, _FINE).point
        for _ in range(_LANDING_STEPS):
            if form.merit(point)[1] <= _MET and not standing(self.problem, point)[0]:
                break
            form.trust = max(_LANDING_GROWTH * form.trust, _LANDING_TRUST)
            form.price = max(_LANDING_GROWTH * form.price, _LANDING_PRICE)
            form.move(point)
            point = self._step(point)
        return point

    def _step(self, point: Point) -> Point:
        """The best point along the model's step; `point`, if the model has no answer."""
        self.count += 1
        return self.form.point(discrete=False) if self.form.solve(self.backend) else point


def _trust_after_gain(length: float) -> float:
    """The factor on the weight, after a step of which the share `length` was best."""
    return _TRUST_AFTER_FULL_STEP if length >= 1 else float(2 / length**0.5)


def _momentum(gains_in_a_row: int) -> float:
    """Nesterov's (k - 1) / (k + 2), restarted at each step that fails."""
    return max(0, gains_in_a_row - 1) / (gains_in_a_row + 2)


def finish(problem: Problem, steps: Steps, ends: list[End], iterations: int) -> tuple[Point, int]:
    """The best end, converged and made discrete where it must be; and the further steps taken."""
    discrete, point = steps.form.discrete, best_of(ends).point
    if not discrete.names:
        return steps.converged(point, iterations), 0
    free = [variable.name for variable in problem.variables if variable.name not in discrete.names]

    def scored(settings: list[Point]) -> list[End]:
        return [End(*standing(problem, setting)[:2], setting) for setting in settings]

    if not free:
        return search_settings(discrete, point, scored, _SCORED_AT_ONCE, _SCORED_SETTINGS).point, 0
    rest = Steps(problem, point, steps.backend, free)

    def completed(settings: list[Point]) -> list[End]:
        count = min(_STEPS_PER_SETTING, iterations)
        return [rest.descend(setting, count, _SETTING_ACCURACY) for setting in settings]

    point = search_settings(discrete, point, completed, 1, _SETTINGS).point
    return rest.converged(point, iterations), rest.count
