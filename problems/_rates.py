"""Pieces that the declarations of rates share."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from beamcompare import InputError, maximize, mimo_rate, minimum, sinr, sum_rate

Goal = Literal["max-min", "sum-rate"]

# Channels to users with one antenna each, or with several.
TO_USERS = [("antenna", "user"), ("user", "antenna", "receive_antenna")]
FROM_SURFACE = [("element", "user"), ("user", "element", "receive_antenna")]


def beams_shape(channels: Any, streams: int | None) -> tuple[int, int]:
    """The shape of W: a column per stream, and by default as many as a user can receive."""
    users, antennas, receive = channels.shape if channels.ndim == 3 else (*channels.shape[::-1], 1)
    most = min(antennas, receive)
    if streams is not None and streams > most:
        raise InputError(
            f"streams must be at most {most}, the smaller of a link's two numbers of antennas."
        )
    return antennas, users * (streams or most)


def total_rate(channels: Any, W: Any, noise_w: ArrayLike, weights: ArrayLike) -> Any:
    """The weighted sum rate, over channels in either layout of `TO_USERS`."""
    if channels.ndim == 3 and channels.shape[2] > 1:
        return weighted(mimo_rate(channels, W, noise_w), weights).sum()
    columns = channels[:, :, 0].T if channels.ndim == 3 else channels
    return sum_rate(sinr(columns, W, noise_w), weights)


def weighted(rates: Any, weights: ArrayLike) -> Any:
    if np.min(weights) < 0 or not np.any(weights):
        raise InputError("weights must not be negative, and at least one must be positive.")
    return rates if np.all(np.equal(weights, 1)) else rates * weights


def best(rates: Any, objective: Goal, weights: ArrayLike) -> Any:
    """The objective of raising the smallest weighted rate, or their sum."""
    if objective == "sum-rate":
        return maximize(weighted(rates, weights).sum(), name="Sum rate")
    if np.min(weights) <= 0:
        raise InputError('weights must be positive, unless objective is "sum-rate".')
    return maximize(minimum(weighted(rates, weights)), name="Smallest rate")


def floors(rates: Any, min_rate: ArrayLike) -> Any:
    """The floors on the rates of the users who have one."""
    limits = np.broadcast_to(np.asarray(min_rate, float), rates.shape)
    if limits.min() < 0:
        raise InputError(f"min_rate must not be negative, but is {limits.min():g}.")
    if limits.all():
        return rates >= min_rate
    return rates[limits > 0] >= limits[limits > 0] if limits.any() else None


def flags(values: ArrayLike, key: str) -> Any:
    if not np.isin(values, (0, 1)).all():
        raise InputError(f"{key} must hold true or false (1 or 0) only.")
    return np.not_equal(values, 0)
