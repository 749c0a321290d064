"""Whether a descent can run on the compiled tables, told without loading them."""

from beamcompare import Problem
from beamcompare.structure.tables.recognition import tables_of


def has_compiled_descent(problem: Problem) -> bool:
    tables = tables_of(problem)
    return tables is not None and tables.passive
