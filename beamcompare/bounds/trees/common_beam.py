"""One beam for all users: the shortest beam within a cell's half planes is a small QP.

Such a least-distance program is solved exactly by non-negative least squares on its dual.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import nnls

from ...spec.arrays import Array
from ...verifier.trees import CommonBeam
from ...verifier.trees.tree import as_reals, squared
from .engine import Engine, Point, RelaxedCells, entry


class CommonBeamEngine(Engine[Array]):
    """A seed is a beam in an orthonormal basis of the channels' span."""

    def __init__(self, structure: CommonBeam) -> None:
        self.structure = structure
        self.basis, reduced = np.linalg.qr(structure.channels.astype(complex))
        self.norms = np.maximum(np.linalg.norm(reduced, axis=0), 1e-150)
        self.directions = np.ascontiguousarray((reduced / self.norms).T)
        # What each user needs along its own direction, if the weakest needs 1.
        self.needs = self.norms.min() / self.norms

    def shortest(self, normals: Array, offsets: Array) -> tuple[Array, Array]:
        """Multipliers and beams, for half planes (cells, kinds, U)."""
        count = len(normals)
        rows = (normals[..., None] * self.directions).reshape(count, normals[0].size, -1)
        systems = np.dstack(
            [as_reals(rows, *rows.shape), (offsets * self.needs).reshape(count, -1)]
        )
        target, y = np.eye(systems.shape[2])[-1], np.zeros(systems.shape[:2])
        for n, used in enumerate(normals.reshape(count, -1) != 0):
            with suppress(RuntimeError):  # out of iterations, which leaves a weak bound
                y[n, used] = nnls(systems[n, used].T, target)[0]
        return y, (y[:, None] @ rows)[:, 0]

    def heard(self, beams: Array) -> Array:
        """h^H w for each beam at unit length."""
        unit = beams / np.linalg.norm(beams, axis=-1, keepdims=True)
        return np.asarray(np.nan_to_num(unit @ self.directions.conj().T * self.norms))

    def relax(self, cells: Array, memo: Array | None, enough: float) -> RelaxedCells[Array]:
        y, beams = self.shortest(*self.structure.half_planes(cells))
        evidence = y / np.tile(self.norms, 3)
        snr, extent = squared(self.heard(beams)), cells["high"] - cells["low"]
        axis = np.where(extent > 1e-9, snr, np.inf).argmin(axis=1)
        widths = extent[np.arange(len(cells)), axis]
        best = snr.min(axis=1).argmax()
        return RelaxedCells(
            evidence,
            self.structure.ceiling(cells, evidence),
            np.where(widths > 1e-9, axis, -1),
            # Half a turn has its chord through the origin, so a whole turn is cut in thirds.
            np.where(widths == 1, 1 / 3, 0.5),
            np.zeros((len(cells), 0)),
            beams[best],
            snr[best].min(),
        )

    def polish(self, seed: Array) -> tuple[float, Point]:
        """Successive convex approximation: each |h^H w| is replaced by its tangent."""
        beam = seed if seed.any() else self.directions[0] + 1e-3
        for _ in range(500):
            heard = self.heard(beam)
            normals = np.exp(1j * np.angle(heard))[None, None]
            step = self.shortest(normals, np.ones(normals.shape))[1][0]
            if not squared(self.heard(step)).min() > squared(heard).min() * (1 + 1e-10):
                break
            beam = step
        W = self.basis @ beam[:, None] / np.linalg.norm(beam)
        return float(squared(self.structure.channels.conj().T @ W).min()), {"W": W}

    def adopt(self, start: Point) -> Array:
        seed: Array = self.basis.conj().T @ entry(start, "W", (len(self.basis),))
        return seed
