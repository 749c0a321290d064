"""Weighted sum rates: where to take the tangent, which edge or choice to cut, and the beams."""

from dataclasses import dataclass
from functools import lru_cache, partial
from operator import itemgetter

import numpy as np
from scipy.optimize import minimize

from ...spec.arrays import Array
from ...verifier.trees import SumRate, Surface
from ...verifier.trees.rates import log_det
from ...verifier.trees.tree import in_span, squared
from .choices import as_point, best_axis, climbed, from_point, largest, undecided
from .engine import Engine, Point, RelaxedCells, entry
from .programs import lowest_maximum, quadratic_peak

_TANGENTS = 4


@dataclass(frozen=True, eq=False)
class _Seed:
    choice: Array
    q: Array


class SumRateEngine(Engine[_Seed]):
    """A memo is the tangent point's weights on the corners."""

    def __init__(self, structure: SumRate) -> None:
        self.structure, self.choices = structure, structure.choices
        self.fixed = isinstance(structure.channels, np.ndarray)

    def relax(self, cells: Array, memo: Array | None, enough: float) -> RelaxedCells[_Seed]:
        mix, prices, ceiling = self.tangents(cells, memo, enough)
        q = np.einsum("nv,nvu->nu", mix, cells["corners"]).clip(0, 1)
        axis, at = np.full(len(cells), -1), np.full(len(cells), 0.5)
        rows = np.flatnonzero(~(ceiling <= enough) | (ceiling == ceiling.max()))
        hopeful = cells[rows]
        axis[rows], at[rows] = self.edges(hopeful, mix[rows])
        merits, choice = self.merits(hopeful["channel"], q[rows]), hopeful["high"]
        if not self.fixed:
            choice, scores = self.rounded(hopeful, q[rows])
            decision = best_axis(scores, undecided(self.choices, hopeful))
            # Cutting the simplex can at best bring the ceiling down to the envelope's own rate.
            needed = (decision >= 0) & (
                (enough - merits < 0.25 * (ceiling[rows] - merits)) | (axis[rows] < 0)
            )
            axis[rows[needed]], at[rows[needed]] = decision[needed], 0.5
            merits = self.merits(in_span(self.choices.at(choice)), q[rows])
        best = merits.argmax()
        seed = _Seed(choice[best].astype(int), q[rows[best]])
        return RelaxedCells(np.hstack([q, prices]), ceiling, axis, at, mix, seed, merits[best])

    def tangents(self, cells: Array, memo: Array | None, enough: float) -> tuple[Array, ...]:
        """The weights on the corners, the floors' multipliers, and the ceilings that they give.

        The lowest ceiling has its tangent where L less the interpolated rest is highest.
        """
        rate, count = self.structure, len(cells)
        even = np.full((count, rate.corners), 1 / rate.corners)
        mix = even if memo is None else 0.7 * memo + 0.3 * even
        best = mix.copy(), np.zeros((count, rate.width - rate.users)), np.full(count, np.inf)
        todo = np.arange(count)
        for left in reversed(range(_TANGENTS)):
            q = np.einsum("nv,nvu->nu", mix, cells["corners"]).clip(0, 1)
            value, whitened = log_det(cells["channel"], q)
            rates = rate.rates(cells, q, value, whitened)
            prices, peak = self.prices(cells, rates)
            heights = rate.heights(cells, rates, prices)
            ceiling = heights.max(axis=1).clip(0)
            better = ceiling < best[2][todo]
            for kept, latest in zip(best, (mix, prices, ceiling), strict=True):
                kept[todo[better]] = latest[better]
            still = best[2][todo] > enough
            if not (left and still.any()):
                break
            cells, todo, mix = cells[still], todo[still], mix[still]
            step = self.step(cells, mix, heights[still], whitened[still])
            step = np.where(prices[still].any(axis=1, keepdims=True), (mix + peak[still]) / 2, step)
            # A tangent on a face, where some power is zero, would be far too steep.
            mix = 0.9 * step + 0.1 * mix
        return best

    def step(self, cells: Array, mix: Array, heights: Array, whitened: Array) -> Array:
        """Newton's step on the weights of the corners, where no floor binds."""
        corners, spent = cells["corners"], self.structure.spent(cells)
        hessian = squared(whitened.conj().swapaxes(1, 2) @ whitened)
        hessian *= self.structure.weights.sum() / np.log(2)
        level = np.sum(mix * heights * spent, axis=1) / np.sum(mix * spent, axis=1)
        slopes = (heights - level[:, None]) * spent
        return quadratic_peak(mix, slopes, corners @ hessian @ corners.swapaxes(1, 2))

    def prices(self, cells: Array, rates: Array) -> tuple[Array, Array]:
        """The floors' best multipliers, and the weights of the highest mix that meets them."""
        rate = self.structure
        if not rate.least.any():
            return np.zeros((len(cells), 0)), np.zeros(rates.shape[:2])
        spent = rate.spent(cells)
        surplus = (rates - rate.least) / spent[..., None] * (rate.least > 0)
        prices, peak = lowest_maximum(rates @ rate.weights / spent, surplus)
        peak = peak / spent + 1e-100
        return prices, peak / peak.sum(axis=1, keepdims=True)

    def edges(self, cells: Array, mix: Array) -> tuple[Array, Array]:
        """The edge on which interpolating the rest may err most, and where its tangents cross."""
        corners, rows = cells["corners"], np.arange(len(cells))
        rest = cells["rest"] @ self.structure.emphasis
        along = cells["slopes"] @ corners.swapaxes(1, 2)
        # over[i, j] is how far the tangent at corner i passes above corner j.
        own = along.diagonal(axis1=1, axis2=2)
        over = ((rest - own)[..., None] + along - rest[:, None]).clip(0)
        over += 1e-9 * rest.max(axis=1)[:, None, None] + 1e-300
        at = over.swapaxes(1, 2) / (over + over.swapaxes(1, 2))
        apart = np.abs(corners[:, :, None] - corners[:, None]).sum(axis=3) > 0
        weight = mix + 0.02
        errors = (over * at * weight[..., None] * weight[:, None]).reshape(len(rows), -1)
        edge = best_axis(errors, apart.reshape(errors.shape))
        axis = np.where(edge < 0, -1, self.choices.size + edge)
        return axis, at.reshape(errors.shape)[rows, edge].clip(0.02, 0.98)

    def rounded(self, cells: Array, q: Array) -> tuple[Array, Array]:
        """One choice from each cell, and how much each of its parts matters."""
        if isinstance(self.choices, Surface):
            strengths = np.linalg.norm(self.choices.paths, axis=(1, 2))
            return cells["low"], (cells["high"] - cells["low"]) * strengths
        strengths = squared(_filters(self.choices.envelope(cells), q)).sum(axis=2)
        return largest(self.choices, np.where(cells["low"], np.inf, strengths)), strengths

    def merits(self, H: Array, q: Array) -> Array:
        """With a steep charge for rates below their floors."""
        rate = self.structure
        rates = (log_det(H, q)[0][..., None] - rate.rest(H, q)[0]) / np.log(2)
        short = (rate.least - rates).clip(0, rate.least) / rate.least.clip(1e-300, 1)
        spent = (1 + rate.drain * q.sum(axis=-1)) * (1 + 10 * short.sum(axis=-1))
        return np.asarray(rates @ rate.weights / spent)

    def polish(self, seed: _Seed) -> tuple[float, Point]:
        choice, q = seed.choice, self.ascended(seed.choice, seed.q)
        for _ in range(0 if self.fixed else 10):
            before, choice = choice, climbed(self.choices, choice, partial(self.reduced, q=q))
            if (choice == before).all():
                break
            q = self.ascended(choice, q)
        return max(self.scored(choice, q), self.scored(seed.choice, seed.q), key=itemgetter(0))

    def scored(self, choice: Array, q: Array) -> tuple[float, Point]:
        rate, H = self.structure, self.choices.at(choice)
        W = _downlink(H, q)
        sinr = _sinr(squared(H.conj().T @ W))
        if rate.floors is not None and not (sinr >= rate.floors * (1 - 1e-9)).all():
            return 0.0, {}
        bits = rate.weights @ np.log1p(sinr) / np.log(2)
        merit = float(bits / (1 + rate.drain * squared(W).sum()))
        return merit, {"W": W, **({} if self.fixed else as_point(self.choices, choice))}

    def reduced(self, H: Array, q: Array) -> Array:
        return self.merits(in_span(H), q)

    def ascended(self, choice: Array, q: Array) -> Array:
        """Quasi-Newton steps on amplitudes x, with q = x^2 / ||x||^2 and any unspent power last."""
        rate, H, users = self.structure, in_span(self.choices.at(choice)), len(q)
        present, floored = np.vstack([np.ones(users), 1 - np.eye(users)]), rate.least > 0
        scale = float(log_det(H, q)[0]) * rate.weights.max() / (1 + rate.drain * q.sum()) or 1.0
        # With x = knee sinh(y), steps are linear below the noise and logarithmic above it.
        knee = 1 / np.append(np.linalg.norm(H, axis=0), 1).clip(1)[: rate.corners]

        @lru_cache(maxsize=1)
        def rows(*y: float) -> tuple[Array, Array]:
            """The cost and each floor's relative surplus, with their gradients."""
            x = knee * np.sinh(y)
            shares, spent = x**2 / (x @ x), 1 + rate.drain * x[:users] @ x[:users] / (x @ x)
            logs, whitened = log_det(H, shares[:users] * present)
            gradients = squared(whitened).sum(axis=1) * present
            rates = np.column_stack([logs[0] - logs[1:], gradients[0] - gradients[1:]]) / np.log(2)
            merit = rate.weights @ rates / spent
            merit[1:] -= merit[0] * rate.drain / spent
            table = np.vstack([-merit / scale, rates[floored] / rate.least[floored, None]])
            slopes = np.pad(table[:, 1:], ((0, 0), (0, len(x) - users)))
            table[1:, 0] -= 1 + 2e-8
            chain = 2 * x * knee * np.cosh(y) / (x @ x)
            return table[:, 0], (slopes - (slopes @ shares)[:, None]) * chain

        floors = {
            "type": "ineq",
            "fun": lambda y: rows(*y)[0][1:],
            "jac": lambda y: rows(*y)[1][1:],
        }
        y = minimize(
            lambda y: (rows(*y)[0][0], rows(*y)[1][0]),
            np.arcsinh(np.sqrt(np.append(q, max(1 - q.sum(), 1e-6))[: rate.corners]) / knee),
            jac=True,
            method="SLSQP",
            bounds=[(-top, top) for top in np.arcsinh(2 / knee)],
            constraints=[floors] if floored.any() else [],
            options={"ftol": 1e-12, "maxiter": 100},
        ).x
        x = knee * np.sinh(y)
        return np.asarray(x**2 / (x @ x))[:users] if 0 < x @ x < np.inf else q

    def adopt(self, start: Point) -> _Seed:
        choice, W = from_point(self.choices, start), entry(start, "W", self.choices.shape)
        W = W / max(1.0, float(np.linalg.norm(W)))
        q = _dual_powers(self.choices.at(choice).conj().T @ W, squared(W).sum(axis=0))
        if not q.any():
            q = np.full(len(q), 1 / len(q))
        return _Seed(choice, q if self.structure.drain else q / q.sum())


