"""Solve any problem's relaxation through CVXPY, checking each answer."""

import math
from collections.abc import Iterator

from ...spec.problem import Problem
from ...structure.canonical.core import core_of
from ...timing import clock
from ...verifier.bounds import proven_bound
from ...verifier.certificates import Tangent
from .general import RelaxedForm

_TRIES = 3
_TIGHT = 5e-6


class GeneralRelaxation:
    """Iterate to get the solved form, rescaled by its last answer, until that is good enough."""

    def __init__(self, problem: Problem, backend: str = "auto") -> None:
        started = clock()
        self.problem, self.form = problem, RelaxedForm(problem, backend)
        self.compile_s = clock() - started
        self.certificate: Tangent | None = None
        self.bound: float | None = None
        self.value: float | None = None
        self.iterations = 0

    def __iter__(self) -> Iterator[RelaxedForm]:
        form = self.form
        for attempt in range(_TRIES):
            if attempt:
                form.rescale()
            if form.solve():
                self.iterations += form.model.solver_stats.num_iters or 0
                self.value = float(core_of(self.problem).outer(form.value()))
                self._offer(form.certificate())
                yield form
            if not attempt and form.model.status != "optimal" and self._offer(form.contradiction()):
                return

    @property
    def tight(self) -> bool:
        """Whether the certified bound confirms the solver's objective."""
        return None not in (self.bound, self.value) and math.isclose(
            self.bound or 0, self.value or 0, rel_tol=_TIGHT
        )

    def _offer(self, certificate: Tangent | None) -> bool:
        bound, sign = proven_bound(self.problem, certificate), self.problem.sign
        if bound is not None and (self.bound is None or sign * bound > sign * self.bound):
            self.certificate, self.bound = certificate, bound
        return bound is not None
