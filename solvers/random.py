"""Random search: the floor that any heuristic must beat."""

import numpy as np

from ._swarms.search import Cost, rival


@rival("random")
def random(cost: Cost, size: int, population: int | None, rng: np.random.Generator) -> None:
    """Independent Gaussian points, with the same repairs as every other heuristic."""
    while True:
        cost(rng.standard_normal((population or 100, size)) * np.sqrt(0.5))