def _filters(H: Array, q: Array) -> Array:
    """(I + H diag(q) H^H)^-1 H diag(q)^(1/2), which an SVD keeps accurate at any SNR."""
    left, singular, right = np.linalg.svd(H * np.sqrt(q)[..., None, :], full_matrices=False)
    return np.asarray((left * (singular / (1 + singular**2))[..., None, :]) @ right)


def _sinr(gains: Array) -> Array:
    """For the powers gains[i, j] that receiver i hears from sender j."""
    return np.asarray(gains.diagonal() / (1 + (gains * (1 - np.eye(len(gains)))).sum(axis=1)))


def _dual_powers(heard: Array, powers: Array) -> Array:
    """The powers that give the reversed links the same SINRs, with the same total.

    `heard[i, j]` is the amplitude at receiver i from sender j, who spends `powers[j]`.
    """
    gains, dual = squared(heard), np.zeros(len(powers))
    used = (_sinr(gains) > 0) & (powers > 0)
    if used.any():
        crosstalk = (gains * (1 - np.eye(len(gains))))[np.ix_(used, used)]
        # In units of each sender's power, the system is diagonally dominant.
        system = np.diag(1 + crosstalk.sum(axis=1)) * (1 + 1e-15) - crosstalk.T
        dual[used] = np.abs(np.linalg.solve(system, powers[used]))
        dual *= powers.sum() / dual.sum()
    return dual


def _downlink(H: Array, q: Array) -> Array:
    """The beams that reach the rates of the uplink powers q."""
    filters = _filters(H, q) * H.any(axis=1, keepdims=True) * (q > 0)
    directions = np.nan_to_num(filters / np.linalg.norm(filters, axis=0), posinf=0, neginf=0)
    return np.asarray(directions * np.sqrt(_dual_powers(directions.conj().T @ H * np.sqrt(q), q)))
