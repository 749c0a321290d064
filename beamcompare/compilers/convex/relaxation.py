"""Solve a problem's relaxation, on one back end after another, checking each answer."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.variables import Covariance, Variable
from ...structure.tables.algebra import Quadratic
from ...structure.tables.form import NormalForm
from ...timing import clock
from ...verifier.checks import proven_bound
from ...verifier.lagrangian import Infeasibility, Multipliers
from ..scaling.bases import beam_powers
from . import backends
from .backends import BackendFailure
from .bracket import Search
from .levels import Solved, search_level
from .lifting import Lifting, program_rows
from .ranks import significant_factors

TIGHT = 2e-6


@dataclass(frozen=True, eq=False)
class SolvedRelaxation:
    """A solved relaxation, with X_j = V_j V_j^H for V_j in `factors`, in scaled coordinates."""

    lifting: Lifting
    solved: Solved
    factors: list[Array]
    backend: str
    bound: float | None

    @property
    def tight(self) -> bool:
        """Whether the certified bound confirms the back end's objective."""
        value = self.solved.value
        return self.null or (
            self.bound is not None and abs(self.bound - value) <= TIGHT * abs(value)
        )

    @property
    def null(self) -> bool:
        """Whether the objective is a power that the back end has brought to its own noise floor."""
        X, sdp = self.solved.answer.X or [], self.solved.sdp
        reach = sum(np.abs(C).max() * np.abs(X_j).max() for C, X_j in zip(sdp.C, X, strict=True))
        return self.bound == 0 and abs(self.solved.value) <= 1e-7 * reach

    def rank(self) -> int:
        """The largest rank among the blocks that must end as vectors."""
        pairs = zip(self.lifting.blocks, self.factors, strict=False)
        ranks = (V.shape[1] for block, V in pairs if not isinstance(block.variable, Covariance))
        return max(ranks, default=1)


@dataclass
class Relaxation:
    """Iterate to get answers, until one is good enough. The fields keep what was learned.

    Each back end gets a second try, scaled by the beam powers of its first answer.
    """

    problem: NormalForm
    backend: str = "auto"
    span: bool = True
    real: bool = True
    search: Search = "dinkelbach"
    certificate: Multipliers | Infeasibility | None = None
    bound: float | None = None
    answered: str | None = None
    compile_s: float = 0.0
    iterations: int = 0
    failures: list[str] = field(default_factory=list)
    _last: tuple[Lifting, Solved] | None = None

    def __iter__(self) -> Iterator[SolvedRelaxation]:
        first = self._lift(None)
        sides = [len(block.basis.lengths) for block in first.blocks]
        close = False
        for name in backends.choose(self.backend, sides, program_rows(self.problem)):
            if close and name == "scs":
                return  # a first-order method would spend minutes, and come no closer
            lifting = first
            for last in (False, True):
                try:
                    solved = self._solve(lifting, name)
                except BackendFailure as failure:
                    self.failures.append(f"{name} failed: {failure}")
                    break
                self._last = lifting, solved
                self.iterations += solved.answer.iterations
                if solved.answer.X is not None:
                    bound = self._offer(solved.multipliers, name)
                    close |= bound is not None and math.isclose(bound, solved.value, rel_tol=1e-3)
                    factors = significant_factors(solved.sdp, solved.answer)
                    yield SolvedRelaxation(lifting, solved, factors, name, bound)
                if self._offer(Infeasibility(solved.multipliers.rows), name) is not None:
                    return
                if not last:
                    lifting = self._lift(self._powers(lifting, solved.answer.X))
            else:
                self.failures.append(f"{name}'s answer did not verify")

    def solve_until_tight(self) -> None:
        """Solve, on one back end after another, until the certified bound confirms an answer."""
        for answer in self:
            if answer.tight:
                return

    def posed(self) -> tuple[Lifting, Solved]:
        """The program in the scaling, and at the level, that verified; else the last tried."""
        self.solve_until_tight()
        if self._last is None:
            raise Unsupported("; ".join(self.failures))
        return self._last

    def _lift(self, powers: dict[Variable, Array] | None) -> Lifting:
        started = clock()
        lifting = Lifting.apply(self.problem, span=self.span, real=self.real, powers=powers)
        self.compile_s += clock() - started
        return lifting

    def _solve(self, lifting: Lifting, backend: str) -> Solved:
        objective, sign = self.problem.objective, self.problem.sign
        if not isinstance(objective, Quadratic):
            return search_level(lifting, backend, self.search)
        started = clock()
        sdp = lifting.sdp(objective * sign)
        self.compile_s += clock() - started
        answer = backends.solve(sdp, backend)
        value = objective.constant[0] + sign * sdp.cost(answer.X) if answer.X else np.nan
        return Solved(sdp, answer, float(value), Multipliers(answer.y))

    def _offer(self, certificate: Multipliers | Infeasibility, backend: str) -> float | None:
        bound = proven_bound(self.problem.problem, certificate)
        sign = self.problem.sign
        if bound is not None and (self.bound is None or sign * bound > sign * self.bound):
            self.certificate, self.bound, self.answered = certificate, bound, backend
        return bound

    def _powers(self, lifting: Lifting, X: list[Array] | None) -> dict[Variable, Array]:
        powers = beam_powers(self.problem)
        for j, block in enumerate(lifting.blocks):
            estimate = powers[block.variable][block.column]
            # A ray that proves nothing suggests a solution far larger than was estimated.
            found = block.basis.lengths**2 @ X[j].diagonal().real if X else 1e6 * estimate
            powers[block.variable][block.column] = max(found, 1e-3 * estimate)
        return powers
