"""The search for the evidence that `verifier.gain_caps` checks."""

import numpy as np

from ..spec.arrays import Array
from ..spec.expression import Expression
from ..spec.problem import Problem
from ..structure.canonical.core import core_of
from ..structure.once import objection
from ..verifier.broadcast.surfaces import LimitedPaths, gain_cap, limited_paths
from ..verifier.gain_caps import GainCaps, capped, capped_rows
from . import relaxations

_STEPS = 300
_CHECK_EVERY = 10
_SETTLED = 1e-6


def accepts(problem: Problem) -> None:
    core = core_of(problem).problem
    for rows in capped_rows(core):
        limited_paths(core, rows) if rows.affine else gain_cap(core, rows, np.zeros(0))


def find(problem: Problem, effort: str) -> GainCaps:
    core = core_of(problem).problem
    multipliers = tuple(_of_rows(core, rows) for rows in capped_rows(core))
    powers = capped(core, multipliers)
    if objection(relaxations.accepts_tables, powers):
        relaxations.accepts_graph(powers)
        return GainCaps(multipliers, relaxations.from_graph(powers, effort))
    return GainCaps(multipliers, relaxations.from_tables(powers, effort))


def _of_rows(core: Problem, rows: Expression) -> Array:
    return multipliers_for(limited_paths(core, rows)) if rows.affine else np.zeros(0)


def multipliers_for(found: LimitedPaths) -> Array:
    """Multipliers for a low cap: each grows with its limit's load where the gain is highest."""
    B, A = found.B / (np.abs(found.B).max() or 1.0), found.A
    multipliers, heard = np.ones(len(A)), np.eye(len(B))
    best, lowest = multipliers, np.inf
    for step in range(_STEPS):
        x = B.conj().T @ heard / (multipliers @ A)[:, None]
        if not x.any():
            break
        loads = A @ np.sum(np.abs(x) ** 2, axis=1)
        multipliers = multipliers * np.sqrt(loads / loads.max())
        multipliers = np.maximum(multipliers / multipliers.max(), 1e-12)
        heard = B @ (B.conj().T @ heard / (multipliers @ A)[:, None])
        heard /= np.linalg.norm(heard)
        if (step + 1) % _CHECK_EVERY == 0:
            cap, before = found.cap(multipliers), lowest
            best, lowest = (multipliers, cap) if cap < lowest else (best, lowest)
            if abs(cap - before) < _SETTLED * cap:
                break
    return best
