"""The last resort: the best end of the objective's own range."""

import math

from ..errors import Unsupported
from ..spec.problem import Problem
from ..structure.canonical.core import core_of
from ..verifier.ranges import Range, range_bound


def accepts(problem: Problem) -> None:
    end = range_bound(core_of(problem).problem, Range())
    if end == 0 or math.isinf(end):
        raise Unsupported("the objective has no limit of its own, other than 0")


def find(problem: Problem, effort: str) -> Range:
    return Range()
