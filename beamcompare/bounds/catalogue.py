"""Every search for a bound. A problem gets the best of all that apply."""

from collections.abc import Callable
from dataclasses import dataclass

from ..spec.problem import Problem
from ..verifier.checks import proven_bound
from . import broadcast, gain_caps, ranges, relaxations, surfaces, water_filling
from .trees import problems as trees


@dataclass(frozen=True)
class Search:
    """`accepts(problem)` raises `Unsupported` with the reason, and does no search.

    `find(problem, effort)` gives a certificate, or None. One that is `only_if_tight` runs at that
    effort alone. So does one on a loosened problem for which it `is_slow`. A bound that
    `is_crude` does not end the search among looser problems.
    """

    name: str
    accepts: Callable[[Problem], object]
    find: Callable[[Problem, str], object]
    only_if_tight: bool = False
    is_slow: Callable[[Problem], bool] = lambda problem: False
    is_crude: bool = False

    def runs_by_default(self, problem: Problem, loosened: bool) -> bool:
        return not (self.only_if_tight or (loosened and self.is_slow(problem)))

    def bound(self, problem: Problem, effort: str) -> float | None:
        self.accepts(problem)
        return proven_bound(problem, self.find(problem, effort))


SEARCHES = (
    Search("Lagrangian dual", relaxations.accepts_tables, relaxations.from_tables),
    Search(
        "convex relaxation",
        relaxations.accepts_graph,
        relaxations.from_graph,
        is_slow=relaxations.is_slow,
    ),
    Search("capacity", broadcast.accepts, broadcast.find),
    Search("water-filling", water_filling.accepts, water_filling.find, is_crude=True),
    Search("surface, water-filling", water_filling.accepts_surface, water_filling.find),
    Search("surface, SINR targets", surfaces.accepts_targets, surfaces.for_sinr_targets),
    Search("surface, received power", surfaces.accepts_power, surfaces.for_received_power),
    Search("caps on the gains", gain_caps.accepts, gain_caps.find),
    Search("range of the objective", ranges.accepts, ranges.find, is_crude=True),
    Search("small tree of links", trees.accepts_few_links, trees.small_tree),
    Search("tree", trees.accepts, trees.tight_tree, only_if_tight=True),
)
