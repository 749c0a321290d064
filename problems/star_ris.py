"""A surface that transmits and reflects at once."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from beamcompare import Problem, Variable, cascade, maximize, norm, power, problem, sinr, sum_rate
from beamcompare.options import Array, Positive

from ._parts import beams, per_antenna
from ._rates import flags
from ._scenarios import SURFACE_NOISE_W, surface


@problem("star-ris", scenario=partial(surface, elements=8), axes={"behind": ("user",)})
def star_ris(
    H: Array,
    g: Array,
    Hd: Array | None = None,
    power_w: Positive = 1e-6,
    noise_w: ArrayLike = SURFACE_NOISE_W,
    weights: ArrayLike = 1.0,
    behind: ArrayLike | None = None,
    antenna_power_w: ArrayLike | None = None,
) -> Problem:
    """Largest weighted sum rate through a surface that splits its energy between two sides.

    theta[0] reflects, and theta[1] transmits to the users `behind`: by default, every second one.
    """
    far = np.arange(g.shape[1]) % 2 == 1 if behind is None else flags(behind, "behind")
    theta = Variable("theta", (2, len(g)))
    users = cascade(np.hstack([H, H]), theta.reshape(-1), np.vstack([g * ~far, g * far]), Hd)
    W = beams(users)
    return Problem(
        maximize(sum_rate(sinr(users, W, noise_w), weights)),
        antenna=per_antenna(antenna_power_w, W),
        budget=power(W) <= power_w,
        splitting=norm(theta, axis=0) == 1,
    )
