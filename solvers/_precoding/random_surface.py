"""A surface that is set at random, as the closed-form baselines have it."""

import numpy as np

from beamcompare import Problem, Unsupported
from beamcompare.compilers.scaling.space import SearchSpace
from beamcompare.options import Point
from beamcompare.structure.downlink import downlink_of
from beamcompare.structure.once import objection
from beamcompare.structure.tables.queries import Surface, grid_bits, surface
from beamcompare.structure.tables.recognition import normal_form

from .._starting.closed_form import random_raw

_CONTINUOUS_BITS = 30


def random_surface(problem: Problem, rng: np.random.Generator) -> Point:
    """Values for the variables in the channels: random phases, or else any point of their set."""
    link = downlink_of(problem)
    names = {v.name for reception in link.receptions for v in reception.rows.variables}
    if not names:
        return {}
    if len(names) == len(link.core.variables):
        raise Unsupported("has no beams to choose once the channels are set")
    if objection(_passive_surface, problem):
        space = SearchSpace(link.core)
        return {k: x for k, x in space.point(random_raw(space, rng)).items() if k in names}
    found = _passive_surface(problem)
    levels = 2 ** (grid_bits(normal_form(problem), found.theta) or _CONTINUOUS_BITS)
    phases = 2 * np.pi * rng.integers(levels, size=found.theta.shape) / levels
    return {found.theta.name: found.radius * np.exp(1j * phases)}


def _passive_surface(problem: Problem) -> Surface:
    if not (tables := normal_form(problem)).passive:
        raise Unsupported("the surface has limits beyond those on its moduli")
    return surface(tables)
