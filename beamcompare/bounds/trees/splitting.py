"""Rate splitting: the highest common rate beside the private rates at a cell's lowest corner.

Given how the common stream's uplink power is mixed among the users, that is uplink duality with
one more user. The mix then moves toward the users who hear the common beam worst.
"""

import numpy as np
from scipy.optimize import minimize

from ...spec.arrays import Array
from ...verifier.trees import SplitRate
from ...verifier.trees.tree import as_reals, squared
from .engine import Engine, Point, RelaxedCells, entry
from .uplinks import perron, receivers, solved

_ROUNDS = 10


class SplitRateEngine(Engine[Array]):
    """A seed is beams in a basis of the channels' span.

    A memo has the uplink's total powers, the mix, and the length of the next step on the mix.
    """

    def __init__(self, structure: SplitRate) -> None:
        self.structure, self.H = structure, structure.reduced
        self.basis = np.linalg.qr(structure.channels.astype(complex)).Q
        self.others = 1 - np.eye(structure.axes)

    def relax(self, cells: Array, memo: Array | None, enough: float) -> RelaxedCells[Array]:
        rate, count, users = self.structure, len(cells), self.structure.axes
        if memo is None:
            memo = np.zeros(
                count, [("total", float, users), ("mix", float, users), ("step", float)]
            )
            memo["total"], memo["mix"], memo["step"] = 1 / users, 1 / users, 0.5
        # Aiming a little low lets the check see that the corner itself is ruled out.
        margin = 1e-7 + 4 * rate.slack * np.linalg.norm(self.H)
        targets = np.expm1(cells["low"] * np.log(2)) * (1 - margin)
        pull = np.ones(users) if rate.fair else rate.weights / rate.weights.max()
        extent, todo = (cells["high"] - cells["low"]) * (pull + 0.5), np.arange(count)
        evidence, W, snr = self.duals(targets, memo["total"], memo["mix"])
        mixes, steps = memo["mix"], memo["step"]
        for turn in range(_ROUNDS):
            # Work goes on where the cell is open and its dual errs more than its size does.
            heard, upper = self.sinr(W[todo])[1] + 1e-300, _bits(snr[todo])
            still = (rate.utility(cells["high"][todo], upper) > enough) & (
                upper - _bits(heard.min(axis=1)) > 0.1 * extent[todo].max(axis=1)
            )
            todo, heard = todo[still], heard[still]
            if not todo.size:
                break
            # The first turn only renews the filters, lest their gain be credited to a step.
            change = np.log(heard.min(axis=1, keepdims=True) / heard).clip(-3) * (turn > 0)
            mix = np.fmax(mixes[todo] * np.exp(steps[todo, None] * change), 1e-4)
            mix /= mix.sum(axis=1, keepdims=True)
            trial = self.duals(targets[todo], evidence[todo, :users] + evidence[todo, users:], mix)
            better = trial[2] <= snr[todo]
            for kept, latest in zip((evidence, W, snr, mixes), (*trial, mix), strict=True):
                kept[todo[better]] = latest[better]
            if turn:
                steps[todo] = (steps[todo] * np.where(better, 1.5, 0.4)).clip(1e-3, 4)
        memo["total"] = evidence[:, :users] + evidence[:, users:]
        merits, at = self.merits(W), np.full(count, 0.5)
        axis = np.where(extent.max(axis=1) > 1e-9 * rate.alone.max(), extent.argmax(axis=1), -1)
        ceiling = rate.ceiling(cells, evidence)
        return RelaxedCells(evidence, ceiling, axis, at, memo, W[merits.argmax()], merits.max())

    def duals(self, targets: Array, total: Array, mix: Array) -> tuple[Array, Array, Array]:
        """Evidence, beams and the common stream's uplink SNR, with filters that suit `total`."""
        H, identity = self.H, np.eye(len(self.others))
        filters = receivers(H[None], total)
        gains = squared(H.conj().T @ filters)
        noise = targets / np.maximum(gains.diagonal(axis1=1, axis2=2), 1e-100)
        coupling = noise[..., None] * gains.swapaxes(1, 2) * self.others
        base = solved(identity - coupling, noise)
        rise = solved(identity - coupling, noise * (mix[:, None] @ gains)[:, 0])
        base, rise = base * (targets > 0), rise * (targets > 0)
        share = (1 - base.sum(axis=1)) / (1 + rise.sum(axis=1))
        short = ~((base >= 0).all(axis=1) & (share > 0))
        q = base + share[:, None] * rise
        share[short] = 0
        q[short] = perron(coupling[short], noise[short], np.ones(short.sum())) * (
            targets[short] > 0
        )
        values, vectors = np.linalg.eigh((H * mix[:, None]) @ H.conj().T)
        p = np.nan_to_num(solved(identity - noise[..., None] * gains * self.others, noise)).clip(0)
        p = np.column_stack([p, (1 - p.sum(axis=1)).clip(0)])
        W = np.dstack([filters, vectors[..., -1:]]) * np.sqrt(p / p.sum(axis=1)[:, None])[:, None]
        return np.column_stack([q, share[:, None] * mix]), W, share * values[:, -1]

    def sinr(self, W: Array) -> tuple[Array, Array]:
        """Of the private streams, and of the common stream at each user."""
        gains = squared(self.H.conj().T @ W)
        private, noise = gains[..., :-1], 1 + (gains[..., :-1] * self.others).sum(axis=-1)
        own = private.diagonal(axis1=-2, axis2=-1)
        return own / noise, gains[..., -1] / (noise + own)

    def merits(self, W: Array) -> Array:
        private, common = map(_bits, self.sinr(W))
        return np.asarray(np.nan_to_num(self.structure.utility(private, common.min(axis=-1))))

    def shares(self, W: Array) -> Array:
        """The best split of the common rate."""
        weights, (private, common) = self.structure.weights, map(_bits, self.sinr(W))
        wanted = (
            (self.merits(W) / weights - private).clip(0) if self.structure.fair else 0 * weights
        )
        if not wanted.any():
            wanted[weights.argmax()] = 1
        return np.asarray(wanted / wanted.sum() * common.min())

    def polish(self, seed: Array) -> tuple[float, Point]:
        """SLSQP on the beams, the shares of the common rate, and the level that they reach."""
        top, users = self.structure.weights.max(), len(self.others)
        weights, size = self.structure.weights / top, 2 * seed.size
        summed = np.diag(weights) if self.structure.fair else weights[None]
        seed = seed if seed.any() else np.ones(seed.shape, complex)
        seed = seed / np.linalg.norm(seed)
        scale = float(self.merits(seed)) * np.log(2) / top or 1.0
        # Each user's logarithm of 1 plus what it hears of: the others, all private beams, all.
        masks = np.ones((3, users, users + 1))
        masks[0, :, :-1], masks[:2, :, -1] = self.others, 0

        def rates(x: Array) -> tuple[Array, Array]:
            """The private (users,) and common (users,) rates, with their gradients."""
            length = np.linalg.norm(x[:size])
            unit = x[:size] / length
            heard = self.H.conj().T @ unit.view(complex).reshape(seed.shape) * masks
            totals = squared(heard).sum(axis=2)
            slopes = 2 * self.H.T[:, :, None] * (heard / (1 + totals[..., None]))[:, :, None]
            slopes = as_reals(slopes, 3, users, -1)
            slopes = (slopes - (slopes @ unit)[..., None] * unit) / length
            return np.diff(np.log1p(totals), axis=0) / scale, np.diff(slopes, axis=0) / scale

        def surplus(x: Array) -> Array:
            (private, common), shares = rates(x)[0], x[size:-1]
            return np.append(common - shares.sum(), summed @ (private + shares) - x[-1])

        def slopes(x: Array) -> Array:
            private, common = rates(x)[1]
            decodable = [common, -np.ones((users, users)), np.zeros((users, 1))]
            return np.block([decodable, [summed @ private, summed, -np.ones((len(summed), 1))]])

        x = np.r_[as_reals(seed, -1), self.shares(seed) * np.log(2) / scale, 1]
        level = np.eye(len(x))[-1]
        x = minimize(
            lambda x: (-x[-1], -level),
            x,
            jac=True,
            method="SLSQP",
            bounds=[(None, None)] * size + [(0, None)] * (users + 1),
            constraints={"type": "ineq", "fun": surplus, "jac": slopes},
            options={"ftol": 1e-12, "maxiter": 200},
        ).x[:size]
        found = (x / np.linalg.norm(x)).view(complex).reshape(seed.shape)
        W = max(seed, found, key=lambda each: float(self.merits(each)))
        return float(self.merits(W)), {"W": self.basis @ W, "shares": self.shares(W)}

    def adopt(self, start: Point) -> Array:
        shape = len(self.basis), len(self.others) + 1
        return np.asarray(self.basis.conj().T @ entry(start, "W", shape))


def _bits(sinr: Array) -> Array:
    return np.asarray(np.log1p(sinr) / np.log(2))
