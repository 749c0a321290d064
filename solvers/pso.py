"""Particle swarm optimisation, from NiaPy."""

import numpy as np

from ._swarms.niapy import algorithms, gaussian_start, run_niapy
from ._swarms.search import REACH, Cost, rival


@rival("pso")
def pso(cost: Cost, size: int, population: int | None, rng: np.random.Generator) -> None:
    """Particle swarm (NiaPy, 40 particles, Clerc and Kennedy's constriction coefficients)."""
    seed = int(rng.integers(2**32))
    swarm = algorithms.ParticleSwarmAlgorithm(
        population or 40,
        c1=1.49618,
        c2=1.49618,
        w=0.7298,
        min_velocity=-REACH,  # NiaPy's own limit of 1.5 would be a box in all but name
        max_velocity=REACH,
        seed=seed,
        initialization_function=gaussian_start,
    )
    run_niapy(swarm, cost, size)
