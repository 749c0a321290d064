"""Solve any problem's relaxation through CVXPY, checking each answer."""

import math
from collections.abc import Iterator

from ...spec.problem import Problem
from ...structure.canonical.core import core_of
from ...structure.convexity.ratios import RatioRelaxation, general_relaxation
from ...timing import clock
from ...verifier.checks import proven_bound
from ...verifier.ratios import Level
from ...verifier.tangent import Tangent
from .general import RelaxedForm
from .ratios import LevelSearch

_TRIES = 3
_TIGHT = 5e-6
_LEVEL_ACCURACY = 1e-6


class GeneralRelaxation:
    """Iterate to get the solved form, rescaled by its last answer, until that is good enough.

    A ratio, or the worst of several, gives one form: the best of a search over its level.
    """

    def __init__(self, problem: Problem, backend: str = "auto") -> None:
        started, relaxation = clock(), general_relaxation(problem)
        self.problem = problem
        self._route = (
            LevelSearch(problem, relaxation, backend)
            if isinstance(relaxation, RatioRelaxation)
            else RelaxedForm(problem, relaxation, backend)
        )
        self.compile_s = clock() - started
        self.certificate: Tangent | Level | None = None
        self.bound: float | None = None
        self.value: float | None = None
        self.iterations = 0

    def __iter__(self) -> Iterator[RelaxedForm]:
        route = self._route
        return self._searched(route) if isinstance(route, LevelSearch) else self._rescaled(route)

    def solve_until_tight(self) -> None:
        """Solve, rescaling each time, until the certified bound confirms an answer."""
        for _ in self:
            if self.tight:
                return

    def posed(self) -> RelaxedForm:
        """The form, unsolved. A ratio's is posed at the best level, which takes the search."""
        if isinstance(self._route, RelaxedForm):
            return self._route
        list(self)
        return self._route.posed()

    def _rescaled(self, form: RelaxedForm) -> Iterator[RelaxedForm]:
        for attempt in range(_TRIES):
            if attempt:
                form.rescale()
            yield from self._solved(form)
            if not attempt and form.model.status != "optimal" and self._offer(form.contradiction()):
                return
            if form.stalled:
                yield from self._solved(form, equilibrate=False)

    def _solved(self, form: RelaxedForm, equilibrate: bool = True) -> Iterator[RelaxedForm]:
        """The form, if a solve gives it an answer."""
        if form.solve(equilibrate):
            self.iterations += form.model.solver_stats.num_iters or 0
            self.value = float(core_of(self.problem).outer(form.value()))
            self._offer(form.certificate())
            yield form

    def _searched(self, search: LevelSearch) -> Iterator[RelaxedForm]:
        for certificate in search:
            if self._offer(certificate) and certificate.infeasibility:
                return
            self.value = search.value if search.best else None
            self.iterations = search.iterations
            if self._confirmed(_LEVEL_ACCURACY):
                break
        if search.best:
            yield search.best

    @property
    def tight(self) -> bool:
        """Whether the certified bound confirms the solver's objective."""
        return self._confirmed(_TIGHT)

    def _confirmed(self, accuracy: float) -> bool:
        if self.bound is None or self.value is None:
            return False
        return math.isclose(self.bound, self.value, rel_tol=accuracy)

    def _offer(self, certificate: Tangent | Level | None) -> bool:
        bound, sign = proven_bound(self.problem, certificate), self.problem.sign
        if bound is not None and (self.bound is None or sign * bound > sign * self.bound):
            self.certificate, self.bound = certificate, bound
        return bound is not None
