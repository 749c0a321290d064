"""CMA-ES, from pycma."""

import warnings

import numpy as np

from ._swarms.search import Cost, rival

with warnings.catch_warnings(action="ignore"):
    import cma


@rival("cma-es")
def cma_es(cost: Cost, size: int, population: int | None, rng: np.random.Generator) -> None:
    """Covariance matrix adaptation (pycma), restarted when it converges."""
    options = {
        "verbose": -9,
        "seed": np.nan,  # leaves NumPy's global generator alone
        "randn": lambda *shape: rng.standard_normal(shape),
        "tolfun": 1e-9,
        "signals_filename": "",
        "CMA_diagonal": size > 500,
    } | ({"popsize": population} if population else {})
    strategy = cma.CMAEvolutionStrategy(rng.standard_normal(size) * np.sqrt(0.5), 0.5, options)
    with warnings.catch_warnings(action="ignore"):
        while not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, cost(np.array(points)).tolist())
