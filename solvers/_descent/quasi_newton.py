"""BFGS from several starts at once, since a batch of points costs little more than one."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from beamcompare.options import Array

DENSE = 200  # with more unknowns than this, each start runs alone and keeps a short memory

Function = Callable[[Array], tuple[Array, Array]]


class QuasiNewton:
    """Its curvature estimates carry over from one `minimise` to the next."""

    def __init__(self, function: Function, z: Array) -> None:
        self.function, self.z, self.steps = function, z.copy(), 0
        count, size = z.shape
        self._inverse = np.tile(np.eye(size), (count, 1, 1)) if size <= DENSE else None

    def minimise(self, iterations: int, accuracy: float) -> Array:
        if self._inverse is not None:
            with np.errstate(all="ignore"):  # a start that overflows is dropped
                self._together(self._inverse, iterations, accuracy)
            return self.z

        def one(z: Array) -> tuple[float, Array]:
            value, gradient = self.function(z[None])
            return min(float(value[0]), 1e30), gradient[0]

        options = {"maxiter": iterations, "ftol": accuracy / 10, "gtol": 1e-12, "maxcor": 20}
        found = minimize(one, self.z[0], jac=True, method="L-BFGS-B", options=options)
        self.z, self.steps = found.x[None], self.steps + found.nit
        return self.z

    def _together(self, inverse: Array, iterations: int, accuracy: float) -> None:
        """Each call of the function is one trial in every start's own weak Wolfe line search."""
        z, count = self.z, len(self.z)
        value, gradient = self.function(z)
        length, short, long = np.ones(count), np.zeros(count), np.full(count, np.inf)
        calm = np.where(np.isfinite(value), 0, 9)
        for _ in range(iterations):
            way = -(inverse @ gradient[:, :, None])[:, :, 0]
            way /= np.maximum(1.0, np.sqrt(np.mean(way**2, axis=1)) / 0.5)[:, None]
            slope, step = np.sum(way * gradient, axis=1), length[:, None] * way
            new_value, new_gradient = self.function(z + step)
            falls = new_value <= value + 1e-4 * length * slope
            flattens = np.sum(way * new_gradient, axis=1) >= 0.9 * slope
            taken = falls & (flattens | (long < np.inf) | (length > 100)) & (calm < 4)
            if taken.any():
                _learn(inverse, step, new_gradient - gradient, taken)
                calm = np.where(taken, (calm + 1) * (value - new_value <= accuracy), calm)
                z[taken], value[taken], gradient[taken] = (
                    (z + step)[taken],
                    new_value[taken],
                    new_gradient[taken],
                )
                self.steps += int(taken.sum())
            short, long = np.where(falls, length, short), np.where(falls, long, length)
            length = np.where(
                long < np.inf, np.where(short > 0, (short + long) / 2, long / 4), 3 * short
            )
            length[taken], short[taken], long[taken] = 1.0, 0.0, np.inf
            calm[(length < 1e-12) | ~(slope < 0)] = 9
            if (calm >= 4).all():
                break
            length[calm >= 4] = 0.0
        inverse[calm == 9] = np.eye(z.shape[1])  # their estimate has gone bad, or is not needed


def _learn(inverse: Array, step: Array, change: Array, taken: Array) -> None:
    """The BFGS update, for the starts that took a step along which the function curves upward."""
    curve = np.sum(step * change, axis=1)
    usable = taken & (curve > 1e-10 * np.linalg.norm(step, axis=1) * np.linalg.norm(change, axis=1))
    rate = np.where(usable, 1 / np.where(usable, curve, 1), 0)[:, None]
    mapped = (inverse @ change[:, :, None])[:, :, 0]
    other = rate * ((1 + rate * np.sum(change * mapped, axis=1, keepdims=True)) * step / 2 - mapped)
    inverse += np.stack([step, other], axis=2) @ np.stack([other, step], axis=1)
