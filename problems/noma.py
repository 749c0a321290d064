"""Non-orthogonal multiple access: successive cancellation in a given order."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from beamcompare import InputError, Problem, minimum, power, problem, rate, sinr, stack
from beamcompare.options import Array, Positive

from ._parts import beams, per_antenna, positive
from ._rates import Goal, best, floors
from ._scenarios import known_channels


@problem("noma", scenario=partial(known_channels, antennas=2, users=3), axes={"order": ("user",)})
def noma(
    H: Array,
    power_w: Positive = 10.0,
    noise_w: ArrayLike = 1.0,
    objective: Goal = "max-min",
    weights: ArrayLike = 1.0,
    min_rate: ArrayLike = 0.0,
    order: ArrayLike | None = None,
    antenna_power_w: ArrayLike | None = None,
) -> Problem:
    """Largest smallest or summed rate when each user cancels the streams before its own.

    `order` lists the users from the first decoded to the last; by default, the weakest first.
    """
    users = np.arange(H.shape[1])
    noise = np.broadcast_to(positive(noise_w, "noise_w"), users.shape)
    if order is None:
        order = np.argsort(np.linalg.norm(H, axis=0) ** 2 / noise, kind="stable")
    if not np.array_equal(np.sort(np.ravel(order)), users):
        raise InputError(f"order must list each user from 0 to {users[-1]} once.")
    turn = np.argsort(np.ravel(order))
    stream, listener = np.nonzero(turn[:, None] <= turn)
    W, later = beams(H), turn[stream, None] < turn
    decoded = rate(sinr(H[:, listener], W, noise[listener], groups=stream, interferers=later))
    rates = stack([minimum(decoded[stream == user]) for user in users])
    return Problem(
        best(rates, objective, weights),
        floor=floors(decoded, np.broadcast_to(min_rate, users.shape)[stream]),
        antenna=per_antenna(antenna_power_w, W),
        budget=power(W) <= power_w,
    )
