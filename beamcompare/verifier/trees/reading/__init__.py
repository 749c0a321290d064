"""From a problem to the structure whose tree bounds it.

A structure is derived from the problem's graph alone. Each step either keeps the optimum or leaves
a constraint out, which can only loosen a bound, and is then named in `Match.dropped`.
"""

from ....errors import Unsupported
from ....spec.problem import Problem
from ....structure.canonical.core import core_of
from ....structure.once import require_algebraic
from .beams import beams
from .match import Match
from .power_control import links
from .selection import selection
from .splitting import splitting

__all__ = ["Match", "match"]


def match(problem: Problem) -> Match:
    """The structure of the problem's core. Raises `Unsupported` if it has none.

    Premises: the objective is exactly the structure's, on channel vectors with no jamming, and the
    variables are those that its reader names. Any other constraint is dropped, never assumed.
    """
    require_algebraic(problem)
    core = core_of(problem).problem
    real = [variable.is_real for variable in core.variables]
    if any(variable.binary for variable in core.variables):
        return selection(core)
    if any(real):
        return links(core) if all(real) else splitting(core)
    found, reasons = [], []
    for read in (beams, links):
        try:
            found.append(read(core))
        except Unsupported as reason:
            reasons.append(reason)
        if found and not found[-1].dropped:
            break
    if not found:
        raise reasons[0]
    return found[-1]
