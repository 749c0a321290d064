"""One energy beam through a surface, by the method that the paper takes from Wu and Zhang."""

from dataclasses import dataclass

import numpy as np

from beamcompare import Problem, Unsupported, Variable
from beamcompare.options import Array
from beamcompare.spec.channels import Cascade
from beamcompare.structure.budgets import Budgets
from beamcompare.structure.entries import entries_in
from beamcompare.structure.harvest import harvest_of
from beamcompare.structure.once import read_once
from beamcompare.structure.tables.queries import Surface, require_only, surface
from beamcompare.structure.tables.recognition import normal_form

_POWER_ITERATIONS = 30
_SETTLED = 1e-8


@dataclass(frozen=True, eq=False)
class PowerTransfer:
    """Maximise sum_i `weights`[i] ||h_i(theta)^H W||^2, for the `beams` W and the `surface`.

    The power in W is at most `total`, and at most `per_antenna` (M,), which may be infinite.
    """

    cascade: Cascade
    weights: Array
    beams: Variable
    surface: Surface
    total: float
    per_antenna: Array


@read_once
def power_transfer_of(problem: Problem) -> PowerTransfer:
    """The problem's harvest, if it comes through one surface, under no more than power limits."""
    tables = normal_form(problem)
    core, entries = tables.problem, entries_in(tables.problem)
    harvest = harvest_of(core)
    if len(tables.cascades) != 1 or not all(each.node.variables for each in harvest.listeners):
        raise Unsupported("needs received power through a surface as the objective")
    (cascade,), (W, _) = tables.cascades, entries.at(harvest.beams.ids.max())
    if not isinstance(W, Variable) or harvest.beams.key != entries.traced(W).key:
        raise Unsupported("needs each receiver to harvest from all beams alike")
    # Each listener is a row of the cascade's channels. Those of weight zero are not among them.
    receivers = [each.places[0, 0] // cascade.antennas for each in harvest.listeners]
    weights = np.bincount(receivers, harvest.weights, cascade.count)
    found, budgets = surface(tables), Budgets(core, harvest.beams)
    require_only(tables, found.name, *budgets.names)
    return PowerTransfer(cascade, weights, W, found, budgets.total, _antenna_limits(budgets))


def _antenna_limits(budgets: Budgets) -> Array:
    """The most power on each antenna, where each budget is on one of them or on all alike."""
    if not np.isfinite(budgets.total):
        raise Unsupported("needs a power budget on every antenna")
    shared = np.count_nonzero(budgets.rows, axis=1) > 1
    if np.ptp(budgets.rows[shared], axis=1).any():
        raise Unsupported("needs power limits on the whole array, or on single antennas")
    with np.errstate(divide="ignore"):
        return np.asarray(1 / budgets.rows[~shared].max(axis=0, initial=0))


def best_beam(transfer: PowerTransfer, theta: Array) -> tuple[Array, Array]:
    """The best beam w (M, 1) for `theta`, and the weighted amplitudes that it delivers.

    It is the principal eigenvector; or under limits per antenna, a local optimum near that.
    """
    H = transfer.cascade.at(theta).factors * np.sqrt(transfer.weights)
    w = _furthest_along(np.linalg.svd(H, full_matrices=False).U[:, :1], transfer)
    for _ in range(_POWER_ITERATIONS if np.isfinite(transfer.per_antenna).any() else 0):
        slope = H @ (H.conj().T @ w)
        w = _furthest_along(slope / (np.abs(slope).max() or 1.0), transfer)
    return w, (H.conj().T @ w)[:, 0]


def harvested(transfer: PowerTransfer, theta: Array) -> float:
    """The objective, with the best beam for `theta`."""
    return float(np.sum(np.abs(best_beam(transfer, theta)[1]) ** 2))


def align_phases(transfer: PowerTransfer, theta: Array, steps: int) -> tuple[Array, int]:
    """Alternate the best beam with the phases that maximise the tangent plane; count the steps."""
    cascade, reached = transfer.cascade, 0.0
    for step in range(steps):
        w, amplitudes = best_beam(transfer, theta)
        power = np.sum(np.abs(amplitudes) ** 2)
        if power <= reached * (1 + _SETTLED):
            return theta, step
        slope = (cascade.incoming.conj().T @ w)[:, 0]
        slope *= cascade.g.conj() @ (np.sqrt(transfer.weights) * amplitudes.conj())
        theta, reached = transfer.surface.radius * np.exp(1j * np.angle(slope)), power
    return theta, steps


def _furthest_along(direction: Array, transfer: PowerTransfer) -> Array:
    """The beam within the power limits that maximises Re <direction, w>."""
    powers, limits = np.maximum(np.abs(direction[:, 0]) ** 2, 1e-300), transfer.per_antenna
    # Antenna m gets the power min(c powers[m], limits[m]), for the largest c that the total allows.
    with np.errstate(all="ignore"):
        order = np.argsort(limits / powers)
        capped = np.r_[0, np.cumsum(limits[order])[:-1]]
        c = np.nanmax((transfer.total - capped) / np.cumsum(powers[order][::-1])[::-1])
        return np.asarray(direction * np.sqrt(np.minimum(c, limits / powers))[:, None])
