"""One array of beams: its budget, and its channels, which are fixed, selected or reflected."""

from collections.abc import Callable

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array, Point
from ....spec.expression import Expression
from ....spec.problem import Problem
from ....spec.variables import Covariance
from ....structure.budgets import Budgets, PowerSum, limits_of
from ....structure.entries import ONE, Traced, entries_in
from ....structure.surfaces import Paths, moduli_in
from ....structure.switches import gates_in
from ..choices import Choices, Selection, Surface
from .match import SAME, all_but, point_with, require_at_most, require_room, same
from .selection import switches_for


class Transmitter:
    """Sends the `beams` X (M, K) of a core. Each entry is a complex unknown of its own, times a
    number and perhaps its antenna's switch.

    `kept` gathers the constraints that the structure accounts for.
    """

    def __init__(self, core: Problem, beams: Traced) -> None:
        self._core, self._entries, self._beams = core, entries_in(core), beams
        gated = gates_in(self._entries, beams)
        self._plain, self._free = gated.plain, gated.plain.ids != ONE
        numbers = self._plain.ids[self._free].tolist()
        self._place = dict(zip(numbers, np.flatnonzero(self._free).tolist(), strict=True))
        unknowns = [v for v in core.variables if not (v.is_real or isinstance(v, Covariance))]
        allowed = {number for v in unknowns for number in self._entries.of(v).ravel().tolist()}
        if not numbers or len(self._place) < len(numbers) or not allowed.issuperset(numbers):
            raise Unsupported("needs each entry of the beams to be a complex unknown of its own")
        self._switches = switches_for(core, gated)
        self._limits = limits_of(core) | (self._switches.caps if self._switches else {})
        self._surface: tuple[Array, bool] | None = None  # its entries, and if they are conj(theta)
        self.kept = set(self._switches.counting if self._switches else ())

    def per_watt(self, powers: PowerSum | None) -> float | None:
        """c, if the `powers` are their constant plus c > 0 times ||X||^2."""
        weights = self._weights(powers)
        if weights is None or not (weights[0] > 0 and same(weights, weights[0])):
            return None
        return float(weights.min())

    def budget(self, spent: bool) -> float:
        """The most power that can be sent. If all of it is `spent`, it may be an equality."""
        totals = [Budgets(self._core, beams).total for beams in (self._beams, self._plain)]
        rows = (row for rows in limits_of(self._core).values() for row in rows if row)
        budget = min(totals + [-row.constant / c for row in rows if (c := self.per_watt(row))])
        if not 0 < budget < np.inf:
            raise Unsupported("needs a budget on the beams' power, such as power(W) <= 1")

        def holds(row: PowerSum | None, exactly: bool) -> bool:
            if row is None or (weights := self._weights(row)) is None:
                return False
            if exactly:
                return spent and same(weights * budget, -row.constant)
            return bool(weights.max() * budget <= -row.constant * (1 + SAME))

        for name, own in self._limits.items():
            if all(holds(row, self._core.constraints[name].sense == "==") for row in own):
                self.kept.add(name)
        return budget

    def keep_limits_of_least_power(self) -> None:
        """The least power meets a budget if any does. Caps are usually too large to matter."""
        self.kept.update(self._switches.caps if self._switches else ())
        for name, rows in limits_of(self._core).items():
            if self._core.constraints[name].sense != "==" and all(map(self.per_watt, rows)):
                self.kept.add(name)

    def _weights(self, powers: PowerSum | None) -> Array | None:
        """w for each free entry, if the `powers` are their constant plus sum w |X|^2.

        An unknown without its switch is no smaller than with it, and equal at the best points.
        """
        if not (powers and powers.exact):
            return None
        numbers = np.array([*powers.weights], int)
        terms, gates = gates_in(self._entries, Traced(numbers, np.ones(len(numbers))))
        if not self._place.keys() >= set(terms.ids.tolist()):
            return None
        places = np.array([self._place[number] for number in terms.ids.tolist()], int)
        own = self._switches.numbers[places // self._free.shape[1]] if self._switches else ONE
        if ((gates != ONE) & (gates != own)).any():
            return None
        sizes = np.abs(terms.factors / self._plain.factors.flat[places]) ** 2
        weights = np.bincount(places, sizes * [*powers.weights.values()], self._free.size)
        return np.asarray(weights[self._free.ravel()])

    def channels(self, rows: Expression, gains: Array) -> Array | Choices:
        """The channel vectors of `rows` (U, M), with each user's power times its gain."""
        if rows.variables:
            return self._reflected(rows, np.sqrt(gains))
        H = Paths.of(rows).direct.conj().T * np.sqrt(gains) + 0j
        if not self._switches:
            return np.asarray(H)
        require_room(self._switches.count * (len(H) - self._switches.count) * H.size)
        return Selection(H, self._switches.count)

    def _reflected(self, rows: Expression, roots: Array) -> Surface:
        theta, *others = rows.variables
        grids = {
            name: c.bits
            for name, c in self._core.constraints.items()
            if c.bits and c.sense == "==" and (held := moduli_in(c)) and held.variable is theta
            if held.is_whole and (held.radius == 1).all()
        }
        numbers = self._entries.of(theta)
        if not grids:
            raise Unsupported("needs discrete phases on a surface; set bits, or use ao")
        if others or self._switches or not self._place.keys().isdisjoint(numbers.flat):
            raise Unsupported("needs channels that depend on one surface and on nothing else")
        name, bits = next(iter(grids.items()))
        require_at_most(theta.size * 2**bits, "phases in all")
        paths = Paths.of(rows)
        if (cascade := paths.as_cascade()) is None:
            raise Unsupported("needs each element of the surface to pass one path")
        self.kept.add(name)
        self._surface = numbers, theta not in paths.conjugated
        choices = Surface(cascade.Hd * roots, cascade.incoming, cascade.g * roots, bits)
        require_room(max(8, choices.size) * choices.width * rows.size)  # a round of local search
        return choices

    def dropped(self) -> tuple[str, ...]:
        masked = [v.name for v in self._core.variables if v.mask is not None and not v.mask.all()]
        zeros = [] if self._free.all() else ["beams that may use only some of the antennas"]
        masks = [f"the mask of {name}" for name in masked] or zeros
        return (*masks, *all_but(self._core, self.kept))

    def settings(self, found: Point, budget: float) -> list[tuple[Array, Array]]:
        """The entries' values at a structure's point, whose beams are in units of the `budget`."""
        X, sent = np.sqrt(budget) * found["W"].reshape(self._free.shape), self._plain[self._free]
        settings = [(sent.ids, X[self._free] / sent.factors)]
        if self._switches:
            settings.append((self._switches.numbers, found["antennas"]))
        if self._surface:
            numbers, conjugated = self._surface
            settings.append((numbers, found["theta"].conj() if conjugated else found["theta"]))
        return settings

    def point(self, budget: float) -> Callable[[Point], Point]:
        return lambda found: point_with(self._core, *self.settings(found, budget))
