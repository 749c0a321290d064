"""BFGS from several starts at once, since a batch of points costs little more than one.

The method and its line search are those of Nocedal and Wright, Numerical Optimization, chapters 3
and 6. Arrays have one row per start.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from beamcompare.options import Array

DENSE = 200  # with more unknowns than this, each start runs alone and keeps a short memory
_MEMORY = 20  # steps, in that short memory
_UNDEFINED = 1e30  # SciPy's line search backs away from this value, but not from infinity

_SUFFICIENT_DECREASE = 1e-4  # Armijo's rule: a step gains this share of what its slope promises
_CURVATURE = 0.9  # Wolfe's rule: after a step, at most this share of the slope is left
_LARGEST_MOVE = 0.5  # root mean square of a direction, in unknowns whose size is about 1
_SHORTEST_LENGTH, _LONGEST_LENGTH = 1e-12, 100.0  # of a step, in directions
_SHRINK, _GROW = 4, 3  # the factors by which a length changes until it is bracketed
_PATIENCE = 4  # steps in a row that gain nothing, after which a start has converged
_LEAST_COSINE = 1e-10  # between a step and its change of gradient, for BFGS to learn from it

Function = Callable[[Array], tuple[Array, Array]]  # the values and gradients at a batch of points


class QuasiNewton:
    """Its curvature estimates carry over from one `minimise` to the next."""

    def __init__(self, function: Function, z: Array) -> None:
        self.function, self.z, self.steps = function, z.copy(), 0
        count, size = z.shape
        self._inverse_hessian = np.tile(np.eye(size), (count, 1, 1)) if size <= DENSE else None

    def minimise(self, iterations: int, accuracy: float) -> Array:
        """Where each start ends, once its steps gain less than `accuracy`."""
        if self._inverse_hessian is None:
            self._limited_memory(iterations, accuracy)
        else:
            with np.errstate(all="ignore"):  # a start that overflows is dropped
                self._together(self._inverse_hessian, iterations, accuracy)
        return self.z

    def _limited_memory(self, iterations: int, accuracy: float) -> None:
        def one(z: Array) -> tuple[float, Array]:
            value, gradient = self.function(z[None])
            return min(float(value[0]), _UNDEFINED), gradient[0]

        options = {"maxiter": iterations, "ftol": accuracy / 10, "gtol": 1e-12, "maxcor": _MEMORY}
        found = minimize(one, self.z[0], jac=True, method="L-BFGS-B", options=options)
        self.z, self.steps = found.x[None], self.steps + found.nit

    def _together(self, inverse_hessian: Array, iterations: int, accuracy: float) -> None:
        """Each call of the function is one trial in every start's own weak Wolfe line search."""
        z, count = self.z, len(self.z)
        value, gradient = self.function(z)
        length, too_short, too_long = np.ones(count), np.zeros(count), np.full(count, np.inf)
        idle_steps, failed = np.zeros(count, int), ~np.isfinite(value)
        running = ~failed
        for _ in range(iterations):
            direction = _direction(inverse_hessian, gradient)
            slope, step = np.sum(direction * gradient, axis=1), length[:, None] * direction
            new_value, new_gradient = self.function(z + step)
            armijo = new_value <= value + _SUFFICIENT_DECREASE * length * slope
            wolfe = np.sum(direction * new_gradient, axis=1) >= _CURVATURE * slope
            cannot_grow = (too_long < np.inf) | (length > _LONGEST_LENGTH)
            taken = running & armijo & (wolfe | cannot_grow)
            if taken.any():
                _bfgs_update(inverse_hessian, step, new_gradient - gradient, taken)
                idle = value - new_value <= accuracy
                idle_steps = np.where(taken, (idle_steps + 1) * idle, idle_steps)
                z[taken] += step[taken]
                value[taken], gradient[taken] = new_value[taken], new_gradient[taken]
                self.steps += int(taken.sum())
            too_short = np.where(armijo, length, too_short)
            too_long = np.where(armijo, too_long, length)
            length = _next_length(too_short, too_long)
            length[taken], too_short[taken], too_long[taken] = 1.0, 0.0, np.inf
            failed |= (length < _SHORTEST_LENGTH) | ~(slope < 0)
            running = ~failed & (idle_steps < _PATIENCE)
            if not running.any():
                break
            length[~running] = 0.0
        inverse_hessian[failed] = np.eye(z.shape[1])  # their estimate is bad, or is not needed


def _direction(inverse_hessian: Array, gradient: Array) -> Array:
    """Newton's direction, shortened to the largest move."""
    direction = -(inverse_hessian @ gradient[:, :, None])[:, :, 0]
    move = np.sqrt(np.mean(direction**2, axis=1))
    return np.asarray(direction / np.maximum(1.0, move / _LARGEST_MOVE)[:, None])


def _next_length(too_short: Array, too_long: Array) -> Array:
    """The middle of the bracket; while that is open, a longer or a shorter length."""
    within = np.where(too_short > 0, (too_short + too_long) / 2, too_long / _SHRINK)
    return np.where(too_long < np.inf, within, _GROW * too_short)


def _bfgs_update(inverse_hessian: Array, s: Array, y: Array, taken: Array) -> None:
    """B <- (I - rho s y^T) B (I - rho y s^T) + rho s s^T, with rho = 1 / (s^T y), in place.

    It applies to the starts that took their step s, if the change y of the gradient shows that the
    function curves upward along it.
    """
    sy = np.sum(s * y, axis=1)
    usable = taken & (sy > _LEAST_COSINE * np.linalg.norm(s, axis=1) * np.linalg.norm(y, axis=1))
    rho = np.where(usable, 1 / np.where(usable, sy, 1), 0)[:, None]
    By = (inverse_hessian @ y[:, :, None])[:, :, 0]
    u = rho * ((1 + rho * np.sum(y * By, axis=1, keepdims=True)) * s / 2 - By)
    inverse_hessian += np.stack([s, u], axis=2) @ np.stack([u, s], axis=1)  # s u^T + u s^T
