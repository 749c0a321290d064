"""An objective that adds up received powers, as in wireless power transfer."""

from typing import NamedTuple

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.expression import Expression
from ..spec.functions import concatenate
from ..spec.problem import Problem
from .entries import Traced, entries_in
from .minima import smallest_of
from .once import read_once
from .signals import Listener, Signals


class Harvest(NamedTuple):
    """sum_r `weights`[r] ||`rows`[r] X||^2, for the rows (R, M) and the `beams` X (M, K)."""

    listeners: list[Listener]
    weights: Array
    beams: Traced

    @property
    def rows(self) -> Expression:
        """Those of all `listeners`, one below another."""
        return concatenate([listener.rows for listener in self.listeners])


@read_once
def harvest_of(core: Problem) -> Harvest:
    """The objective of a core, if it is such a sum to be maximised."""
    entries = entries_in(core)
    signals, heard = Signals(entries), dict[int, dict[int, float]]()
    terms, *others = smallest_of(entries, entries.sums(core.objective)[0])
    if core.sense != "max" or others or not terms:
        raise Unsupported("the objective is not one sum of received powers to be maximised")
    for number, weight in terms.items():
        found = signals.power(number)
        if not (found and weight > 0 and isinstance(beam := found[0].source, int)):
            raise Unsupported("the objective is not a sum of received powers")
        own = heard.setdefault(found[0].listener, {})
        own[beam] = own.get(beam, 0.0) + weight * found[1]
    streams = sorted({beam for own in heard.values() for beam in own})
    columns = [signals.beams[beam] for beam in streams]
    table = np.array([[own.get(beam, 0.0) for beam in streams] for own in heard.values()])
    if len({len(column.ids) for column in columns}) > 1 or (table != table[:, :1]).any():
        raise Unsupported("a receiver of power weighs the beams differently")
    listeners = [signals.listeners[listener] for listener in heard]
    return Harvest(
        listeners,
        np.repeat(table[:, 0], [len(each.places) for each in listeners]),
        Traced(np.array([x.ids for x in columns]).T, np.array([x.factors for x in columns]).T),
    )
