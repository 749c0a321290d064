"""Settings of binary variables and discrete phases, near a point where they are continuous."""

from itertools import product

import numpy as np

from ...spec.arrays import Array, Point
from .space import SearchSpace, batch, single

_ROTATIONS = 8


class Discrete:
    """`names` are the variables that have discrete values."""

    def __init__(self, space: SearchSpace) -> None:
        self._space, self.names = space, [variable.name for variable in space.discrete]

    def _rounded(self, point: Point, changes: list[Point]) -> list[Point]:
        """`point` with each of `changes`, rounded; each distinct setting once."""
        space = self._space
        raw = space.projected(batch([space.raw(point) | change for change in changes]))
        found = {}
        for k in range(len(changes)):
            setting = space.point(single(raw, k))
            found[self.key(setting)] = point | {name: setting[name] for name in self.names}
        return list(found.values())

    def key(self, point: Point) -> bytes:
        return b"".join((np.round(point[name], 9) + 0.0).tobytes() for name in self.names)

    def roundings(self, relaxed: Point) -> list[Point]:
        """`relaxed` rounded at several thresholds, and with its phases turned a little."""
        turns = (np.arange(_ROTATIONS) / _ROTATIONS + 0.5) % 1 - 0.5
        grids = self._space.grids.items()
        changes = [
            {
                name: relaxed[name] * np.exp(2j * np.pi * turn / phases.max())
                for name, phases in grids
            }
            for turn in turns
        ]
        # A loose relaxation leaves every entry small, so the threshold moves through their values.
        binary = [name for name in self.names if name not in self._space.grids]
        for share in np.linspace(0, 1, _ROTATIONS, endpoint=False) if binary else ():
            changes.append({n: relaxed[n] + 0.501 - np.quantile(relaxed[n], share) for n in binary})
        return self._rounded(relaxed, changes)

    def neighbours(self, point: Point, relaxed: Point) -> list[Point]:
        """`point` with one entry changed, or a one moved; those that `relaxed` favours first."""
        moves: list[tuple[float, Point]] = []

        def changed(name: str, places: list[int], values: Array | complex) -> None:
            x = point[name].copy()
            x.flat[places] = values
            doubt = np.sum(
                np.abs(x - relaxed[name]) ** 2 - np.abs(point[name] - relaxed[name]) ** 2
            )
            moves.append((float(doubt), {name: x}))

        for name in self.names:
            flat = point[name].ravel()
            if (phases := self._space.grids.get(name)) is not None:
                for k, way in product(np.flatnonzero(phases).tolist(), (1, -1)):
                    changed(name, [k], flat[k] * np.exp(2j * np.pi * way / phases.flat[k]))
                continue
            for k in range(len(flat)):
                changed(name, [k], 1 - flat[k])
            order = np.argsort(relaxed[name].ravel())
            for pair in product(order[flat[order] == 1][:16], order[flat[order] == 0][-16:]):
                changed(name, list(pair), np.array([0, 1]))
        moves.sort(key=lambda move: move[0])
        return self._rounded(point, [change for _, change in moves[:512]])
