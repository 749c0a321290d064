"""From a problem to the structure whose tree bounds it.

Each reader asks `structure` what the problem is. It keeps the optimum, or leaves a constraint out,
which can only loosen a bound, and is then named in `Match.dropped`.
"""

from collections.abc import Callable

from ....activity import stage
from ....errors import Unsupported
from ....spec.problem import Problem
from ....structure.canonical.core import core_of
from ....structure.once import read_once, require_algebraic
from ...checks import checks
from ..tree import Tree, tree_bound
from .beams import least_power, received_power, smallest_snr, sum_rate
from .match import Match, OtherKind
from .power_control import links
from .splitting import splitting

__all__ = ["READERS", "Match", "match"]

# Each takes a core, and gives its match or raises `Unsupported` with the reason.
READERS: dict[str, Callable[[Problem], Match]] = {
    "sum rate or efficiency": sum_rate,
    "rate splitting": splitting,
    "smallest SNR of one beam": smallest_snr,
    "least power": least_power,
    "received power": received_power,
    "power control": links,
}
_NO_KIND = (
    "has no tree for this structure; it takes single-antenna users' sum rate or efficiency, "
    "one common beam, rate splitting, discrete phases and antenna selection"
)


@read_once
def match(problem: Problem) -> Match:
    """The first match of the problem's core that drops nothing, or else the last.

    Without any, it raises the first reason of a reader whose kind of problem this is.

    Premises: the objective is exactly the structure's, on channel vectors with no jamming. Any
    other constraint is dropped, never assumed.
    """
    require_algebraic(problem)
    core, found, reasons = core_of(problem).problem, None, []
    for read in READERS.values():
        try:
            found = read(core)
        except OtherKind:
            continue
        except Unsupported as reason:
            reasons.append(str(reason))
        if found and not found.dropped:
            break
    if found is None:
        raise Unsupported(reasons[0] if reasons else _NO_KIND)
    return found


@checks(Tree)
def _check(core: Problem, tree: Tree) -> float | None:
    read = match(core)
    with stage("checking the tree"):
        bound = tree_bound(read.structure, tree)
    # The structure's arrays equal the problem's only to within rounding error.
    return None if bound is None else read.objective(bound) * (1 - core.sign * 1e-10)
