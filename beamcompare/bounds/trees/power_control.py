"""Single-antenna links: where to take the tangent, and which power to cut."""

import numpy as np
from scipy.optimize import minimize

from ...spec.arrays import Array
from ...verifier.trees import Links
from .engine import Engine, Point, RelaxedCells, entry

_SWEEPS = 2


class LinksEngine(Engine[Array]):
    """A seed is the powers, and so is a memo."""

    def __init__(self, structure: Links) -> None:
        self.structure = structure

    def relax(self, cells: Array, memo: Array | None, enough: float) -> RelaxedCells[Array]:
        links, low, high = self.structure, cells["low"], cells["high"]
        chords = links.chords(cells)
        prices = (links.weights * chords) @ links.crosstalk
        powers = self.ascended(high if memo is None else memo.clip(low, high), low, high, prices)
        # Each receiver's chord lies below its logarithm; the blame goes to those who widen it.
        floor, extent = 1 + low @ links.crosstalk.T, high - low
        above = (powers - low) @ links.crosstalk.T
        errors = links.weights * (np.log1p(above / floor) - chords * above).clip(0)
        blame = extent * ((errors / (extent @ links.crosstalk.T + 1e-300)) @ links.crosstalk)
        # Where the chords are exact, only the tangent can be at fault.
        blame += 1e-6 * extent * ((links.weights / (1 + high @ links.gains.T)) @ links.gains)
        axis = blame.argmax(axis=1)
        rows = np.arange(len(cells))
        # The cut halves the logarithm of the interference where it is felt most.
        rise = extent[rows, axis] * (links.crosstalk.T[axis] / floor).max(axis=1)
        rates = links.rate(powers, powers)
        return RelaxedCells(
            powers.copy(),
            links.ceiling(cells, powers),
            np.where(blame[rows, axis] > 0, axis, -1),
            1 / (1 + np.sqrt(1 + rise)),
            powers,
            powers[rates.argmax()],
            rates.max(),
        )

    def ascended(self, powers: Array, low: Array, high: Array, prices: Array) -> Array:
        """Coordinate ascent on sum_i weights_i log(1 + all that i hears) - prices . powers."""
        gains, weights = self.structure.gains, self.structure.weights
        powers, low, high, prices = (each.T.copy() for each in (powers, low, high, prices))
        for j in [*range(len(gains))] * _SWEEPS:
            shares = gains[:, j, None] / (1 + gains @ powers)
            slope, curvature = weights @ shares, weights @ shares**2
            # Newton's step on 1 / slope, which is exact for one logarithm.
            step = slope / curvature * (slope / prices[j] - 1)
            powers[j] = np.fmin(np.fmax(powers[j] + step, low[j]), high[j])
        return powers.T

    def polish(self, seed: Array) -> tuple[float, Point]:
        links = self.structure
        scale = float(links.rate(seed, seed)) or 1.0
        # In these coordinates a power is linear while it is below the noise, and logarithmic above.
        knee = 1 / np.maximum(links.gains.max(axis=0), 1)

        def cost(x: Array) -> tuple[float, Array]:
            p = knee * np.expm1(x)
            total, noise = 1 + links.gains @ p, 1 + links.crosstalk @ p
            own = links.weights * links.gains.diagonal() / total
            slope = (own - (own * p / noise) @ links.crosstalk) * (p + knee) / np.log(2)
            return -float(links.rate(p, p)) / scale, -slope / scale

        bounds = [(0, top) for top in np.log1p(1 / knee)]
        options = {"ftol": 1e-13, "gtol": 1e-9}
        x = minimize(cost, np.log1p(seed / knee), jac=True, bounds=bounds, options=options).x
        powers = max((knee * np.expm1(x)).clip(0, 1), seed, key=lambda p: float(links.rate(p, p)))
        return float(links.rate(powers, powers)), {"powers": powers.copy()}

    def adopt(self, start: Point) -> Array:
        return entry(start, "powers", (self.structure.axes,)).real.astype(float).clip(0, 1)
