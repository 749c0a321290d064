"""A cap on the gain of a channel that is affine in further variables, such as a surface.

Write the channel at unit noise as B x, where x holds 1 and the variables' entries. Limits
A |x|^2 <= 1 and multipliers m >= 0 give, with y = m A and by Cauchy-Schwarz,
||B x||^2 <= lambda_max(B diag(1 / y) B^H) sum(m).
"""

from dataclasses import dataclass

import numpy as np

from ...errors import Unsupported
from ...spec.arrays import Array
from ...spec.graph import Tape, unit_seeds
from ...spec.variables import Variable
from ...structure.downlink import Downlink
from ...structure.receptions import Reception


@dataclass(frozen=True, eq=False)
class Paths:
    """`B` (R M, N) and the limits `A` (L, N) of one reception."""

    B: Array
    A: Array

    def cap(self, multipliers: Array) -> float:
        if multipliers.shape != (len(self.A),) or multipliers.min() < 0:
            raise Unsupported("there must be one multiplier per limit, and none negative")
        multipliers = multipliers.astype(float) / multipliers.max()
        gain = np.linalg.norm(self.B / np.sqrt(multipliers @ self.A), 2) ** 2
        # The margin covers the parts of B that `paths` drops as rounding error.
        return float(gain * multipliers.sum() * (1 + 1e-8))


def whitened(reception: Reception, rows: Array) -> Array:
    """`rows` (..., R, M) at unit noise, where the noise is taken a rounding error lower."""
    noise = reception.noise
    values, axes = np.linalg.eigh(noise)
    error = 0.0 if len(noise) == 1 else 1e-14 * len(noise) * values[-1]
    return np.asarray((axes / np.sqrt(values - error)).conj().T @ rows)


def paths(link: Downlink, reception: Reception) -> Paths:
    """Premises: the channel is affine in the variables or in their conjugates, and a limit on
    squared moduli holds each entry that it depends on.

    A unitary block stands for its projection onto the directions that the channel sees. That has
    the same channel and a smaller norm, but other entries, so no other limit may count them.
    """
    rows = reception.rows
    if not rows.affine or (rows.variables and rows.is_real):
        raise Unsupported("the channels are not affine in the surface")
    tape = Tape(rows)
    values = tape.at({v.name: np.zeros(v.shape) for v in rows.variables})
    slopes = tape.pull(values, {rows: unit_seeds(rows)}) if rows.variables else {}
    parts = [
        values[rows],
        *(_columns(v, slopes[v]).reshape(-1, *rows.shape) for v in rows.variables),
    ]
    B = whitened(reception, np.concatenate(parts)).reshape(-1, rows.size).T
    ids = np.concatenate([[-1], *(link.entries.of(v).ravel() for v in rows.variables)])
    place = {x: k for k, x in enumerate(ids.tolist())}
    limits = [{-1: 1.0}]
    for row in (row for found in link.limits.values() for row in found if row):
        limits.append({x: weight / -row.constant for x, weight in row.weights.items()})
    if reception.amplified:
        # This sum is not below 1, but it is the factor by which the noise grows.
        noise = reception.noise.real.item()
        limits.append({-1: 1.0} | {x: c / noise for x, c in reception.amplified.items()})
    for c in link.constraints.values():
        if c.unitary and isinstance(c.subject, Variable) and c.subject in rows.variables:
            for block in link.entries.of(c.subject).reshape(-1, *c.subject.shape[-2:]):
                seen = _rank_seen(B[:, place[block[0, 0]] + block - block[0, 0]])
                own = set(block.ravel().tolist())
                limits = [{x: c for x, c in row.items() if x not in own} for row in limits]
                limits.append(dict.fromkeys(own, 1 / seen))
    used = B.any(axis=0) | (ids < 0)
    place = {x: k for k, x in enumerate(ids[used].tolist())}
    limits = [row for row in limits if not place.keys().isdisjoint(row)]
    A = np.zeros((len(limits), len(place) + 1))
    for k, limit in enumerate(limits):
        A[k, [place.get(x, -1) for x in limit]] = list(limit.values())
    if not A[:, :-1].any(axis=0).all():
        raise Unsupported("nothing limits the surface")
    return Paths(B[:, used], A[:, :-1])


def _columns(variable: Variable, slopes: Array) -> Array:
    """The factor of each entry, or of its conjugate, from the slopes of Re and Im of the rows."""
    real, imaginary = slopes.reshape(2, -1, variable.size)
    free = 1 if variable.mask is None else variable.mask.ravel()
    if variable.is_real:
        return np.asarray(((real + 1j * imaginary) * free).T)
    pair = [(real.conj() + 1j * imaginary.conj()) / 2, (real + 1j * imaginary) / 2]
    minor, major = sorted(pair, key=np.linalg.norm)
    if (np.linalg.norm(minor, axis=0) > 1e-13 * np.linalg.norm(major, axis=0)).any():
        raise Unsupported("the channels depend on a variable and on its conjugate")
    return np.asarray((major * free).T)


def _rank_seen(factors: Array) -> int:
    """How many directions of a unitary block reach a channel with these `factors` (., n, p).

    The block's part in r directions has the squared norm r at most, and the rest does not matter.
    """
    ranks = []
    for unfolded in (factors, factors.swapaxes(1, 2)):
        singular = np.linalg.svd(unfolded.reshape(-1, unfolded.shape[2]), compute_uv=False)
        ranks.append(int(np.count_nonzero(singular > 1e-13 * singular[0])))
    return max(1, min(ranks))
