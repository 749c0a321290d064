"""A beyond-diagonal surface, whose elements are connected in groups."""

from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from beamcompare import (
    InputError,
    Problem,
    Variable,
    cascade,
    maximize,
    phases,
    power,
    problem,
    unitary,
)
from beamcompare.options import Array, Count, Positive

from ._parts import per_antenna
from ._rates import FROM_SURFACE, TO_USERS, beams_shape, total_rate
from ._scenarios import SURFACE_NOISE_W, surface


@problem("bd-ris", scenario=partial(surface, elements=4), axes={"g": FROM_SURFACE, "Hd": TO_USERS})
def bd_ris(
    H: Array,
    g: Array,
    Hd: Array | None = None,
    power_w: Positive = 1e-6,
    noise_w: ArrayLike = SURFACE_NOISE_W,
    weights: ArrayLike = 1.0,
    group_size: Count | None = None,
    reciprocal: bool = True,
    streams: Count | None = None,
    antenna_power_w: ArrayLike | None = None,
) -> Problem:
    """Largest weighted sum rate through a lossless surface with connected elements.

    The channels are Hd + H Theta g. Theta has unitary blocks of `group_size`, or is one block.
    """
    antennas, elements = H.shape
    size = group_size or elements
    if elements % size:
        raise InputError(f"group_size must divide the number of elements, {elements}.")
    if Hd is not None and Hd.ndim != g.ndim:
        raise InputError("give both g and Hd with an axis of receive antennas, or neither.")
    users: Any
    if size == 1:
        Theta = Variable("Theta", elements)
        users = cascade(H, Theta, g, Hd) if g.ndim == 2 else (H * Theta) @ g
    elif size == elements:
        Theta = Variable("Theta", (size, size))
        users = H @ Theta @ g
    else:
        Theta = Variable("Theta", (elements // size, size, size))
        users = (Theta.T @ H.T.reshape(-1, size, antennas)).reshape(elements, antennas).T @ g
    if Hd is not None and (size, g.ndim) != (1, 2):
        users = Hd + users
    W = Variable("W", beams_shape(users, streams))
    return Problem(
        maximize(total_rate(users, W, noise_w, weights)),
        antenna=per_antenna(antenna_power_w, W),
        budget=power(W) <= power_w,
        reflection=phases(Theta) if size == 1 else unitary(Theta, symmetric=reciprocal),
    )
