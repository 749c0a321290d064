"""Where the beams of a downlink lie in a problem's variables."""

import numpy as np

from ..errors import Unsupported
from ..spec.arrays import Array, Point
from ..spec.variables import Covariance, Variable
from .downlink import Downlink
from .entries import ONE, Traced


class Slots:
    """The entries of complex variables that make up a matrix of `beams`."""

    def __init__(self, link: Downlink, beams: Traced) -> None:
        self.beams, self.mask = beams, beams.ids != ONE
        ids = beams.ids[self.mask].tolist()
        holders = {link.entries.at(number)[0] for number in ids}
        self.starts = {
            v: link.entries.of(v).flat[0]
            for v in holders
            if isinstance(v, Variable) and not (v.is_real or isinstance(v, Covariance))
        }
        if len(self.starts) < len(holders) or len(set(ids)) < len(ids):
            raise Unsupported("needs beams that are columns of a complex variable")

    def point(self, W: Array) -> Point:
        """The variables at which the beams are W, for any leading axes."""
        point, lead = {}, W.shape[:-2]
        for v, start in self.starts.items():
            own = (self.beams.ids >= start) & (self.beams.ids < start + v.size)
            flat = np.zeros((*lead, v.size), complex)
            flat[..., self.beams.ids[own] - start] = W[..., own] / self.beams.factors[own]
            point[v.name] = flat.reshape(*lead, *v.shape)
        return point

    def beams_at(self, point: Point) -> Array:
        """The beams W (M, K) at a point."""
        W = np.zeros(self.mask.shape, complex)
        for v, start in self.starts.items():
            own = (self.beams.ids >= start) & (self.beams.ids < start + v.size)
            W[own] = np.ravel(point[v.name])[self.beams.ids[own] - start] * self.beams.factors[own]
        return W
