"""Where the local methods start."""

from itertools import product

import numpy as np

from beamcompare import Covariance, PenaltyForm, Problem, rayleigh
from beamcompare.options import Point

from .._descent.candidates import standing
from .closed_form import closed_form_points
from .domain import defined
from .nominal import aimed
from .surfaces import tuned_points

_FAINT = 1e-3  # the amplitude of a beam that is switched off; at zero it could never come back
_SWITCHES = 32


def structured_points(problem: Problem, rng: np.random.Generator, count: int) -> list[Point]:
    """Zero forcing and its kin, to all users and to the best subsets, for up to half the starts."""
    points = tuned_points(problem, rng, count // 4)
    return (points + closed_form_points(problem, rng))[: count // 2] if count > 1 else []


def starting_points(form: PenaltyForm, rng: np.random.Generator, count: int) -> list[Point]:
    """`count` points: structured ones, and random ones for the rest."""
    points = [shaken(form, point, rng) for point in structured_points(form.problem, rng, count)]
    guesses = rng.standard_normal((count - len(points), form.size)) * np.sqrt(0.5)
    return _with_slopes(form.problem, points + [form.point(z) for z in guesses])


def continued(form: PenaltyForm, point: Point, rng: np.random.Generator) -> Point:
    """The start for a given `point`. A feasible one is only shaken, so that it is polished."""
    start = shaken(form, point, rng)
    return _with_slopes(form.problem, [start])[0] if standing(form.problem, point)[0] else start


def _with_slopes(problem: Problem, points: list[Point]) -> list[Point]:
    """`points`, moved from where the problem is flat or has no value."""
    return [defined(problem, point) for point in aimed(problem, points)]


def shaken(form: PenaltyForm, point: Point, rng: np.random.Generator) -> Point:
    """`point`, moved a little: a beam that is exactly zero has no gradient."""
    z = form.encode(point)
    return form.point(z + 1e-6 * np.abs(z).max() * rng.standard_normal(form.size))


def switched(problem: Problem, point: Point, rng: np.random.Generator) -> list[Point]:
    """`point` with one beam switched off, or on, or one in place of another.

    A sum of rates has a local optimum for each set of users served, and no gradient leads from one
    to the next. The entries of a vector count as beams: they may be the powers of separate links.
    """
    moves: list[tuple[str, tuple[int, ...]]] = []
    swaps: list[tuple[str, tuple[int, ...]]] = []
    powers = {}
    for variable in (v for v in problem.variables if v.name in problem.blocks[0]):
        x = np.atleast_2d(point[variable.name].squeeze())
        if x.shape[-1] > 1 and not variable.binary and not isinstance(variable, Covariance):
            power = powers[variable.name] = np.sum(np.abs(x.reshape(-1, x.shape[-1])) ** 2, axis=0)
            on = power > 1e-3 * power.max()
            moves += [(variable.name, (j,)) for j in range(len(on))]
            swaps += [
                (variable.name, pair)
                for pair in product(np.flatnonzero(on).tolist(), np.flatnonzero(~on).tolist())
            ]
    found = []
    for name, beams in [*moves, *(swaps[k] for k in rng.permutation(len(swaps)))][:_SWITCHES]:
        power = powers[name]
        x = point[name].reshape(-1, len(power)).copy()
        for j in beams:
            fresh = rayleigh(rng, len(x)) if np.iscomplexobj(x) else np.ones(len(x))
            on = power[j] > 1e-3 * power.max()
            x[:, j] = _FAINT * x[:, j] if on else fresh * np.sqrt(power.max() / len(x))
        found.append(point | {name: x.reshape(point[name].shape)})
    return found
