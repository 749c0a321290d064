"""A weighted sum rate over any downlink: several receive antennas, stations and a serving mask."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from beamcompare import Problem, Unsupported
from beamcompare.options import Array
from beamcompare.structure.downlink import downlink_of
from beamcompare.structure.utility import sum_rate_of

from .streams import Rule, Slots, Streams


@dataclass(frozen=True, eq=False)
class MimoRate:
    """Maximise `offset` + sum_u weights[u] rate_u, in nats, with `budgets` @ antenna powers <= 1.

    The users are the `messages` of `streams`, and `budget` is the most power that can be sent.
    """

    streams: Streams
    slots: Slots
    weights: Array
    offset: float
    budgets: Array
    budget: float

    @classmethod
    def of(cls, problem: Problem) -> "MimoRate":
        link, utility = downlink_of(problem), sum_rate_of(problem)
        core = link.core
        if utility.consumed:
            raise Unsupported("needs a sum rate as the objective")
        if link.has_surface:
            raise Unsupported("the channels depend on a surface; use ao or local")
        slots, count = Slots(link, link.beams), link.mask.shape[1]
        for variable in set(core.variables) - set(slots.starts):
            raise Unsupported(f"has no rule for the variable {variable.name}")
        users = link.receptions
        if sorted(k for r in users for k in r.wanted) != list(range(count)):
            raise Unsupported("needs one user for each beam")
        if not all(r.exact and r.hears == set(range(count)) - set(r.wanted) for r in users):
            raise Unsupported("needs users who hear all other beams, and a constant noise")
        if any((link.mask[:, r.wanted[0]] != link.mask[:, r.wanted].T).any() for r in users):
            raise Unsupported("needs the same antennas for all the streams of a user")
        if any(r.statistical for r in users):
            raise Unsupported("needs channel vectors")
        for name in core.constraints.keys() - link.budgets.names:
            raise Unsupported(f"cannot handle the constraint {name!r}")
        if not np.isfinite(budget := link.budgets.total):
            raise Unsupported("needs a power budget")
        streams = Streams(link, slots.point(np.zeros(link.mask.shape)), link.mask)
        return cls(streams, slots, utility.weights, utility.offset, link.budgets.rows, budget)

    def directions(self, rule: Rule) -> tuple[Array, Array]:
        """Beams (M, K) of equal power within the budgets, and the channels of their streams."""
        count = self.slots.mask.shape[1]
        W, modes = self.streams.directions(rule, np.full(count, self.budget / count))
        return self.fitted(W), modes

    def fitted(self, W: Array) -> Array:
        """W, scaled so that the tightest budget is just met."""
        load = (self.budgets @ np.sum(np.abs(W) ** 2, axis=1)).max()
        return np.asarray(W / np.sqrt(load or 1.0))

    def ascend(self, W: Array, steps: int, tolerance: float) -> tuple[Array, list[float]]:
        """Weighted MMSE from W. Returns the beams, and the objective at each step.

        The noise is taken to grow with the tightest budget's load. The rate then ignores the size
        of W, and the budgets' multipliers have a known sum, which is never zero.
        """
        rates, best = list[float](), W
        shares = np.full(len(self.budgets), 1 / len(self.budgets))
        while True:
            rate, A, B, noise = self._minorant(W)
            if rates and not rate > rates[-1]:
                return best, rates
            best, rates = W, [*rates, rate]
            settled = len(rates) > 1 and rate <= rates[-2] * (1 + tolerance)
            if settled or len(rates) > steps or not noise:
                return best, rates
            mask = self.slots.mask
            try:
                W, shares = _maximise(A / noise, B * mask / noise, mask, self.budgets, shares)
            except np.linalg.LinAlgError:  # at an SNR that leaves no digits for the noise
                return best, rates
            W = self.fitted(W)

    def _minorant(self, W: Array) -> tuple[float, Array, Array, float]:
        """The rate at W, and A, B and c of its minorant 2 Re <B, W> - Tr(W^H A W) - c noise."""
        rate, A, B, c = 0.0, np.zeros((len(W), len(W)), complex), np.zeros_like(W), 0.0
        for user, weight in zip(self.streams.messages, self.weights, strict=True):
            rows = self.streams.rows[user.decoders[0]]
            others = rows @ W
            others[:, user.streams] = 0
            # Singular values keep the noise, which a Gram matrix loses at a high SNR.
            axes, heard, _ = np.linalg.svd(others)
            floor = np.sqrt(1 + np.append(heard**2, np.zeros(len(axes) - len(heard))))[:, None]
            white = axes.conj().T @ rows / floor
            signal = white @ W[:, user.streams]
            modes, gains, _ = np.linalg.svd(signal, full_matrices=False)
            filters = modes * (gains / np.sqrt(1 + gains**2))
            filtered = white.conj().T @ filters
            rate += weight * np.log1p(gains**2).sum()
            A += weight * filtered @ filtered.conj().T
            B[:, user.streams] = weight * white.conj().T @ signal
            c += weight * np.sum(np.abs(filters / floor) ** 2)
        return rate, A, B, c


def _maximise(
    A: Array, B: Array, mask: Array, budgets: Array, shares: Array
) -> tuple[Array, Array]:
    """The W within the mask that maximises 2 Re <B, W> - Tr(W^H A W) - its largest load.

    Each beam is (A + diag(shares @ budgets))^-1 b on its own antennas. The `shares`, which add up
    to 1 and are returned too, minimise the dual function, by Newton's method from those given.
    """
    both = mask.T[:1] if mask.all() else mask.T
    both = both[:, :, None] & both[:, None, :]

    def at(shares: Array) -> tuple[Array, Array]:
        T = A + np.diag(shares @ budgets)
        inverses = np.linalg.inv(np.where(both, T, np.eye(len(A)) * T.diagonal().real.max()))
        return (inverses @ B.T[:, :, None])[:, :, 0].T, inverses

    W, inverses = at(shares)
    for _ in range(30):
        loads = budgets @ np.sum(np.abs(W) ** 2, axis=1)
        if not loads.max() - shares @ loads > 1e-9 * loads.max():
            break
        pulls = budgets.T * W.T[:, :, None]
        hessian = 2 * np.sum(pulls.conj().swapaxes(1, 2) @ inverses @ pulls, axis=0).real
        step = _newton_step(hessian / loads.max(), 1 - loads / loads.max(), shares)
        for size in 0.25 ** np.arange(8):
            trial = at(shares + size * step)
            # The fall of the dual function, without the cancellation of its two values.
            if step @ budgets @ np.sum(W.conj() * trial[0], axis=1).real > 0:
                break
        else:
            break
        shares, (W, inverses) = shares + size * step, trial
    return W, shares


def _newton_step(hessian: Array, slope: Array, shares: Array) -> Array:
    """The step that minimises a quadratic, keeps the sum, and leaves each share a hundredth."""
    lowest = np.maximum(shares / 100, np.minimum(shares, 1e-11)) - shares
    sizes = np.sqrt(np.abs(hessian.diagonal()) + 1e-9)
    values, axes = np.linalg.eigh(hessian / np.outer(sizes, sizes))
    root = np.sqrt(values.clip(1e-9))
    rows = np.vstack([root[:, None] * axes.T, 1e4 * sizes.min() / sizes])
    target = np.append(-axes.T @ (slope / sizes) / root, 0) - rows @ (lowest * sizes)
    moved = shares + lowest + nnls(rows, target, maxiter=100 * len(shares))[0] / sizes
    return np.asarray(moved / moved.sum() - shares)
