"""One energy beam through a surface, by the method that the paper takes from Wu and Zhang."""

import numpy as np

from beamcompare.options import Array
from beamcompare.structure.tables.harvest import Harvest

_POWER_ITERATIONS = 30
_SETTLED = 1e-8


def best_beam(harvest: Harvest, theta: Array) -> tuple[Array, Array]:
    """The best beam w (M, 1) for `theta`, and the weighted amplitudes that it delivers.

    It is the principal eigenvector; or under limits per antenna, a local optimum near that.
    """
    H = harvest.cascade.at(theta).factors * np.sqrt(harvest.weights)
    w = _furthest_along(np.linalg.svd(H, full_matrices=False).U[:, :1], harvest)
    for _ in range(_POWER_ITERATIONS if np.isfinite(harvest.per_antenna).any() else 0):
        slope = H @ (H.conj().T @ w)
        w = _furthest_along(slope / (np.abs(slope).max() or 1.0), harvest)
    return w, (H.conj().T @ w)[:, 0]


def harvested(harvest: Harvest, theta: Array) -> float:
    """The objective, with the best beam for `theta`."""
    return float(np.sum(np.abs(best_beam(harvest, theta)[1]) ** 2))


def align_phases(harvest: Harvest, theta: Array, steps: int) -> tuple[Array, int]:
    """Alternate the best beam with the phases that maximise the tangent plane; count the steps."""
    cascade, reached = harvest.cascade, 0.0
    for step in range(steps):
        w, amplitudes = best_beam(harvest, theta)
        power = np.sum(np.abs(amplitudes) ** 2)
        if power <= reached * (1 + _SETTLED):
            return theta, step
        slope = (cascade.incoming.conj().T @ w)[:, 0]
        slope *= cascade.g.conj() @ (np.sqrt(harvest.weights) * amplitudes.conj())
        theta, reached = harvest.surface.radius * np.exp(1j * np.angle(slope)), power
    return theta, steps


def _furthest_along(direction: Array, harvest: Harvest) -> Array:
    """The beam within the power limits that maximises Re <direction, w>."""
    powers, limits = np.maximum(np.abs(direction[:, 0]) ** 2, 1e-300), harvest.per_antenna
    # Antenna m gets the power min(c powers[m], limits[m]), for the largest c that the total allows.
    with np.errstate(all="ignore"):
        order = np.argsort(limits / powers)
        capped = np.r_[0, np.cumsum(limits[order])[:-1]]
        c = np.nanmax((harvest.total - capped) / np.cumsum(powers[order][::-1])[::-1])
        return np.asarray(direction * np.sqrt(np.minimum(c, limits / powers))[:, None])
