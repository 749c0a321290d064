"""A cap on the gain of a channel that is affine in further variables, such as a surface.

Write the channel at unit noise as B x, where x holds 1 and the variables' entries. Limits
A |x|^2 <= 1 and multipliers m >= 0 give, with y = m A and by Cauchy-Schwarz,
||B x||^2 <= lambda_max(B diag(1 / y) B^H) sum(m).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.expression import Expression
from ...spec.graph import Tape
from ...spec.printing import quoted
from ...spec.problem import Problem
from ...spec.variables import Variable
from ...structure.budgets import limits_of, power_sum
from ...structure.downlink import Downlink
from ...structure.entries import entries_in
from ...structure.receptions import Reception
from ...structure.surfaces import paths_in
from .. import gains
from ..gains import GainCap
from .region import whitened

_DIRECT = -1  # stands for the 1 in x, among the numbers of entries
_SEEN = 1e-13  # a direction with a smaller share of the largest singular value is rounding error
_DROPPED_PATHS = 1e-8  # the margin that covers those directions


@dataclass(frozen=True, eq=False)
class LimitedPaths:
    """`B` (R M, N) and the limits `A` (L, N) of one reception."""

    B: Array
    A: Array

    @property
    def unit_paths(self) -> Array | None:
        """B scaled so that the limits are |x_n| <= 1, if each limit is on a single entry."""
        if (np.count_nonzero(self.A, axis=1) > 1).any():
            return None
        return np.asarray(self.B / np.sqrt(self.A.max(axis=0)))

    def cap(self, evidence: GainCap) -> float:
        """A value that ||B x||^2 never exceeds within the limits."""
        if (B := self.unit_paths) is not None:
            return gains.gain_cap(B, evidence) * (1 + _DROPPED_PATHS)
        if evidence.diagonals.shape != (1, len(self.A)) or evidence.diagonals.min() < 0:
            raise Unsupported("there must be one multiplier per limit, and none negative")
        multipliers = evidence.diagonals[0].astype(float) / evidence.diagonals.max()
        gain = np.linalg.norm(self.B / np.sqrt(multipliers @ self.A), 2) ** 2
        return float(gain * multipliers.sum() * (1 + _DROPPED_PATHS))


def paths(link: Downlink, reception: Reception) -> LimitedPaths:
    """The paths of a reception's channel, at unit noise."""
    growth = []
    if reception.further and (amplified := power_sum(link.entries, reception.further)):
        # This sum is not below 1, but it is the factor by which the noise grows.
        noise = reception.noise[0, 0].real
        growth.append({_DIRECT: 1.0} | {x: c / noise for x, c in amplified.weights.items()})
    return limited_paths(link.core, reception.rows, partial(whitened, reception), growth)


def gain_cap(core: Problem, rows: Expression, evidence: GainCap | None) -> float:
    """A cap on ||rows||^2. Where they are a polynomial of higher degree, as through two surfaces,
    it is their value if no terms cancel and each entry is as large as it may be."""
    if rows.affine:
        if evidence is None:
            raise Unsupported("the cap on an affine channel needs evidence")
        return limited_paths(core, rows).cap(evidence)
    if rows.degree == np.inf:
        raise Unsupported(f"the channel {quoted(rows)} is no polynomial")
    entries, largest = entries_in(core), dict[int, float]()
    for limit in _limits(core):
        largest |= {x: min(c**-0.5, largest.get(x, np.inf)) for x, c in limit.items() if c > 0}
    for c in core.constraints.values():
        if c.unitary and isinstance(c.subject, Variable):
            largest |= dict.fromkeys(entries.of(c.subject).ravel().tolist(), 1.0)
    tape = Tape(rows)
    sizes = {
        v.name: np.reshape([largest.get(x, np.inf) for x in entries.of(v).flat], v.shape)
        for v in rows.variables
    }
    cap = float(np.sum(tape.magnitudes(tape.at(sizes))[rows] ** 2)) * (1 + 1e-12)
    if not np.isfinite(cap):
        raise Unsupported("nothing limits the surface")
    return cap


def _limits(core: Problem) -> list[dict[int, float]]:
    """Weights w on entries x, each with sum w |x|^2 <= 1 at every feasible point."""
    rows = (row for each in limits_of(core).values() for row in each if row)
    limits = [{x: weight / -row.constant for x, weight in row.weights.items()} for row in rows]
    for v in (v for v in core.variables if v.bounds is not None):
        radii = zip(
            entries_in(core).of(v).flat, np.abs(np.array(v.bounds)).max(axis=0).flat, strict=True
        )
        limits += [{x: radius**-2.0} for x, radius in radii if 0 < radius < np.inf]
    return limits


def limited_paths(
    core: Problem,
    rows: Expression,
    whiten: Callable[[Array], Array] = np.asarray,
    further: Sequence[dict[int, float]] = (),
) -> LimitedPaths:
    """Premises: the channel is affine in the variables or in their conjugates, and a limit on
    squared moduli, or one of the `further`, holds each entry that it depends on.

    A unitary block stands for its projection onto the directions that the channel sees. That has
    the same channel and a smaller norm, but other entries, so no other limit may count them.
    """
    entries, found = entries_in(core), paths_in(core, rows)
    B = whiten(np.r_[found.direct[None], found.reflected]).reshape(-1, rows.size).T
    ids = np.concatenate([[_DIRECT], *(entries.of(v).ravel() for v in rows.variables)])
    place = {x: k for k, x in enumerate(ids.tolist())}
    limits = [{_DIRECT: 1.0}, *_limits(core), *further]
    for c in core.constraints.values():
        if c.unitary and isinstance(c.subject, Variable) and c.subject in rows.variables:
            for block in entries.of(c.subject).reshape(-1, *c.subject.shape[-2:]):
                seen = _rank_seen(B[:, place[block[0, 0]] + block - block[0, 0]])
                own = set(block.ravel().tolist())
                limits = [{x: c for x, c in row.items() if x not in own} for row in limits]
                limits.append(dict.fromkeys(own, 1 / seen))
    used = B.any(axis=0) | (ids == _DIRECT)
    place = {x: k for k, x in enumerate(ids[used].tolist())}
    limits = [row for row in limits if not place.keys().isdisjoint(row)]
    A = np.zeros((len(limits), len(place) + 1))
    for k, limit in enumerate(limits):
        A[k, [place.get(x, -1) for x in limit]] = list(limit.values())
    if not A[:, :-1].any(axis=0).all():
        raise Unsupported("nothing limits the surface")
    return LimitedPaths(B[:, used], A[:, :-1])


def _rank_seen(factors: Array) -> int:
    """How many directions of a unitary block reach a channel with these `factors` (., n, p).

    The block's part in r directions has the squared norm r at most, and the rest does not matter.
    """
    ranks = []
    for unfolded in (factors, factors.swapaxes(1, 2)):
        singular = np.linalg.svd(unfolded.reshape(-1, unfolded.shape[2]), compute_uv=False)
        ranks.append(int(np.count_nonzero(singular > _SEEN * singular[0])))
    return max(1, min(ranks))
