"""Single-antenna links, in cells that are boxes of powers.

A rate is log(1 + signal + interference) - log(1 + interference). Two bounds hold on a box, and the
lower counts. Each link may send its most while hearing the others' least. Or the first logarithm
lies below its tangent at the evidence and the second above its chord, which leaves a linear
function whose error is of second order in the size of the box.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...spec.arrays import Array
from .tree import EPS, Structure, batch_of, cut_box, records, require_nonnegative


@dataclass(frozen=True, eq=False)
class Links(Structure):
    """Maximise sum_i weights_i log2(1 + SINR_i) over powers between 0 and 1.

    `gains[i, j]` is the power gain from transmitter j to receiver i, times j's power limit and
    over i's noise. Weights are not negative.
    """

    gains: Array
    weights: Array

    def __post_init__(self) -> None:
        require_nonnegative("gains", self.gains, self.axes, self.axes)
        require_nonnegative("weights", self.weights, self.axes)

    @property
    def axes(self) -> int:
        return len(self.gains)

    @property
    def width(self) -> int:
        return self.axes

    @property
    def batch(self) -> int:
        return batch_of(8 * self.axes)

    @cached_property
    def crosstalk(self) -> Array:
        crosstalk: Array = self.gains * (1.0 - np.eye(self.axes))
        return crosstalk

    def root(self) -> Array:
        return records(low=np.zeros(self.axes), high=np.ones(self.axes))

    def cut(self, cells: Array, axis: Array, at: Array) -> tuple[Array, Array]:
        return cut_box(cells, axis, at)

    def rate(self, sent: Array, heard: Array) -> Array:
        """The weighted sum rate if the signals have one set of powers and interference another."""
        sinr = sent * self.gains.diagonal() / (1 + heard @ self.crosstalk.T)
        rate: Array = np.log1p(sinr) @ self.weights / np.log(2)
        return rate

    def chords(self, cells: Array) -> Array:
        """The slope of log(1 + interference) across each cell, at each receiver."""
        floor = 1 + cells["low"] @ self.crosstalk.T
        rise = np.maximum((cells["high"] - cells["low"]) @ self.crosstalk.T / floor, 1e-300)
        slopes: Array = np.log1p(rise) / rise / floor
        return slopes

    def ceiling(self, cells: Array, evidence: Array) -> Array:
        low, high = cells["low"], cells["high"]
        powers = evidence.clip(low, high)
        heard = powers @ self.gains.T
        gain = (self.weights / (1 + heard)) @ self.gains
        loss = (self.weights * self.chords(cells)) @ self.crosstalk
        terms = (
            np.log1p(heard) @ self.weights,
            -np.log1p(low @ self.crosstalk.T) @ self.weights,
            -(gain * (powers - low)).sum(axis=1),
            ((gain - loss).clip(0) * (high - low)).sum(axis=1),
        )
        slack = 8 * EPS * (self.axes + 4)
        size = np.abs(terms).sum(axis=0) + ((gain + loss) * (high - low)).sum(axis=1)
        linear = (sum(terms) + slack * size) / np.log(2)
        ceiling: Array = np.fmin(linear, self.rate(high, low) * (1 + slack))
        return ceiling
