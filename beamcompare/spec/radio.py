"""The words of a declaration that speak of radio: powers, SINRs and rates."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .arrays import Array, finite, positive, reals
from .atoms import Gram, Grouped, Heard, LogDet, MatrixRatio, Real, Square, WorstPower, WorstRatio
from .channels import Channels, Uncertain, columns, covariances
from .definiteness import is_semidefinite
from .expression import Constant, Expression, Operand, Shape, as_expression, holds_expressions
from .functions import diag, flattened, log2
from .identities import as_real, is_hermitian
from .operators import padded, shaped
from .signals import is_covariance, signals_of
from .variables import Variable

AnyChannels = Operand | Channels | Uncertain


def antenna_power(*variables: Operand) -> Expression:
    """The power that each antenna sends, summed over the beams of `variables`: (M,), in W."""
    signals = signals_of(variables, "antenna_power()")
    return _summed([_antenna_power(x) for x in signals]).spelled(
        _call("antenna_power", signals), *signals
    )


def power(*variables: Operand) -> Expression:
    """The total power of `variables`: ||W||_F^2, or Tr(Z) for a covariance, in W."""
    signals = signals_of(variables, "power()")
    parts = [(_antenna_power(x) if is_covariance(x) else Square(x).folded()).sum() for x in signals]
    return _summed(parts).spelled(_call("power", signals), *signals)


def gram(*variables: Operand) -> Expression:
    """The transmit covariance: W W^H for beams, plus Z for each covariance."""
    signals = signals_of(variables)
    parts = [x if is_covariance(x) else Gram(columns(x)).folded() for x in signals]
    return _summed(parts).spelled(_call("gram", signals), *signals)


def received(
    channels: AnyChannels, *variables: Operand, beams: ArrayLike | None = None
) -> Expression:
    """The power at each receiver, sum_j |h^H w_j|^2, in W.

    `channels` is H (M, U), R (U, M, M), or an expression. `beams` picks columns; all by default.
    """
    signals = signals_of(variables, "received()")
    if looks_like_a_covariance(channels):
        warnings.warn(
            "received() reads this Hermitian matrix as one channel per column. For w^H A w, "
            "write received(covariances(A), w).",
            stacklevel=2,
        )
    receivers = _receivers(channels, signals[0])
    if isinstance(receivers, Uncertain):
        picked = [x if is_covariance(x) else _picked(columns(x), beams) for x in signals]
        sent = gram(*picked)
        heard: Expression = Real(WorstPower(*_ball(receivers, sent)), is_semidefinite(sent))
    else:
        heard = _summed([_picked(power_table(receivers, x), beams).sum(-1) for x in signals])
    template = _call("received", [channels, *signals], beams=beams)
    return heard.spelled(template, channels, *signals, *_given(beams))


def sinr(
    channels: AnyChannels,
    W: Operand,
    noise_w: Operand,
    *,
    groups: ArrayLike | Literal["every"] | None = None,
    jamming: Operand | None = None,
    interferers: ArrayLike | None = None,
) -> Expression:
    """SINR_i = |h_i^H w_i|^2 / (sum_{j != i} |h_i^H w_j|^2 + h_i^H Z h_i + noise_i).

    `groups[i]` names the column that receiver i decodes, where that is not column i. With
    "every", each receiver tries each column, as an eavesdropper does. `jamming` is Z, or further
    beams. `interferers[i, j]` is false where receiver i has cancelled beam j.
    """
    (W,) = signals_of([W])
    receivers = _receivers(channels, W)
    rows = receivers.nominal.H if isinstance(receivers, Uncertain) else receivers
    table = power_table(rows, W)
    count, beams = table.shape[-2:]
    listener, wanted = _decoding(groups, count, beams, W)
    others = (wanted[:, None] != np.arange(beams)) & _mask(interferers, count, beams)[listener]
    noise = _noise(noise_w, table.shape[:-1])
    jammers = [] if jamming is None else signals_of([jamming], "jamming")
    if isinstance(receivers, Uncertain):
        ratios = _worst_ratios(receivers, W, listener, wanted, others, jammers, noise)
    else:
        floor = _summed([noise, *(power_table(receivers, Z).sum(-1) for Z in jammers)])
        heard = table
        if len(listener) > count:
            heard, floor = table[..., listener, :], floor[..., listener]
        floor = (heard * others).sum(-1) + floor if others.any() else floor
        ratios = table[..., listener, wanted] / floor
    options = {"groups": groups, "jamming": jamming, "interferers": interferers}
    operands = (channels, W, noise_w)
    return ratios.spelled(_call("sinr", operands, **options), *operands, *_given(*options.values()))


def rate(ratios: Operand) -> Expression:
    """log2(1 + ratio), entry by entry, in bit/s/Hz."""
    ratios = flattened(ratios) if isinstance(ratios, list | tuple) else as_expression(ratios)
    return log2(1 + ratios).spelled("rate({})", ratios)


def sum_rate(ratios: Operand | Iterable[Operand], weights: ArrayLike = 1.0) -> Expression:
    """sum_i weights[i] log2(1 + SINR_i), in bit/s/Hz."""
    entries = flattened(ratios)
    if not entries.variables:
        raise InputError("sum_rate() takes ratios, such as sinr(H, W, noise_w).")
    values = reals(weights, "weights", entries.size)
    if values.min() < 0 or not values.any():
        raise InputError("weights must not be negative, and at least one must be positive.")
    if (values == 1).all():
        return rate(entries).sum().spelled("sum_rate({})", entries)
    return (rate(entries) * values).sum().spelled("sum_rate({}, {})", entries, values)


def mimo_rate(H: Operand, W: Operand, noise_w: Operand) -> Expression:
    """Each user's rate in bit/s/Hz, with the others' streams as noise: (U,).

    User i receives H[i]^H x, for H (U, M, R), and owns d consecutive columns of W (M, U d).
    `noise_w` is a power, one per user, or the covariances (U, R, R) of noise and jamming.
    """
    (X,) = signals_of([W])
    channels = padded(columns(as_expression(H, "the channel array")), 3)
    users, antennas, listening = channels.shape[-3:]
    covariance, X = is_covariance(X), columns(X)
    if channels.ndim > 3 or X.ndim > 2 or X.shape[0] != antennas or X.shape[1] % users:
        raise InputError(
            f"mismatched shapes: mimo_rate takes H (users, antennas, receive antennas) and W "
            f"(antennas, users * streams), not {channels.shape} and {X.shape}."
        )
    if covariance and users > 1:
        raise InputError("mimo_rate takes a covariance for one user only; give each user beams.")
    noise = as_expression(noise_w, "the noise power noise_w")
    white = noise.ndim < 2 or noise.shape[-2:] != (listening, listening)
    noise = shaped(_noise(noise_w, (users,)), (users, 1, 1)) if white else _noise_matrices(noise)
    heard = channels.H @ X
    if covariance and not white:
        raise InputError("mimo_rate takes beams, not a covariance, where the noise is a matrix.")
    if users == 1 and white:
        ratio = (heard @ channels if covariance else Gram(heard).folded()) / noise
    else:
        owner = np.arange(X.shape[1]) // (X.shape[1] // users) == np.arange(users)[:, None]
        own = np.flatnonzero(np.broadcast_to(owner[:, None], heard.shape))
        signal = shaped(heard, (heard.size,))[own.reshape(users, listening, -1)]
        rest = Gram(heard * ~owner[:, None]).folded() + (
            noise * np.eye(listening) if white else noise
        )
        ratio = MatrixRatio(signal, rest).folded()
    hermitian = white or is_hermitian(noise)
    nonnegative = noise.low >= 0 if white else is_semidefinite(noise)
    nonnegative &= not covariance or is_semidefinite(X)
    nats = Real(LogDet(ratio, 1, hermitian), nonnegative).folded()
    return (nats / math.log(2)).spelled("mimo_rate({}, {}, {})", H, W, noise_w)


def looks_like_a_covariance(channels: object) -> bool:
    """Whether `channels` is one Hermitian matrix, other than the identity."""
    if not (isinstance(channels, np.ndarray) and channels.dtype.kind in "iufc"):
        return False
    square = channels.ndim == 2 and channels.shape[0] == channels.shape[1] > 1
    if not square or np.array_equal(channels, np.eye(len(channels))):
        return False
    return bool(np.abs(channels - channels.conj().T).max() < 1e-6 * np.abs(channels).max())


def _given(*options: object) -> list[object]:
    return [option for option in options if option is not None]


def _call(word: str, operands: Sequence[object], **options: object) -> str:
    named = [f"{name}={{}}" for name, value in options.items() if value is not None]
    return f"{word}({', '.join(['{}'] * len(operands) + named)})"


def _summed(parts: list[Expression]) -> Expression:
    return sum(parts[1:], parts[0])


def _antenna_power(x: Expression) -> Expression:
    if is_covariance(x):
        powers, axis = Real(diag(x), nonnegative=is_semidefinite(x)).folded(), x.ndim - 2
    else:
        powers, axis = padded(Square(x).folded(), 1), max(0, x.ndim - 2)
    return powers.sum(tuple(k for k in range(powers.ndim) if k != axis))


def _receivers(channels: AnyChannels, beams: Expression) -> Expression | Channels | Uncertain:
    """The rows h^H of channel vectors; covariances and uncertain channels as they are."""
    if isinstance(channels, Channels | Uncertain):
        return channels
    H = as_expression(channels, "the channel array")
    if isinstance(H, Constant) and H.ndim > 2 >= beams.ndim:
        return covariances(H.array)
    return columns(H).H


def power_table(receivers: Expression | Channels, x: Expression) -> Expression:
    """P[r, j], the power that receiver r has from column j of x. A covariance is one column."""
    rows = Constant(receivers.factors.conj().T) if isinstance(receivers, Channels) else receivers
    if rows.shape[-1] != columns(x).shape[-2]:
        name = x.name if isinstance(x, Variable) else "the signal"
        raise InputError(
            f"mismatched shapes: the channels have {rows.shape[-1]} antennas but {name} has "
            f"{columns(x).shape[-2]} rows. Channels are columns: (antennas, users)."
        )
    if not is_covariance(x):
        table = Square(rows @ columns(x)).folded()
    elif is_semidefinite(x):
        table = Heard(padded(rows, x.ndim), padded(x, rows.ndim)).folded()
    else:  # such as a difference of covariances, whose powers may be negative
        table = ((rows @ x) * rows.conj()).sum(-1).real[..., None]
    if isinstance(receivers, Channels) and not receivers.instantaneous:
        return Grouped(table, receivers.owner).folded()
    return table


def _picked(table: Expression, beams: ArrayLike | None) -> Expression:
    return table if beams is None else table[..., _indices(beams, "beams", table.shape[-1])]


def _indices(values: ArrayLike, name: str, beams: int, size: int | None = None) -> Array:
    index = reals(values, name, size)
    if not np.isin(index, np.arange(beams)).all():
        raise InputError(f"{name} must hold beam numbers from 0 to {beams - 1}.")
    return index.astype(int)


def _decoding(groups: Any, count: int, beams: int, W: Expression) -> tuple[Array, Array]:
    """For each SINR, the receiver and the beam that it decodes."""
    if isinstance(groups, str) and groups == "every":
        return np.divmod(np.arange(count * beams), beams)
    if groups is not None:
        return np.arange(count), _indices(groups, "groups", beams, count)
    if count != beams:
        name = f" in {W.name}" if isinstance(W, Variable) else ""
        raise InputError(
            f"mismatched shapes: {count} receivers but {beams} beams{name}. "
            "Give each receiver a beam, or pass groups."
        )
    return np.arange(count), np.arange(count)


def _mask(interferers: ArrayLike | None, count: int, beams: int) -> Array:
    if interferers is None:
        return np.ones((count, beams), bool)
    mask = finite(interferers, "interferers")
    if mask.shape != (count, beams) or not np.isin(mask, (0, 1)).all():
        raise InputError(f"interferers must be true or false, of shape {(count, beams)}.")
    return np.asarray(mask != 0)


def _noise(noise_w: Any, shape: Shape) -> Expression:
    """The noise power, for SINRs of `shape`. It has the receivers in its last axis."""
    name, count = "the noise power noise_w", shape[-1]
    if holds_expressions(noise_w):
        noise = flattened(noise_w) if isinstance(noise_w, list | tuple) else noise_w
        noise = as_real(noise, name)
        return noise if noise.shape[-1:] == (count,) else noise * np.ones(count)
    values = finite(noise_w, name)
    is_list = values.size == max(values.shape, default=1)
    per_link = values.ndim == len(shape) > 1 and values.shape == (*shape[:-1], 1)
    if per_link or (not is_list and values.shape[-1] in (1, count)):
        values = positive(values.ravel(), name).reshape(values.shape)
        return Constant(values * np.ones(count))
    if len(shape) > 1 and values.ndim > 2 and values.shape[-1] != values.size:
        raise InputError(
            f"{name} has shape {values.shape}, and the SINRs {shape}. Give it one value per "
            f"receiver, ({count},), or one per link, {(*shape[:-1], 1)}."
        )
    return Constant(positive(values, name, count))


def _noise_matrices(noise: Expression) -> Expression:
    """The covariances (U, R, R) of the noise. Those that are numbers are checked."""
    if isinstance(noise, Constant):
        covariances(noise.array, "noise_w")
    return padded(noise, 3)


def _ball(receivers: Uncertain, *matrices: Expression, listener: Any = slice(None)) -> Any:
    """The arguments of a `WorstCase`, up to its matrices."""
    if any(Q.shape[-1] != receivers.nominal.shape[0] or Q.ndim > 3 for Q in matrices):
        raise InputError("mismatched shapes: uncertain channels take beams (antennas, beams).")
    h = receivers.nominal.T[listener]
    return receivers.radius[listener], 0, h, *(padded(Q, 3) for Q in matrices)


def _worst_ratios(
    receivers: Uncertain,
    W: Expression,
    listener: Array,
    wanted: Array,
    others: Array,
    jammers: list[Expression],
    noise: Expression,
) -> Expression:
    if W.ndim > 2:
        raise InputError("uncertain channels take beams (antennas, beams), with no third axis.")
    if not all(is_semidefinite(Z) for Z in (W, *jammers) if is_covariance(Z)):
        raise InputError(
            "on uncertain channels, a covariance must be positive semidefinite by its form. Write "
            "no difference, and give a variable that scales it bounds=(0, None)."
        )
    if is_covariance(W):
        signal, rest = W, W * 0
    else:
        signal = Gram(columns(W).T[wanted, :, None]).folded()
        rest = Gram(columns(W) * others[:, None, :]).folded()
    rest = _summed([rest, *map(gram, jammers)])
    return WorstRatio(*_ball(receivers, signal, rest, listener=listener), noise[listener])
