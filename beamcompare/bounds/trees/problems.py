"""Branch and bound on a problem's structure."""

import numpy as np

from ...activity import stage
from ...spec.problem import Problem
from ...verifier.trees import Structure, Tree
from ...verifier.trees.reading import match
from .driver import Found, search

GAP_DB = 0.01
# A batch is as many cells as fit in the cache, so this allows every size a similar effort.
_BATCHES = 100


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
