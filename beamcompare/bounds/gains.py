"""Search for caps on ||B x||^2 over |x_n| <= 1, as `verifier.gains` checks them.

The relaxation max Tr(B Theta B^H) with diag(Theta) = 1 has a solution Theta = V V^H whose rank
is at most the number of rows of B. Only S = B V is kept, so a step costs time linear in N.
"""

import numpy as np

from ..compilers.convex import backends
from ..spec.arrays import Array
from ..verifier.broadcast.surfaces import LimitedPaths
from ..verifier.gains import GainCap, branches, case_caps, facets

_MAX_CASES = 400
_BRANCH_GAP = 2e-3
_JOINT_STEPS = 300
_CHECK_EVERY = 10
_SETTLED = 1e-6


def cap_for(found: LimitedPaths, effort: str) -> GainCap:
    """The evidence for `found.cap`. "tight" branches where each element has a limit of its own."""
    if (B := found.unit_paths) is None:
        return _for_joint_limits(found)
    return find_cap(B, "tight" if effort == "tight" else "standard")


def _for_joint_limits(found: LimitedPaths) -> GainCap:
    """Multipliers for a low cap: each grows with its limit's load where the gain is highest."""
    B, A = found.B / (np.abs(found.B).max() or 1.0), found.A
    multipliers, heard = np.ones(len(A)), np.eye(len(B))
    best, lowest = GainCap(multipliers[None]), np.inf
    for step in range(_JOINT_STEPS):
        x = B.conj().T @ heard / (multipliers @ A)[:, None]
        if not x.any():
            break
        loads = A @ np.sum(np.abs(x) ** 2, axis=1)
        multipliers = multipliers * np.sqrt(loads / loads.max())
        multipliers = np.maximum(multipliers / multipliers.max(), 1e-12)
        heard = B @ (B.conj().T @ heard / (multipliers @ A)[:, None])
        heard /= np.linalg.norm(heard)
        if (step + 1) % _CHECK_EVERY == 0:
            evidence = GainCap(multipliers[None])
            cap, before = found.cap(evidence), lowest
            best, lowest = (evidence, cap) if cap < lowest else (best, lowest)
            if abs(cap - before) < _SETTLED * cap:
                break
    return best


def find_cap(B: Array, effort: str) -> GainCap:
    """The relaxation's cap; with "tight", branched over its two strongest directions."""
    if effort == "reference":
        return GainCap(_by_sdp(B)[None])
    diagonals, S = relax(B[None])
    root = GainCap(diagonals)
    if effort != "tight" or len(B) < 2:
        return root
    branched, cap = branch(B, np.linalg.svd(S[0]).U[:, :2])
    return branched if cap < case_caps(B[None], diagonals)[0] else root


def unit_rows(V: Array) -> Array:
    V = V / (np.abs(V).max() or 1.0)
    return np.asarray(V / np.maximum(np.linalg.norm(V, axis=1, keepdims=True), 1e-150))


def _ascend(B: Array, S: Array) -> tuple[Array, Array]:
    """One step for each case in B (cases, K, N): V = B^H S with unit rows. Returns y and B V."""
    V = B.conj().transpose(0, 2, 1) @ S
    y = np.sqrt(np.einsum("cnk,cnk->cn", V.view(float), V.view(float)))
    y = np.maximum(y, 1e-12 * y.max(axis=1, keepdims=True) + 1e-300)
    return y, B @ (V / y[:, :, None])


def relax(B: Array, gap: float = 1e-5, steps: int = 3000, top: float = 0.0) -> tuple[Array, Array]:
    """Diagonals (cases, N) whose caps are within `gap` of the relaxation's value, and each S.

    Only the highest cap matters, so a case that lies below another, or below `top`, stops sooner.
    """
    unit = np.abs(B).max() or 1.0
    B, top, live = B / unit, top / unit**2, np.arange(len(B))
    y, S = np.ones(B.shape[::2]), np.tile(np.eye(B.shape[1], dtype=complex), (len(B), 1, 1))
    for _ in range(steps // 5):
        cases, factors = B[live], S[live]
        for _ in range(5):
            diagonals, factors = _ascend(cases, factors)
        y[live], S[live] = diagonals, factors
        reached = np.sum(np.abs(factors) ** 2, axis=(1, 2))
        top = max(top, reached.max())
        live = live[case_caps(cases, diagonals) > reached * (1 + gap) + (top - reached) / 4]
        if not len(live):
            break
    return y, S


def branch(B: Array, plane: Array | None) -> tuple[GainCap, float]:
    """Add combiners over the facets with the highest caps, until the corners nearly attain them."""
    new = np.vstack([np.eye(3), -np.eye(3)])
    combiners, diagonals, caps = np.zeros((0, 2), complex), np.zeros((0, B.shape[1])), np.zeros(0)
    while True:
        polar, azimuth = np.arccos(new[:, 2].clip(-1, 1)), np.arctan2(new[:, 1], new[:, 0])
        added = np.c_[np.cos(polar / 2), np.sin(polar / 2) * np.exp(1j * azimuth)]
        cases = branches(B, added, plane)
        y = relax(cases, gap=_BRANCH_GAP / 2, steps=300, top=caps.max(initial=0))[0]
        combiners, diagonals = np.vstack([combiners, added]), np.vstack([diagonals, y])
        caps = np.r_[caps, case_caps(cases, y)]
        corners, normals, distances = facets(combiners)
        over = caps[corners].max(axis=1) / distances
        if over.max() <= caps.max() * (1 + _BRANCH_GAP) or len(caps) >= _MAX_CASES:
            return GainCap(diagonals, combiners, plane), float(over.max())
        worst = np.argsort(-over)[:24]
        new = np.unique(
            normals[worst[over[worst] > caps.max() * (1 + _BRANCH_GAP)]].round(9), axis=0
        )


def _by_sdp(B: Array) -> Array:
    count = B.shape[1]
    A = backends.diagonal_rows(count)
    sdp = backends.Sdp([-B.conj().T @ B], [A], -np.ones(count), np.zeros(count, bool))
    backends.check_size("scs", [count], count)
    y = backends.solve(sdp, "scs").y
    return np.asarray(np.maximum(y, 1e-12 * y.max()))
