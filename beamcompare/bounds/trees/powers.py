"""Transmitted and received power, over discrete choices. A seed is the choices."""

from operator import itemgetter

import numpy as np

from ...spec.arrays import Array
from ...verifier.trees import LeastPower, ReceivedPower, Surface
from ...verifier.trees.choices import spectral_squared
from ...verifier.trees.tree import as_reals, in_span, squared
from ..uplink import solve_vectors
from .choices import Shares, SignVectors, as_point, climbed, from_point
from .engine import Engine, Point, RelaxedCells
from .uplinks import perron, receivers, solved

_ROUNDS = 3
# Until a point is known, powers are sought up to this multiple of what noise alone would need.
_HOPELESS = 1e9


class LeastPowerEngine(Engine[Array]):
    def __init__(self, structure: LeastPower) -> None:
        self.structure, self.choices = structure, structure.channels

    def relax(self, cells: Array, memo: Array | None, enough: float) -> RelaxedCells[Array]:
        """Alternate between the best dual for the relaxed channels and the best channels for it."""
        relaxed: SignVectors | Shares
        if isinstance(self.choices, Surface):
            relaxed = SignVectors(self.choices, cells, memo)
        else:
            relaxed = Shares(self.choices, cells, memo)
        uplink = _Balanced(relaxed.channels(), self.structure.targets, enough, None)
        pairs = uplink.evidence()
        for _ in range(_ROUNDS * (10 if memo is None else 1)):
            relaxed.ascend(self.structure.dual(pairs)[0], 2)
            uplink = _Balanced(relaxed.channels(), self.structure.targets, enough, uplink.q)
            # Best responses would circle the saddle point, so duals are averaged and steps few.
            pairs = (pairs + uplink.evidence()) / 2
        relaxed.ascend(self.structure.dual(pairs)[0], 2)
        evidence = np.hstack([pairs, relaxed.evidence])
        ceiling, axis = self.structure.ceiling(cells, evidence), relaxed.axis()
        hopeful = relaxed.rounded()[(ceiling > enough) | (ceiling == ceiling.max())]
        merits = self.merits(self.choices.at(hopeful))
        at, best = np.full(len(cells), 0.5), merits.argmax()
        return RelaxedCells(evidence, ceiling, axis, at, relaxed.memo, hopeful[best], merits[best])

    def merits(self, H: Array) -> Array:
        return np.asarray(1 / _Balanced(H, self.structure.targets, 0.0, None).power)

    def polish(self, seed: Array) -> tuple[float, Point]:
        # The climb compares estimates, so the seed is solved exactly too.
        choices = seed, climbed(self.choices, seed, self.merits)
        return max(map(self.scored, choices), key=itemgetter(0))

    def scored(self, choice: Array) -> tuple[float, Point]:
        H = self.choices.at(choice)
        try:
            W = solve_vectors(H, self.structure.targets).W if H.any(axis=0).all() else None
        except np.linalg.LinAlgError:
            W = None
        if W is None:
            return 0.0, {}
        W = W * H.any(axis=1, keepdims=True)
        return float(1 / squared(W).sum()), {"W": W, **as_point(self.choices, choice)}

    def adopt(self, start: Point) -> Array:
        return from_point(self.choices, start)


class _Balanced:
    """Uplink powers `q` that give all users one fraction of their targets, for a batch of channels.

    Their total is the least `power` that meets the targets, but at most 1 / `enough`. So channels
    that cannot meet them still get a dual, which shows that they need more than that.
    """

    def __init__(self, H: Array, targets: Array, enough: float, q: Array | None) -> None:
        self.targets = targets
        H = in_span(H)
        alone = targets / np.maximum(squared(H).sum(axis=1), 1e-100)
        most = np.minimum(_HOPELESS * alone.sum(axis=1), 1 / enough if enough else np.inf)
        self.q = alone if q is None else q.copy()
        self.power = np.full(len(H), np.inf)
        self.Z = np.zeros((len(H), len(targets), len(targets)), complex)
        todo = np.arange(len(H))
        for _ in range(30):
            before = self.q[todo]
            self.Z[todo] = Z = H[todo].conj().swapaxes(1, 2) @ receivers(H[todo], before)
            coupling, noise = self.coupling(squared(Z).swapaxes(1, 2))
            after = solved(np.eye(len(targets)) - coupling, noise)
            self.power[todo] = np.where((after > 0).all(axis=1), after.sum(axis=1), np.inf)
            short = ~(self.power[todo] <= most[todo])
            after[short] = perron(coupling[short], noise[short], most[todo][short])
            self.q[todo] = after
            todo = todo[np.abs(after / before - 1).max(axis=1) > 1e-2]
            if not todo.size:
                break

    def coupling(self, gains: Array) -> tuple[Array, Array]:
        """C and n such that powers p meet the targets if p >= C p + n."""
        noise = self.targets / np.maximum(gains.diagonal(axis1=1, axis2=2), 1e-100)
        return noise[..., None] * gains * (1 - np.eye(len(self.targets))), noise

    def evidence(self) -> Array:
        """Y with s on its diagonal, as real numbers, from the downlink's stationarity: W = H Y."""
        users = np.arange(len(self.targets))
        coupling, noise = self.coupling(squared(self.Z))
        p = solved(np.eye(len(users)) - coupling, noise)
        total = self.q.sum(axis=1)
        short = ~((p > 0).all(axis=1) & (p.sum(axis=1) <= total * (1 + 1e-6)))
        p[short] = perron(coupling[short], noise[short], total[short])
        Y = -self.q[..., None] * self.Z * np.sqrt(p)[:, None]
        crosstalk = (coupling @ p[..., None])[..., 0] / noise
        shortfall = noise * (1 + crosstalk) / p
        Y[:, users, users] = self.q * np.sqrt(np.fmax(shortfall * (1 + crosstalk) - crosstalk, 1))
        return np.asarray(as_reals(Y, len(Y), -1) / total[:, None])


class ReceivedPowerEngine(Engine[Array]):
    def __init__(self, structure: ReceivedPower) -> None:
        self.structure, self.surface = structure, structure.channels
        self.roots = np.sqrt(structure.weights)

    def relax(self, cells: Array, memo: Array | None, enough: float) -> RelaxedCells[Array]:
        relaxed = SignVectors(self.surface, cells, memo)
        relaxed.ascend(np.diag(self.roots)[None], 50 if memo is None else 10)
        choices = relaxed.rounded()
        merits = self.merits(self.surface.at(choices))
        return RelaxedCells(
            relaxed.evidence,
            self.structure.ceiling(cells, relaxed.evidence),
            relaxed.axis(),
            np.full(len(cells), 0.5),
            relaxed.memo,
            choices[merits.argmax()],
            merits.max(),
        )

    def merits(self, H: Array) -> Array:
        return spectral_squared(H * self.roots)

    def polish(self, seed: Array) -> tuple[float, Point]:
        choice = climbed(self.surface, seed, self.merits)
        weighted = self.surface.at(choice) * self.roots
        W = np.linalg.svd(weighted, full_matrices=False).U[:, :1]
        merit = float(squared(weighted.conj().T @ W).sum())
        return merit, {"W": W, **as_point(self.surface, choice)}

    def adopt(self, start: Point) -> Array:
        return from_point(self.surface, start)
