"""Certificates for power problems through a surface, as `verifier.surfaces` checks them."""

import numpy as np

from ..spec.arrays import Array
from ..spec.problem import Problem
from ..structure.tables.recognition import normal_form
from ..verifier.checks import proven_bound
from ..verifier.gains import GainCap, branches, case_caps
from ..verifier.surfaces import (
    ReceivedPower,
    SinrTargets,
    mixed_paths,
    weighted_paths,
    whitened_paths,
)
from .gains import branch, find_cap, relax, unit_rows
from .uplink import solve_vectors

_REMIXES = 6
_CHEAP_ELEMENTS = 64  # up to here, branching over two users takes only tens of milliseconds


def accepts_power(problem: Problem) -> None:
    weighted_paths(normal_form(problem))


def accepts_targets(problem: Problem) -> None:
    whitened_paths(normal_form(problem))


def for_received_power(problem: Problem, effort: str) -> ReceivedPower:
    """With two users, branch over the unit vector that combines their channels."""
    G, _ = weighted_paths(normal_form(problem))
    B = G.reshape(-1, G.shape[2])
    cheap = effort == "standard" and G.shape[2] - 1 <= _CHEAP_ELEMENTS
    combine = len(G) == 2 and (cheap or effort == "tight")
    return ReceivedPower(branch(B, None)[0] if combine else find_cap(B, effort))


def for_sinr_targets(problem: Problem, effort: str) -> SinrTargets:
    """Alternate between the relaxed surface and the mix that is best for its channels.

    "tight" goes on: it branches, and moves the mix toward the surface that attains the cap.
    """
    G, targets = whitened_paths(normal_form(problem))
    V = unit_rows(G.reshape(-1, G.shape[2]).conj().T)
    mix = _best_mix(G, V, targets)
    for _ in range(400):
        B = mixed_paths(G, mix)
        for _ in range(3):
            V = unit_rows(B.conj().T @ (B @ V))
        change = _best_mix(G, V, targets) - mix
        mix += 0.3 * change
        if np.abs(change).max() < 1e-4 * np.abs(mix).max():
            break
    found = [SinrTargets(mix, find_cap(mixed_paths(G, mix), effort))]
    for step in range(_REMIXES if effort == "tight" else 0):
        share = 1 / (step + 4)
        worst = _attaining(mixed_paths(G, mix), found[-1].cap)
        V = np.hstack([np.sqrt(1 - share) * V, np.sqrt(share) * worst])
        mix = _best_mix(G, V, targets)
        found.append(SinrTargets(mix, find_cap(mixed_paths(G, mix), effort)))
    return max(found, key=lambda certificate: proven_bound(problem, certificate) or 0.0)


def _attaining(B: Array, cap: GainCap) -> Array:
    """The factor V of the relaxed surface at which `cap` is highest."""
    if cap.combiners is not None:
        cases = branches(B, cap.combiners, cap.plane)
        B = cases[case_caps(cases, cap.diagonals).argmax()]
    return unit_rows(B.conj().T @ relax(B[None], gap=1e-3)[1][0])


def _best_mix(G: Array, V: Array, targets: Array) -> Array:
    """L such that H L are the optimal beams; diagonal if there are none.

    A relaxed surface V V^H of rank r acts like r times as many antennas, which gives H.
    """
    H = (G @ V).reshape(len(G), -1).T
    uplink = solve_vectors(H, targets, steps=100)
    if uplink.W is None:
        return np.diag(np.sqrt(targets) / np.sum(np.abs(H) ** 2, axis=0)).astype(complex)
    # Stationarity of the downlink's Lagrangian gives W = H L with this L.
    Y = H.conj().T @ uplink.W
    mix = -uplink.q[:, None] * Y
    np.fill_diagonal(mix, uplink.q * np.abs(Y.diagonal()) / targets)
    return np.asarray(mix)
