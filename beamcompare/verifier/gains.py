"""Caps on the gain ||B x||^2 over all surface settings |x_n| <= 1.

For any y > 0, ||B x||^2 <= lambda_max(B diag(1 / y) B^H) sum_n y_n |x_n|^2. The best y gives the
value of the semidefinite relaxation, and checking it takes one small eigenvalue problem.

Branching tightens this. A gain of the form max_v ||v_1 B_1 x + v_2 B_2 x||^2 + ||B_0 x||^2, over
unit v, is convex in v v^H, which ranges over a sphere. Over the part of the sphere beyond a facet
of the combiners' convex hull, at distance d from the centre, it is at most the largest value at
the facet's corners, divided by d.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array
from ..spec.channels import Cascade
from ..structure.tables.form import NormalForm
from ..structure.tables.queries import surface


@dataclass(frozen=True, eq=False)
class GainCap:
    """Evidence for a cap on ||B x||^2 over |x_n| <= 1: positive `diagonals` (cases, N).

    There is one case, unless the search branches over `combiners` (cases, 2), unit vectors
    that stand in for the two rows `plane`^H B, or, without a `plane`, for the two halves of B.
    Under limits on sums of several |x_n|^2, there is one case, with an entry for each limit.
    """

    diagonals: Array
    combiners: Array | None = None
    plane: Array | None = None

    complex_fields: ClassVar = ("combiners", "plane")


def unit_paths(problem: NormalForm, cascade: Cascade) -> Array:
    """G (U, M, N + 1) with h_i = G[i] x for some |x_n| <= 1."""
    return np.asarray(cascade.paths() * np.append(surface(problem).radius, 1.0))


def gain_cap(B: Array, cap: GainCap) -> float:
    """The cap that `cap` proves. With combiners and no plane, it is on the halves' best mix."""
    if cap.combiners is None:
        return float(case_caps(B[None], cap.diagonals)[0])
    combiners = cap.combiners / np.linalg.norm(cap.combiners, axis=1, keepdims=True)
    caps = case_caps(branches(B, combiners, cap.plane), cap.diagonals)
    corners, _, distances = facets(combiners)
    return float((caps[corners].max(axis=1) / distances).max()) if distances.min() > 0 else np.inf


def case_caps(B: Array, diagonals: Array) -> Array:
    """The cap of each case in B (cases, K, N)."""
    if diagonals.shape != (len(B), B.shape[2]) or not (diagonals > 0).all():
        raise Unsupported("the diagonals must be positive, one row per case")
    diagonals = diagonals / diagonals.max(axis=1, keepdims=True)  # the cap ignores their size
    largest = np.linalg.eigvalsh((B / diagonals[:, None, :]) @ B.conj().transpose(0, 2, 1))[:, -1]
    return np.asarray(largest * diagonals.sum(axis=1) * (1 + 1e-12))


def branches(B: Array, combiners: Array, plane: Array | None) -> Array:
    """The matrix of each combiner's case: (cases, K', N)."""
    if plane is None:
        return np.tensordot(combiners, B.reshape(2, -1, B.shape[1]), 1)
    rotated = np.linalg.qr(plane, mode="complete").Q.conj().T @ B
    rest = np.broadcast_to(rotated[2:], (len(combiners), *rotated[2:].shape))
    return np.concatenate([(combiners @ rotated[:2])[:, None], rest], axis=1)


def facets(combiners: Array) -> tuple[Array, Array, Array]:
    """The corners, outward normals and distances from the centre of the hull's facets."""
    from scipy.spatial import ConvexHull

    first, second = combiners.T
    cross = 2 * first.conj() * second
    hull = ConvexHull(np.c_[cross.real, cross.imag, np.abs(first) ** 2 - np.abs(second) ** 2])
    return hull.simplices, hull.equations[:, :3], -hull.equations[:, 3]
