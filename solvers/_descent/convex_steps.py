"""Convex steps on `convex_form`, with momentum and a trust region."""

from collections.abc import Collection

from beamcompare import Problem, clock, convex_form
from beamcompare.options import Point

from .candidates import standing
from .settings import End, best_of, search_settings

_MAX_PRICE = 1e6
_SETTINGS = 80  # discrete settings tried, at most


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
        """Step until three in a row gain less than `accuracy`. Only a verified gain is accepted.

        Plain steps crawl at high SNR, so each model is built ahead, along the last move.
        """
        form, behind, run, calm = self.form, None, 0, 0
        form.restart(point)
        for _ in range(steps):
            self.count += 1
            candidate = form.point(discrete=False) if form.solve(self.backend) else point
            (old, missed), (new, missing) = form.merit(point), form.merit(candidate)
            if form.slack > 1e-7 and missing > missed / 2 and form.price < _MAX_PRICE:
                form.price *= 5  # the model would rather pay than meet the constraints
                calm = -1
            if new < old and form.length:
                form.trust *= 0.5 if form.length >= 1 else 2 / form.length**0.5
                behind, point, run = point, candidate, run + 1
            elif run > 1:
                run, calm = 0, calm - 1
            else:
                form.trust, run = form.trust * 10, 0
            form.trust = min(max(form.trust, 1e-6), 1e8)
            calm = calm + 1 if old - new <= accuracy else 0
            if calm >= 3 and (min(missed, missing) <= 1e-7 or calm >= 8):
                break
            form.move(point, behind=behind, momentum=max(0, run - 1) / (run + 2))
        violation = form.merit(point)[1]
        return End(violation * (violation > 1e-4), standing(self.problem, point)[1], point)

    def landed(self, end: End) -> Point:
        """The point after short steps that do nothing but meet the constraints."""
        form, point = self.form, end.point
        for _ in range(8):
            if form.merit(point)[1] <= 1e-7:
                break
            form.trust, form.price = max(10 * form.trust, 10.0), max(10 * form.price, 1e3)
            form.move(point)
            self.count += 1
            point = form.point(discrete=False) if form.solve(self.backend) else point
        return point


def finish(problem: Problem, steps: Steps, ends: list[End], iterations: int) -> tuple[Point, int]:
    """The best end, converged and made discrete where it must be; and the further steps taken."""
    discrete, end = steps.form.discrete, best_of(ends)
    if not discrete.names:
        return steps.landed(steps.descend(end.point, iterations, 1e-7)), 0
    free = [variable.name for variable in problem.variables if variable.name not in discrete.names]
    if not free:
        return search_settings(
            discrete,
            end.point,
            lambda points: [End(*standing(problem, p)[:2], p) for p in points],
            32,
            20 * _SETTINGS,
        ).point, 0
    rest = Steps(problem, end.point, steps.backend, free)
    end = search_settings(
        discrete,
        end.point,
        lambda points: [rest.descend(p, min(6, iterations), 1e-3) for p in points],
        1,
        _SETTINGS,
    )
    return rest.landed(rest.descend(end.point, iterations, 1e-7)), rest.count
