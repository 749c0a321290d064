"""One real vector for several variables."""

from collections.abc import Iterable, Mapping

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.atoms.atom import adjoint
from ...spec.expression import Expression
from ...spec.graph import Tape, Values, unit_seeds
from ...spec.variables import Covariance, Variable


class Chart:
    """x = origin + scale z, entry by entry, with no coordinate for what a mask holds at zero.

    The scale of a covariance is a matrix T, and Z = T E T^H. The real part of E is the symmetric
    part of z, and its imaginary part the rest. Arrays have a leading axis of points.
    """

    def __init__(
        self,
        variables: Iterable[Variable],
        scales: Mapping[str, Array | float],
        origin: Mapping[str, Array] | None = None,
    ) -> None:
        self.variables, self.origin = tuple(variables), origin or {}
        self.scales: Point = {}
        self.spans: dict[Variable, slice] = {}
        self.size = 0
        for v in self.variables:
            scale = np.asarray(scales[v.name])
            if isinstance(v, Covariance):
                count = v.size
            else:
                scale = self._free(v, np.broadcast_to(scale, (1, *v.shape)))[0]
                count = len(scale := scale if v.is_real else scale.repeat(2))
            self.scales[v.name], self.spans[v] = scale, slice(self.size, self.size + count)
            self.size += count

    @staticmethod
    def _free(variable: Variable, x: Array) -> Array:
        flat = x.reshape(len(x), -1)
        return flat if variable.mask is None else flat[:, variable.mask.ravel()]

    @classmethod
    def flat(cls, variable: Variable, x: Array) -> Array:
        """The free entries of x as real numbers, each imaginary part after its real part."""
        free = cls._free(variable, x)
        return free.real if variable.is_real else np.ascontiguousarray(free, complex).view(float)

    def points(self, z: Array) -> Point:
        points = {}
        for v, span in self.spans.items():
            scale = self.scales[v.name]
            if isinstance(v, Covariance):
                E = z[:, span].reshape(-1, *v.shape)
                x = scale @ ((0.5 + 0.5j) * E + (0.5 - 0.5j) * E.swapaxes(1, 2)) @ adjoint(scale)
            else:
                x = np.multiply(z[:, span], scale, order="C")
                x = x if v.is_real else x.view(complex)
                if v.mask is not None:
                    x, free = np.zeros((len(z), v.size), x.dtype), x
                    x[:, v.mask.ravel()] = free
                x = x.reshape(-1, *v.shape)
            points[v.name] = x + self.origin[v.name] if v.name in self.origin else x
        return points

    def coordinates(self, points: Point) -> Array:
        """The inverse of `points`, where there is no covariance."""
        z = np.zeros((max(map(len, points.values())), self.size))
        for v, span in self.spans.items():
            moved = points[v.name] - self.origin.get(v.name, 0.0)
            z[:, span] = self.flat(v, moved) / self.scales[v.name]
        return z

    def slopes(self, found: Values, count: int) -> Array:
        """The slopes in z of `count` functions, from those that a tape `found` in the variables."""
        slopes = np.zeros((count, self.size))
        for v, span in self.spans.items():
            if v in found and isinstance(v, Covariance):
                G = adjoint(self.scales[v.name]) @ found[v] @ self.scales[v.name]
                G = (G + adjoint(G)) / 2
                slopes[:, span] = (G.real + G.imag).reshape(count, -1)
            elif v in found:
                slopes[:, span] = self.flat(v, found[v]) * self.scales[v.name]
        return slopes

    def jacobian(self, tape: Tape, values: Values, node: Expression) -> Array:
        """How `node` changes with each coordinate: (size, *node.shape)."""
        seeds = unit_seeds(node)
        rows = self.slopes(tape.pull(values, {node: seeds}), len(seeds))
        rows = rows if node.is_real else rows[: node.size] + 1j * rows[node.size :]
        return rows.T.reshape(self.size, *node.shape)
