"""Branch and bound on a problem's structure."""

import numpy as np

from ...activity import stage
from ...errors import Unsupported
from ...spec.problem import Problem
from ...structure.canonical.core import core_of
from ...verifier.trees import Links, Structure, Tree
from ...verifier.trees.reading import match
from ...verifier.trees.reading.power_control import links
from .driver import Found, search

GAP_DB = 0.01
# A batch is as many cells as fit in the cache, so this allows every size a similar effort.
_BATCHES = 100
_FEW_LINKS, _FEW_NODES = 10, 2000  # a tree that is cheap enough for every effort


def shown_search(structure: Structure, gap_db: float, seconds: float, nodes: int | None) -> Found:
    """`search`, with its gap on show."""
    with stage("branch and bound") as shown:

        def progress(value: float, bound: float) -> None:
            gap = abs(10 * np.log10(np.divide(bound, value)))
            shown.detail = f"gap {gap:.3g} dB" if np.isfinite(gap) else "no gap yet"

        return search(structure, gap_db, seconds, nodes, progress=progress)


def accepts(problem: Problem) -> None:
    match(problem)


def tight_tree(problem: Problem, effort: str) -> Tree:
    """A tree for the problem's bound. It stops at a number of nodes, so it is repeatable."""
    structure = match(problem).structure
    return shown_search(structure, GAP_DB, np.inf, _BATCHES * structure.batch).tree


def accepts_few_links(problem: Problem) -> None:
    # The links are read first, since that declines most problems at once.
    core = core_of(problem).problem
    if (count := links(core).structure.axes) > _FEW_LINKS:
        raise Unsupported(f'takes at most {_FEW_LINKS} links, not {count}; use bound="tight"')
    if not isinstance(match(problem).structure, Links):
        raise Unsupported('the links are beams of one array, whose tree needs bound="tight"')


def small_tree(problem: Problem, effort: str) -> Tree:
    """A tree of a fixed, small number of nodes, for the sum rate of a few single-antenna links."""
    return search(match(problem).structure, GAP_DB, np.inf, _FEW_NODES).tree
