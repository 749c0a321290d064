"""The semidefinite relaxation: each beam x_j becomes a matrix X_j in place of x_j x_j^H."""

from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.channels import Channels
from ...spec.variables import Variable
from ...structure.tables.algebra import Quadratic, SumRate, Utility
from ...structure.tables.form import NormalForm
from ...structure.tables.queries import require_fixed_channels
from ..scaling.bases import Basis, beam_powers, whitened_bases
from ..scaling.reductions import channel_span, real_axes
from .backends import Sdp, check_size


def program_rows(problem: NormalForm) -> int:
    """How many matrices each block has: for the constraints, the objective and any ratios in it."""
    ratios = len(problem.objective.ratio) if isinstance(problem.objective, Utility) else 0
    return len(problem.rows) + 1 + ratios


@dataclass(frozen=True, eq=False)
class Block:
    """One column of a variable, and the coordinates of its matrix."""

    variable: Variable
    column: int
    basis: Basis
    real: bool


@dataclass(frozen=True, eq=False)
class Lifting:
    """The blocks of a problem's relaxation."""

    problem: NormalForm
    blocks: list[Block]

    @staticmethod
    def accepts(problem: NormalForm) -> None:
        require_fixed_channels(problem)
        if isinstance(problem.objective, SumRate):
            raise Unsupported("a sum rate has no semidefinite relaxation; use sca or wmmse")
        if any(constraint.bits for constraint in problem.constraints.values()):
            raise Unsupported("discrete phases have no rounding here; use local")

    @classmethod
    def apply(
        cls,
        problem: NormalForm,
        *,
        span: bool = True,
        real: bool = True,
        powers: dict[Variable, Array] | None = None,
    ) -> "Lifting":
        """Lift `problem`, with the reductions allowed. `powers` replaces the beams' estimates."""
        cls.accepts(problem)
        blocks = []
        for variable, sizes in (powers or beam_powers(problem)).items():
            mirrored = real_axes(problem, variable) if real else None
            axes = channel_span(problem, variable, mirrored) if span else None
            axes, is_real = mirrored if axes is None else axes, mirrored is not None
            side = variable.rows if axes is None else axes.shape[1]
            check_size("auto", [side] * variable.columns, program_rows(problem))
            bases = whitened_bases(problem, variable, sizes, axes, is_real)
            blocks += [Block(variable, j, basis, is_real) for j, basis in enumerate(bases)]
        return cls(problem, blocks)

    def matrices(self, quadratic: Quadratic) -> list[Array]:
        """Per block, A (rows, d, d) such that row e is constant[e] + sum_j Tr(A_j[e] X_j)."""
        lifted = [
            np.zeros((len(quadratic), *[len(b.basis.lengths)] * 2), complex) for b in self.blocks
        ]
        for term in (term for term in quadratic.terms if len(term.rows)):
            variable, channels = term.table.variable, term.table.receivers
            used, rows = np.unique(term.rows, return_inverse=True)
            weights = np.zeros((len(used), *term.table.shape))
            np.add.at(weights.reshape(len(used), -1), (rows, term.cells), term.weights)
            if isinstance(channels, Channels):
                factors, weights = channels.factors, weights[:, channels.owner]
            else:
                factors = np.eye(variable.rows)
            for block, A in zip(self.blocks, lifted, strict=True):
                if block.variable is variable:
                    F = block.basis.seen(factors)
                    A[used] += (F * weights[:, None, :, block.column]) @ F.conj().T
        return [A.real if b.real else A for b, A in zip(self.blocks, lifted, strict=True)]

    def sdp(self, objective: Quadratic) -> Sdp:
        """Minimise `objective`, without its constant, under the problem's constraints."""
        rows = self.problem.rows
        costs = [C[0] for C in self.matrices(objective)]
        return Sdp(costs, self.matrices(rows), rows.constant, self.problem.equalities)

    def invert(self, factors: list[Array]) -> list[Array]:
        """Factors V_j of X_j = V_j V_j^H, in SI units."""
        return [block.basis.expand(V) for block, V in zip(self.blocks, factors, strict=True)]
