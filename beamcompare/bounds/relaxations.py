"""Certificates from the dual of a convex relaxation: of the tables, or else of the graph."""

from ..errors import Unsupported
from ..spec.problem import Problem
from ..structure.convexity.ratios import general_relaxation
from ..structure.once import objection
from ..structure.tables.algebra import SumRate
from ..structure.tables.queries import require_fixed_channels
from ..structure.tables.recognition import normal_form


def accepts_tables(problem: Problem) -> None:
    require_fixed_channels(tables := normal_form(problem))
    if isinstance(tables.objective, SumRate):
        raise Unsupported("a sum rate has no semidefinite relaxation")


def from_tables(problem: Problem, effort: str) -> object:
    from ..compilers.convex.relaxation import Relaxation  # loads the conic solvers

    fast = effort != "reference"
    relaxation = Relaxation(normal_form(problem), "auto" if fast else "clarabel", fast, fast)
    any(answer.tight for answer in relaxation)
    return relaxation.certificate


def accepts_graph(problem: Problem) -> None:
    if not objection(accepts_tables, problem) and not _has_bits(problem):
        raise Unsupported("it would equal the Lagrangian dual")
    general_relaxation(problem)


def _has_bits(problem: Problem) -> bool:
    return any(c.bits for c in problem.constraints.values())


def from_graph(problem: Problem, effort: str) -> object:
    from ..compilers.convex.general_relaxation import GeneralRelaxation  # loads CVXPY

    relaxation = GeneralRelaxation(problem)
    any(relaxation.tight for _ in relaxation)
    return relaxation.certificate
