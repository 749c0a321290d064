"""Certificates from the dual of a convex relaxation: of the tables, or else of the graph."""

from ..errors import Unsupported
from ..spec.problem import Problem
from ..spec.variables import Covariance
from ..structure.convexity.ratios import RatioRelaxation, general_relaxation
from ..structure.once import objection
from ..structure.tables.algebra import Quadratic, SumRate
from ..structure.tables.queries import require_fixed_channels
from ..structure.tables.recognition import normal_form, tables_of

_SLOW = 24**4  # the sum of the matrices' sides to the fourth power
_MINUTES = 5e9  # rows times side cubed, over all solves, for one matrix in the tables' program
_LEVELS = 5  # solves in a typical search over a ratio's level


def accepts_tables(problem: Problem) -> None:
    require_fixed_channels(tables := normal_form(problem))
    if isinstance(tables.objective, SumRate):
        raise Unsupported("a sum rate has no semidefinite relaxation")


def from_tables(problem: Problem, effort: str) -> object:
    from ..compilers.convex.relaxation import Relaxation  # loads the conic solvers

    if effort == "standard" and _is_a_long_vector(problem):
        return None
    fast = effort != "reference"
    backend = "auto" if fast else "clarabel"
    relaxation = Relaxation(normal_form(problem), backend, span=fast, real=fast)
    relaxation.solve_until_tight()
    return relaxation.certificate


def accepts_graph(problem: Problem) -> None:
    if not objection(accepts_tables, problem) and not _has_bits(problem):
        raise Unsupported("it would equal the Lagrangian dual")
    general_relaxation(problem)


def is_slow(problem: Problem) -> bool:
    """Whether the graph's relaxation has matrices that would take seconds."""
    if objection(general_relaxation, problem):
        return False
    found = general_relaxation(problem)
    lifted = found.lifted if isinstance(found, RatioRelaxation) else found
    sides = [v.rows for v in lifted.problem.variables if isinstance(v, Covariance)]
    return sum(side**4 for side in sides) > _SLOW


def _has_bits(problem: Problem) -> bool:
    return any(c.bits for c in problem.constraints.values())


def from_graph(problem: Problem, effort: str) -> object:
    from ..compilers.convex.general_relaxation import GeneralRelaxation  # loads CVXPY

    if effort == "standard" and _is_a_large_model(problem):
        return None
    relaxation = GeneralRelaxation(problem)
    relaxation.solve_until_tight()
    return relaxation.certificate


def takes_minutes(problem: Problem) -> bool:
    """Whether the relaxation is left to those who ask for it: by `sdr`, or by a tight bound."""
    if objection(accepts_tables, problem) or _has_bits(problem):
        return _is_a_large_model(problem)
    return _is_a_long_vector(problem)


def _is_a_large_model(problem: Problem) -> bool:
    """Whether the graph's relaxation is slow, and either is solved again at each level of a ratio,
    or has a quick stand-in: capacity for a plain sum rate, and a cap for a unitary surface."""
    if not is_slow(problem):
        return False
    if any(c.unitary for c in problem.constraints.values()):
        return True
    tables = tables_of(problem)
    is_a_sum_rate = tables is not None and isinstance(tables.objective, SumRate)
    return is_a_sum_rate or isinstance(general_relaxation(problem), RatioRelaxation)


def _is_a_long_vector(problem: Problem) -> bool:
    """Whether the tables are of one vector with a row for each of many entries, as a surface is.

    With fewer rows than entries, the matrix shrinks to the span of the channels.
    """
    tables = normal_form(problem)
    vector, *others = tables.variables
    rows = len(tables.rows)
    solves = 1 if isinstance(tables.objective, Quadratic) else _LEVELS
    work = solves * rows * min(vector.rows, rows) ** 3
    return not others and vector.columns == 1 and work > _MINUTES
