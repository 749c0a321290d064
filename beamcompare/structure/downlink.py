"""The downlink of a problem: its receptions, its streams and the limits on their power."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.atoms import Extremum, Log, LogDet, Multiply, Power, WorstCase
from ..spec.expression import Constant, Expression
from ..spec.printing import quoted
from ..spec.problem import Problem
from .arrays import Arrays
from .budgets import Budgets
from .canonical.core import core_of
from .canonical.sums import whole_sums
from .entries import ONE, entries_in
from .once import read_once, require_algebraic
from .receptions import Fraction, Reception, fraction_of_determinant, fractions_of_sums
from .signals import Signals
from .writing import vector_of


class Floors(NamedTuple):
    """A constraint that holds the SINR of each of `receptions` above its entry of `targets`."""

    receptions: list[int]
    targets: Array


class Sinrs(NamedTuple):
    """An objective that is `scale` times one SINR, or the smallest or largest of `receptions`."""

    receptions: list[int]
    scale: float


@read_once
def downlink_of(problem: Problem) -> "Downlink":
    """The downlink in the problem's core. Raises `Unsupported` if there is none."""
    require_algebraic(problem)
    core = core_of(problem).problem
    return Downlink(core) if core is problem else downlink_of(core)


class Downlink:
    """The `receptions` of a `core`, and the `beams` X (M, K) of the K streams that they meet.

    Receptions are known by their places in the list. `rates` has the reception of each entry that
    is a rate in nats, and `floors` the constraints that are targets on SINRs. `objective` is set if
    the objective is an SINR. `leaks` are the receptions that the problem only wants weak.
    """

    def __init__(self, core: Problem) -> None:
        self.core, self.entries = core, entries_in(core)
        uses = _Uses(core)
        arrays = Arrays(uses.signals, uses.fractions)
        read = arrays.receptions
        place = {old: new for new, old in enumerate(k for k, each in enumerate(read) if each)}
        self.receptions: list[Reception] = [each for each in read if each]
        self.beams = arrays.beams
        self.leaks = {place[k] for k in place if k not in uses.sought}
        if len(self.leaks) == len(self.receptions):
            raise Unsupported(uses.why_none())
        self.rates = {number: place[k] for number, k in uses.rates.items() if k in place}
        self.floors = {
            name: Floors([place[k] for k in own], targets)
            for name, (own, targets) in uses.floors.items()
            if place.keys() >= set(own)
        }
        self.objective: Sinrs | None = None
        if uses.objective and place.keys() >= set(uses.objective.receptions):
            self.objective = Sinrs(
                [place[k] for k in uses.objective.receptions], uses.objective.scale
            )

    @property
    def mask(self) -> Array:
        """(M, K): whether an antenna may carry a stream."""
        return np.asarray(self.beams.ids != ONE)

    @property
    def has_surface(self) -> bool:
        """Whether any channel depends on a variable."""
        return any(reception.rows.variables for reception in self.receptions)

    @cached_property
    def budgets(self) -> Budgets:
        return Budgets(self.core, self.beams)

    def noise_of(self, reception: Reception) -> Expression:
        """(R, R): the noise, with its further terms."""
        further = vector_of(self.entries, [reception.further])
        return further * np.eye(len(reception.noise)) + reception.noise


