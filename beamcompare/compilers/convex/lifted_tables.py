"""The relaxation of a normal form as a CVXPY model, in the reduced and whitened coordinates."""

import cvxpy as cp
import numpy as np

from ...errors import InputError
from ...spec.arrays import Point
from ...spec.problem import Problem
from ...structure.tables.recognition import normal_form
from ...verifier.best import Best
from .backends import Answer
from .levels import Solved
from .ranks import significant_factors
from .relaxation import Relaxation, SolvedRelaxation
from .restoration import restore
from .rounding import candidates


class TableForm:
    """The primal semidefinite program. For a smallest ratio it is posed at the optimal level,
    which no single convex model can search for, and maximises the slack there."""

    def __init__(self, problem: Problem) -> None:
        self._lifting, self._solved = Relaxation(normal_form(problem)).posed()
        self._scaled = scaled = self._solved.sdp.scaled()
        sdp = scaled.sdp
        self._matrices = [
            cp.Variable(C.shape, symmetric=True)
            if np.isrealobj(C) or len(C) == 1
            else cp.Variable(C.shape, hermitian=True)
            for C in sdp.C
        ]

        def traces(stacks: list[np.ndarray]) -> cp.Expression:
            parts = (
                A.conj().reshape(len(A), -1) @ cp.vec(X, order="C")
                for A, X in zip(stacks, self._matrices, strict=True)
            )
            return sum(cp.real(part) if part.is_complex() else part for part in parts)

        rows, constraints = traces(sdp.A) + sdp.c, [X >> 0 for X in self._matrices]
        below, equal = np.flatnonzero(~sdp.equal), np.flatnonzero(sdp.equal)
        self._rows = [(below, rows[below] <= 0)] if len(below) else []
        self._rows += [(equal, rows[equal] == 0)] if len(equal) else []
        cost = traces([C[None] for C in sdp.C])[0]
        self.model = cp.Problem(cp.Minimize(cost), constraints + [row for _, row in self._rows])

    def point(self) -> Point:
        """The best rounding of the solved model, in SI units."""
        if self._matrices[0].value is None:
            raise InputError("the model has no solution yet; call form.model.solve() first.")
        sdp, y = self._solved.sdp, np.zeros(len(self._solved.sdp.c))
        for index, row in self._rows:
            y[index] = 0 if row.dual_value is None else row.dual_value
        answer = self._scaled.unscaled(Answer(y, [np.array(X.value) for X in self._matrices], 0))
        solved = Solved(sdp, answer, np.nan, self._solved.multipliers)
        relaxed = SolvedRelaxation(
            self._lifting, solved, significant_factors(sdp, answer), "cvxpy", None
        )
        best = Best(self._lifting.problem.problem)
        for _, point in candidates(relaxed, np.random.default_rng(0), 1000, True):
            best.offer(point)
        if best.violation:
            restore(best, best.point, self._solved.value)
        assert best.point is not None
        return best.point
