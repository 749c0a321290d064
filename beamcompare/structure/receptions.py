"""One SINR, or one rate of several streams: who decodes what, over which interference."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..spec.arrays import Array
from ..spec.atoms import Add, Conjugate, Gram, LogDet, MatrixRatio, Multiply
from ..spec.expression import Constant, Expression
from ..spec.functions import hstack
from ..spec.graph import places
from ..spec.variables import Covariance
from .entries import ONE
from .signals import Listener, Powers, Signals
from .sparse import Sums

SAME = 1e-13  # weights that differ by no larger a share are equal, within every bound's margin


class ArrayPath(NamedTuple):
    """How a receiver hears one array of `antennas`: by a `listener` with a power `gain`, or not."""

    listener: Listener | None
    gain: float
    antennas: int


@dataclass(frozen=True, eq=False)
class Reception:
    """A receiver with the channel `rows` (R, M) decodes the streams `wanted`.

    Its rate is at most that under the constant `noise` (R, R) and the interference of the streams
    that it `hears` and of its `jammers`. The two are equal if it is `exact`; then, if it is also
    `statistical`, the rows are factors of its channel's covariance, and their powers add.
    `further` has the other terms of its noise, which are never negative. Receptions with the same
    `receiver` have the same rows.
    """

    receiver: int
    wanted: tuple[int, ...]
    hears: frozenset[int]
    noise: Array
    exact: bool
    further: dict[int, float]
    jammers: frozenset[Covariance]
    paths: Sequence[ArrayPath]

    @cached_property
    def rows(self) -> Expression:
        parts: list[Expression] = []
        for listener, gain, antennas in self.paths:
            rows = listener.rows if listener else Constant(np.zeros((len(self.noise), antennas)))
            parts.append(rows if gain in (0, 1) else rows * gain**0.5)
        return parts[0] if len(parts) == 1 else hstack(parts)

    @property
    def statistical(self) -> bool:
        return any(path.listener and path.listener.statistical for path in self.paths)


@dataclass(frozen=True, eq=False)
class Fraction:
    """An SINR as it stands: the `wanted` powers, over the `unwanted`, the `further` terms and the
    `noise` (R, R). It is `whole` if nothing below the line was left out.
    """

    wanted: Powers
    unwanted: Powers
    noise: Array
    further: dict[int, float] = field(default_factory=dict)
    whole: bool = True

    @cached_property
    def gain(self) -> float:
        """The weight of the signal."""
        return max(max(heard.values()) for heard in self.wanted.values())

    @cached_property
    def sinr_scale(self) -> float:
        """a / b, for the fraction a S / (b I + noise) = (a / b) S / (I + noise / b)."""
        others = [min(self.unwanted[k].values()) for k in self.wanted if k in self.unwanted]
        return self.gain / min(others, default=self.gain)

    def over(self, scale: float) -> "Fraction":
        wanted = {k: {beam: c / scale for beam, c in x.items()} for k, x in self.wanted.items()}
        return self if scale == 1 else replace(self, wanted=wanted)

    def equals(self, other: "Fraction") -> bool:
        """Whether it is known to equal another with the same `terms`."""
        return self.whole and bool(np.allclose(self._weights, other._weights, SAME, 0))

    @property
    def terms(self) -> tuple[object, ...]:
        """What it is made of, without the weights."""
        sides = [self.wanted, self.unwanted]
        signals = (tuple((k, *heard) for k, heard in side.items()) for side in sides)
        return *signals, tuple(self.further), self.whole, self.noise.shape

    @property
    def _weights(self) -> Array:
        parts = [*self.wanted.values(), *self.unwanted.values()]
        weights = [*(weight for part in parts for weight in part.values()), *self.further.values()]
        return np.asarray(np.r_[weights, self.noise.ravel()] / self.gain)


def fractions_of_sums(signals: Signals, tops: Sums, bottoms: Sums) -> list[Fraction | None]:
    """Each top / bottom, if it is powers of beams over a positive noise and terms that only add."""
    above = signals.powers(tops)
    # Beside a beam's signal, a bare |x|^2 is noise that an amplifier adds.
    bare = np.array([any(signals.listeners[k].bare for k in wanted) for wanted, _ in above])
    adds = np.ones(len(tops), bool)
    for side in (tops.merged(), bottoms.merged()):
        adds[side.rows[side.weights < 0]] = False
    fractions: list[Fraction | None] = []
    for is_sum, (wanted, rest), (unwanted, further) in zip(
        adds, above, signals.powers(bottoms, bare), strict=True
    ):
        noise = further.pop(ONE, 0.0)
        of_beams = all(isinstance(beam, int) for heard in wanted.values() for beam in heard)
        valid = is_sum and wanted and of_beams and not rest and noise > 0
        valid = valid and signals.entries.is_nonnegative(further)
        fractions.append(
            Fraction(wanted, unwanted, np.array([[noise]]), further) if valid else None
        )
    return fractions


def fraction_of_determinant(signals: Signals, node: LogDet, matrix: int) -> Fraction | None:
    """One entry of ln det(I + S^H N^-1 S), or of ln det(I + S S^H), with beams in the columns."""
    (X,) = node.args
    if node.shift != 1:
        return None
    if isinstance(X, MatrixRatio):
        own, rest = [(1.0, X.args[0])], _grams(X.args[1], node, matrix)
    elif (found := _grams(X, node, matrix)) and not found[0].any() and found[1]:
        own, rest = found[1], (np.eye(X.shape[-1]), [])
    else:
        return None
    wanted, whole = _signals(signals, own, node, matrix)
    if rest and not (whole or isinstance(X, MatrixRatio)) and len(own) == 1:
        # det(I + A A^H) = det(I + A^H A), so the beams may be in the rows.
        wanted, whole = _signals(signals, own, node, matrix, in_rows=True)
        rest = np.eye(own[0][1].shape[-1]), []
    if not (rest and wanted and whole and is_noise(rest[0])):
        return None
    unwanted, whole = _signals(signals, rest[1], node, matrix)
    return Fraction(wanted, unwanted, rest[0], whole=whole)


def _grams(
    X: Expression, node: LogDet, matrix: int
) -> tuple[Array, list[tuple[float, Expression]]] | None:
    """N and the pairs (c, A), if one matrix of X is N + the sum of c A A^H, with no c negative."""
    side = X.shape[-2:]
    noise, grams = np.zeros(side, complex), []
    pending = [X]
    while pending:
        term, c = pending.pop(), 1.0
        if isinstance(term, Add):
            pending += term.args[::-1]
            continue
        if isinstance(term, Constant):
            noise += np.broadcast_to(term.array, node.shape + side).reshape(-1, *side)[matrix]
            continue
        if isinstance(term, Multiply) and isinstance(scale := term.args[1], Constant):
            if not (scale.is_real and scale.shape[-2:] == (1, 1) and scale.low >= 0):
                return None
            term, c = term.args[0], np.broadcast_to(scale.array, (*node.shape, 1, 1)).flat[matrix]
        if not (isinstance(term, Gram) and term.shape[-2:] == side):
            return None
        grams += [(float(c), term.args[0])] * bool(c)
    return noise, grams


def _signals(
    signals: Signals,
    grams: list[tuple[float, Expression]],
    node: LogDet,
    matrix: int,
    in_rows: bool = False,
) -> tuple[Powers, bool]:
    """The weight of each column's signal, and whether every column but those of zeros is one."""
    weights, whole = Powers(), True
    for c, A in grams:
        at = places(A, node.shape + A.shape[-2:]).reshape(-1, *A.shape[-2:])[matrix]
        # Conjugating all of a lone A leaves the determinant as it is.
        lone = len(grams) == 1 and not isinstance(node.args[0], MatrixRatio)
        amplitudes = signals.entries.traced(A.args[0] if lone and isinstance(A, Conjugate) else A)
        for column in (amplitudes[each] for each in (at if in_rows else at.T)):
            if column.factors.any():
                if found := signals.column(column):
                    (listener, beam), gain = found
                    heard = weights.setdefault(listener, {})
                    heard[beam] = heard.get(beam, 0.0) + c * gain
                whole &= found is not None
    return weights, whole


def is_noise(N: Array) -> bool:
    """Whether N is Hermitian and positive definite, by more than rounding."""
    values = np.linalg.eigvalsh(N)
    hermitian = np.abs(N - N.conj().T).max() <= 1e-15 * values[-1]
    return bool(hermitian and values[0] > 1e-12 * values[-1])