class _Uses:
    """Each place where a core uses an SINR or a rate, and the distinct `fractions` in them.

    A power with no interference may be anything, such as harvested energy. It counts as an SNR
    under a logarithm; or, where the problem has no other SINR, in a floor or in the objective.
    """

    def __init__(self, core: Problem) -> None:
        self._core, self._entries = core, entries_in(core)
        self.signals = Signals(self._entries)
        self.fractions: list[Fraction] = []
        self.sought: set[int] = set()
        self.rates: dict[int, int] = {}
        self.floors: dict[str, Floors] = {}
        self.objective: Sinrs | None = None
        self._alike: dict[object, list[int]] = {}
        self._seen: set[int] = set()  # the terms that have been read
        self._read_rates()
        self._read_floors(lone=False)
        self._read_objective(lone=False)
        for node in core.tape.atoms:
            if isinstance(node, Multiply) and node.is_real and node.curvature is None:
                self._read_others(node)
        if not self.sought:
            self._read_floors(lone=True)
        if not self.sought:
            self._read_objective(lone=True)

    @cached_property
    def _sought_terms(self) -> set[int]:
        """The terms of which more may be better. One node may hold a user's rate and a spy's."""
        sought = set[int]()
        for x in whole_sums(self._core):
            if x.degree == np.inf:
                sums = self._entries.sums(x)
                helps = (sums.weights != 0) & (sums.weights * self._core.polarities[x] <= 0)
                sought.update(sums.ids[helps].tolist())
        return sought

    def why_none(self) -> str:
        """The reason why no user is served, with the first term that looks like an SINR or rate."""
        for atom in self._core.tape.atoms:
            if isinstance(atom, WorstCase):
                return "needs channels that are known, not uncertain"
            if isinstance(atom, Log | LogDet) or (isinstance(atom, Power) and atom.exponent < 0):
                return f"finds no SINR of beams over a constant noise in {quoted(atom)}"
        return "needs users with SINRs or rates"

    def _read_rates(self) -> None:
        for node in self._core.tape.atoms:
            if isinstance(node, LogDet):
                found = [fraction_of_determinant(self.signals, node, k) for k in range(node.size)]
            elif isinstance(node, Log) and node.shift:
                found = self._fractions(node.args[0])
            else:
                continue
            for number, fraction in zip(self._entries.of(node).flat, found, strict=True):
                if fraction:
                    self.rates[int(number)] = self._number(
                        fraction, int(number) in self._sought_terms
                    )

    def _read_floors(self, lone: bool) -> None:
        for name, c in self._core.constraints.items():
            if c.sense != ">=" or not (isinstance(c.right, Constant) and c.right.low > 0):
                continue
            if found := self._all_sinrs(c.left, lone):
                own = [self._number(fraction.over(fraction.sinr_scale), True) for fraction in found]
                limits = np.broadcast_to(c.right.array, c.left.shape).ravel()
                self.floors[name] = Floors(
                    own, limits / [fraction.sinr_scale for fraction in found]
                )

    def _read_objective(self, lone: bool) -> None:
        x = self._core.objective
        x = x.args[0] if isinstance(x, Extremum) else x
        if self._core.sense == "max" and (found := self._all_sinrs(x, lone)):
            scale = max(fraction.sinr_scale for fraction in found)
            self.objective = Sinrs([self._number(f.over(scale), True) for f in found], scale)

    def _read_others(self, node: Multiply) -> None:
        fresh = [number not in self._seen for number in self._entries.of(node).ravel().tolist()]
        for new, fraction in zip(fresh, self._fractions(node) if any(fresh) else (), strict=False):
            if new and fraction:
                self._number(fraction.over(fraction.sinr_scale), self._core.polarities[node] != 1)

    def _all_sinrs(self, x: Expression, lone: bool) -> list[Fraction]:
        """The entries of x, if all are SINRs. Only if `lone` may all be without interference."""
        if not x.is_real or (x.degree <= 2 and not lone):
            return []
        found = self._fractions(x)
        sinrs = [f for f in found if f and (f.unwanted or f.further or self._is_one_beam(f))]
        interfered = any(f.unwanted or f.further for f in sinrs)
        return sinrs if len(sinrs) == len(found) and (lone or interfered) else []

    def _is_one_beam(self, fraction: Fraction) -> bool:
        (listener, heard), *others = fraction.wanted.items()
        return len(heard) == 1 and not others and not self.signals.listeners[listener].bare

    def _fractions(self, x: Expression) -> list[Fraction | None]:
        sums = self._entries.sums(x)
        self._seen.update(sums.ids.tolist())
        return fractions_of_sums(self.signals, *self._entries.fractions(sums))

    def _number(self, fraction: Fraction, sought: bool) -> int:
        """The fraction's place in `fractions`. It is `sought` unless only wanted weak."""
        alike = self._alike.setdefault(fraction.terms, [])
        number = next((k for k in alike if self.fractions[k].equals(fraction)), len(self.fractions))
        if number == len(self.fractions):
            self.fractions.append(fraction)
            alike.append(number)
        if sought:
            self.sought.add(number)
        return number
