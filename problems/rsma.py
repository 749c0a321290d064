"""One-layer rate splitting."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from beamcompare import Problem, Variable, power, problem, rate, sinr
from beamcompare.options import Array, Positive

from ._parts import beams, per_antenna
from ._rates import Goal, best, floors
from ._scenarios import known_channels


@problem("rsma", scenario=partial(known_channels, antennas=2, users=2))
def rsma(
    H: Array,
    power_w: Positive = 10.0,
    noise_w: ArrayLike = 1.0,
    objective: Goal = "max-min",
    weights: ArrayLike = 1.0,
    min_rate: ArrayLike = 0.0,
    antenna_power_w: ArrayLike | None = None,
) -> Problem:
    """Largest smallest or summed rate when all users decode and cancel a common stream first."""
    antennas, users = H.shape
    W, wc = beams(H), Variable("wc", antennas)
    share = Variable("share", users, real=True, bounds=(0, None))
    rates = rate(sinr(H, W, noise_w)) + share
    return Problem(
        best(rates, objective, weights),
        common=share.sum() <= rate(sinr(H, wc, noise_w, groups=np.zeros(users), jamming=W)),
        floor=floors(rates, min_rate),
        antenna=per_antenna(antenna_power_w, W, wc),
        budget=power(W, wc) <= power_w,
    )
