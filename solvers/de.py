"""Differential evolution, from SciPy."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from beamcompare.options import Array

from ._swarms.search import REACH, Cost, rival


class _Interrupted(Exception):
    pass


@rival("de")
def de(cost: Cost, size: int, population: int | None, rng: np.random.Generator) -> None:
    """Differential evolution (SciPy's best/1/bin, 40 members), without its gradient polish."""
    start = rng.standard_normal((max(5, population or 40), size)) * np.sqrt(0.5)
    settings = {"maxiter": 10**9, "tol": 0, "atol": 1e-9, "polish": False}
    raised: list[Exception] = []

    def watched(z: Array) -> Any:
        try:
            return cost(z)
        except Exception as error:
            raised.append(error)
            raise _Interrupted from None

    # SciPy would replace some of the cost's exceptions by advice on its own options.
    with suppress(_Interrupted):
        differential_evolution(watched, [(-REACH, REACH)] * size, init=start, rng=rng, **settings)
    if raised:
        raise raised[0]
