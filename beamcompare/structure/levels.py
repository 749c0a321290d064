"""An objective written with a level, as in: maximise t subject to sinr >= t."""

from weakref import WeakKeyDictionary

from ..spec.atoms import Extremum
from ..spec.functions import flattened
from ..spec.graph import entries_of
from ..spec.problem import Objective, Problem

_known: WeakKeyDictionary[Problem, Problem | None] = WeakKeyDictionary()


def without_level(core: Problem) -> Problem | None:
    """The problem of the smallest or largest entry that the level stands for, if there is one.

    Premises: the level is one continuous number, and stands alone on the side of each constraint
    that limits it. Its own bounds are dropped, so this optimum is no worse than the original's.
    """
    if core not in _known:
        _known[core] = _without_level(core)
    return _known[core]


def _without_level(core: Problem) -> Problem | None:
    level = (entries_of(core.objective) or (None,))[0]
    if level is None or level.size > 1 or level.binary:
        return None
    entries, rest = [], {}
    for name, c in core.constraints.items():
        lesser, greater = (c.right, c.left) if c.sense == ">=" else (c.left, c.right)
        own, other = (lesser, greater) if core.sense == "max" else (greater, lesser)
        if level not in c.variables:
            rest[name] = c
        elif c.sense == "==" or level in other.variables or not entries_of(own):
            return None
        else:
            entries.append(other)
    if not any(x.variables for x in entries):
        return None
    extreme = Extremum(flattened(entries[0] if len(entries) == 1 else entries), int(core.sign))
    return Problem.of(
        Objective(extreme, core.sense), rest, (v for v in core.variables if v is not level)
    )
