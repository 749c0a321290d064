"""Powers and SINRs at the worst channel in a ball, found exactly."""

import numpy as np

from ...errors import InputError
from ..arrays import Array
from ..expression import Expression
from .atom import Atom, Curvature, Interval, adjoint


class WorstCase(Atom):
    """A function of the channels x (..., K, M), each within `radius` (K,) of the first argument.

    It is the smallest value if `side` is -1, and the largest if it is 1. `Problem` sets the side.
    """

    def __init__(self, radius: Array, side: int, *args: Expression) -> None:
        self.radius, self.side = radius, side
        super().__init__(np.broadcast_shapes(args[0].shape[:-1], args[1].shape[:-2]), True, *args)

    def sided(self, side: int, *args: Expression) -> Expression:
        twin = type(self)(self.radius, side, *args)
        twin.spelling = self.spelling
        return twin.folded()

    def _require_side(self) -> None:
        if not self.side:
            raise InputError("an uncertain channel has a worst case only inside a Problem.")


class WorstPower(WorstCase):
    """x^H Q x, with the arguments h and Q."""

    @property
    def curvature(self) -> Curvature:  # type: ignore[override]
        if self.args[0].variables or not self.side:
            return None
        return "convex" if self.side > 0 else "concave"

    def channels(self, h: Array, Q: Array) -> Array:
        self._require_side()
        return lowest_in_ball(-self.side * Q, h, self.radius)

    def value(self, *args: Array) -> Array:
        return _form(args[1], self.channels(*args))

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        return _pull_form(which > 0, slope, args[1], self.channels(*args))


class WorstRatio(WorstCase):
    """x^H A x / (x^H B x + noise), with the arguments h, A, B and noise.

    A and B must be positive semidefinite. It has no value where the noise is negative.
    """

    def channels(
        self, h: Array, A: Array, B: Array, noise: Array, out: Array | None = None
    ) -> Array:
        """Dinkelbach's steps, each exact. One is enough from the atom's value `out`."""
        self._require_side()
        level = _form(A, h) / (_form(B, h) + noise) if out is None else out
        for _ in range(60):
            x = lowest_in_ball(-self.side * (A - level[..., None, None] * B), h, self.radius)
            before, level = level, _form(A, x) / (_form(B, x) + noise)
            if not (self.side * (level - before) > 1e-11 * np.abs(level)).any():
                break
        return x

    def value(self, *args: Array) -> Array:
        x, (_, A, B, noise) = self.channels(*args), args
        return np.where(noise >= 0, _form(A, x).clip(0) / (_form(B, x).clip(0) + noise), np.nan)

    def pull(self, which: int, slope: Array, out: Array, *args: Array) -> Array:
        h, A, B, noise = args
        x = self.channels(h, A, B, noise, out)
        share = slope / (_form(B, x) + noise) * (1 if which < 2 else -out)
        return (
            share if which == 3 else _pull_form(which > 0, share, A - out[..., None, None] * B, x)
        )

    def interval(self) -> Interval:
        return 0.0, np.inf


def _form(Q: Array, x: Array) -> Array:
    return np.asarray((x.conj() * (Q @ x[..., None])[..., 0]).real.sum(axis=-1))


def _pull_form(in_matrix: bool, slope: Array, Q: Array, x: Array) -> Array:
    """By Danskin's theorem, the slope is that of x^H Q x with the worst error held fixed."""
    if in_matrix:
        return np.asarray((slope[..., None] * x)[..., :, None] * x.conj()[..., None, :])
    return np.asarray(2 * slope[..., None] * (Q @ x[..., None])[..., 0])


def lowest_in_ball(Q: Array, h: Array, radius: Array) -> Array:
    """The x within `radius` of h that minimises x^H Q x: a trust-region problem.

    In Q's eigenvectors, x - h = -lambda h / (lambda + mu) for the least mu >= max(0, -lambda_min)
    that keeps it in the ball. Newton's method on 1 / |x - h| rises to that mu without passing it.
    """
    usable = np.isfinite(Q).all(axis=(-2, -1), keepdims=True)
    values, axes = np.linalg.eigh(np.where(usable, Q, 0))
    values = values / np.maximum(np.abs(values).max(axis=-1, keepdims=True), 1e-300)
    r = np.maximum(radius, 1e-30 * np.linalg.norm(h, axis=-1) + 1e-300)[..., None]
    push = -values * (adjoint(axes) @ h[..., None])[..., 0] / r
    size, floor = np.abs(push), np.minimum(values[..., :1], 0)
    gaps = values - floor
    shift = np.maximum((size - gaps).max(axis=-1, keepdims=True), 1e-100)
    for _ in range(100):
        parts = (size / (gaps + shift)) ** 2
        length = parts.sum(axis=-1, keepdims=True)
        if not (length > 1 + 1e-13).any():
            break
        rate = (parts / (gaps + shift)).sum(axis=-1, keepdims=True) + 1e-300
        shift = shift + (length * (np.sqrt(length) - 1) / rate).clip(0)
    step = push / (gaps + shift)
    # Where h has no part along a direction that curves down, the spare radius goes there.
    spare = np.where((floor < 0) & (shift <= 1e-100), (1 - length).clip(0), 0)
    step[..., :1] += np.sqrt(spare)
    step /= np.maximum(np.linalg.norm(step, axis=-1, keepdims=True), 1)
    return np.asarray(h + r * (axes @ step[..., None])[..., 0])
