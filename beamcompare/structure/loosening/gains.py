"""Gains at their largest, by Cauchy and Schwarz: |h^H u|^2 <= ||h||^2 ||u||^2."""

from collections.abc import Mapping

import numpy as np

from ...spec.atoms import Multiply
from ...spec.expression import Constant, Expression
from ...spec.problem import Problem
from ..budgets import beam_cap, power_sum
from ..entries import ONE, Traced, entries_in
from ..signals import Signals
from ..writing import vector_of
from .receivers import raised

_MARGIN = 1 + 1e-12


def with_matched_beams(core: Problem) -> Problem | None:
    """A beam or a receive filter u is at best matched to its channel, whatever else it serves.

    A real power times |h^H u|^2 then has the gain ||h||^2 times the cap on ||u||^2; and
    p |h^H u|^2 / (noise ||u||^2 + ...) is at most p ||h||^2 / noise.
    """
    gains, swaps = _Gains(core), dict[Expression, Expression]()
    for atom in core.tape.atoms:
        wanted_high = atom.is_real and core.polarities[atom] < 0
        if wanted_high and isinstance(atom, Multiply) and atom.curvature is None:
            tops, bottoms = gains.entries.fractions(gains.entries.sums(atom))
            caps = [gains.capped(*row) for row in zip(tops, bottoms, strict=True)]
            if all(caps):
                swaps[atom] = vector_of(gains.entries, filter(None, caps)).reshape(atom.shape)
    return raised(core, swaps)


class _Gains:
    def __init__(self, core: Problem) -> None:
        self._core, self.entries = core, entries_in(core)
        self._signals = Signals(self.entries)

    def capped(
        self, top: Mapping[int, float], bottom: Mapping[int, float]
    ) -> dict[int, float] | None:
        """A sum that is no less than top / bottom, and has no beam in it."""
        if len(top) != 1 or not (
            self.entries.is_nonnegative(top) and (noise := power_sum(self.entries, bottom))
        ):
            return None
        ((number, weight),) = top.items()
        pair = self.entries.factors(number)
        for scale, power in (pair, pair[::-1]) if pair else [({ONE: 1.0}, {number: 1.0})]:
            if not (self.entries.is_nonnegative(scale) and (found := self._matched(power))):
                continue
            gain, beam = found
            if noise.constant >= 0 and 0 < (least := noise.on(beam[:, None]).min()) < np.inf:
                most = 1 / least
            elif pair and set(bottom) == {ONE} and noise.constant > 0:
                most = beam_cap(self._core, beam) / noise.constant
            else:
                continue
            if most < np.inf:
                return {k: c * weight * gain * most * _MARGIN for k, c in scale.items()}
        return None

    def _matched(self, power: Mapping[int, float]) -> tuple[float, Traced] | None:
        """(g, u), if the sum is one power that is at most g ||u||^2."""
        (number, weight), *others = power.items() or [(ONE, 0.0)]
        if others or weight <= 0 or not (found := self._signals.power(number)):
            return None
        (listener, source), c = found
        rows = self._signals.listeners[listener].rows
        if not (isinstance(rows, Constant) and isinstance(source, int)):
            return None
        gain = float(np.linalg.norm(rows.array, 2)) ** 2
        return weight * c * gain, self._signals.beams[source]
