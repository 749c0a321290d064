"""Weighted sum-rate maximisation for users with several antennas."""

from typing import Any

from numpy.typing import ArrayLike

from beamcompare import InputError, Problem, Variable, maximize, phases, power, problem
from beamcompare.options import Array, Count, Positive

from ._parts import per_antenna
from ._rates import FROM_SURFACE, TO_USERS, beams_shape, total_rate
from ._scenarios import several_antennas


@problem(
    "mimo-sum-rate",
    scenario=several_antennas,
    axes={"H": TO_USERS[1], "G": ("antenna", "element"), "g": FROM_SURFACE[1]},
)
def mimo_sum_rate(
    H: Array | None = None,
    G: Array | None = None,
    g: Array | None = None,
    power_w: Positive = 10.0,
    noise_w: ArrayLike = 1.0,
    weights: ArrayLike = 1.0,
    streams: Count | None = None,
    bits: Count | None = None,
    antenna_power_w: ArrayLike | None = None,
) -> Problem:
    """Largest weighted sum rate for users with several antennas and streams.

    With a surface, user i has the channel H[i] + G diag(theta) g[i].
    """
    users: Any = H
    reflection = None
    if G is not None and g is not None:
        theta = Variable("theta", G.shape[1])
        users, reflection = (G * theta) @ g, phases(theta, bits)
        users = users if H is None else H + users
    elif H is None or G is not None or g is not None or bits:
        raise InputError(
            "give H, or a surface by both G and g, or all three; bits needs a surface."
        )
    W = Variable("W", beams_shape(users, streams))
    return Problem(
        maximize(total_rate(users, W, noise_w, weights)),
        antenna=per_antenna(antenna_power_w, W),
        budget=power(W) <= power_w,
        reflection=reflection,
    )
