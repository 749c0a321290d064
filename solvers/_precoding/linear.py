"""Closed-form directions with the best powers for them: the baselines of every paper."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from beamcompare import (
    Problem,
    Solution,
    Unsupported,
    Variable,
    antenna_power,
    maximize,
    sinr,
    sum_rate,
)
from beamcompare.compilers.convex.allocation import allocate
from beamcompare.compilers.scaling.bases import beam_powers
from beamcompare.compilers.scaling.space import SearchSpace
from beamcompare.options import Array, Point
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.downlink import downlink_of
from beamcompare.structure.tables.queries import (
    grid_bits,
    surface,
    users_of,
    with_surface_set,
)
from beamcompare.structure.tables.recognition import normal_form, tables_of
from beamcompare.structure.tables.users import Link

from .._starting.closed_form import random_raw
from .mimo import MimoRate
from .streams import Rule


def served(declared: Problem) -> Link:
    """The link of a problem whose only unknowns are its beams, a jammer and a surface."""
    problem = normal_form(declared)
    link = users_of(problem).link
    theta = surface(problem).theta if problem.cascades else None
    for variable in set(problem.variables) - {link.beams, link.jamming, theta}:
        raise Unsupported(f"has no rule for the variable {variable.name}")
    return link


def one_beam_each(problem: Problem) -> Link:
    link = served(problem)
    if not link.unicast:
        raise Unsupported("needs one beam per user")
    return link


def representatives(link: Link) -> Array:
    """One channel per beam at unit noise: the strongest direction of the users who decode it."""
    channels = link.at_unit_noise()
    F = channels.factors
    H = np.zeros((channels.antennas, link.beams.columns), complex)
    for j in np.unique(link.groups):
        axes, singular, _ = np.linalg.svd(
            F[:, link.groups[channels.owner] == j], full_matrices=False
        )
        H[:, j] = axes[:, 0] * singular[0]
    return H


def regularised(H: Array, powers: Array) -> Array:
    """(I + sum_j p_j h_j h_j^H)^-1 H, at unit noise."""
    return np.linalg.solve(np.eye(len(H)) + (H * powers) @ H.conj().T, H)


def with_powers(directions: Array, powers: Array | float) -> Array:
    norms = np.linalg.norm(directions, axis=0)
    return np.asarray(directions * np.sqrt(powers) / np.where(norms > 0, norms, 1))


_RULES: dict[Rule, Callable[[Array, Array], Array]] = {
    # Channels of equal length keep a weak user from being lost to the pseudo-inverse's cut-off.
    "zf": lambda H, _: np.linalg.pinv(with_powers(H, 1.0)).conj().T,
    "rzf": regularised,
    "mrt": lambda H, _: H,
}


def accepts(rule: Rule) -> Callable[[Problem], object]:
    return lambda problem: _prepared(problem, np.random.default_rng(0), rule)


def linear(declared: Problem, rng: np.random.Generator, rule: Rule) -> Solution:
    """Beams along the directions of `rule`, with the best powers, and any surface at random."""
    problem, fixed = _prepared(declared, rng, rule)
    if isinstance(problem, MimoRate):
        found = _by_streams(problem, rule)
    else:
        found = _by_tables(problem, rng, _RULES[rule])
    if not fixed:
        return found
    message = "; ".join(filter(None, ["random phases", found.message]))
    return replace(found, point=found.point and {**found.point, **fixed}, message=message)


def _prepared(
    problem: Problem, rng: np.random.Generator, rule: Rule
) -> tuple[Problem | MimoRate, Point]:
    """The problem as tables or as streams, and the surface that was set to get there."""
    try:
        _require_tables(problem, rule)
        return problem, {}
    except Unsupported as refusal:
        try:
            return _with_channels_set(problem, rng, rule)
        except Unsupported:
            if tables_of(problem) is None:
                raise
            raise refusal from None


def _require_tables(problem: Problem, rule: Rule) -> None:
    W = (served if rule == "mrt" else one_beam_each)(problem).beams
    if rule == "zf" and W.columns > W.rows:
        raise Unsupported("needs at least as many antennas as users")


def _with_channels_set(
    problem: Problem, rng: np.random.Generator, rule: Rule
) -> tuple[Problem | MimoRate, Point]:
    link, fixed = downlink_of(problem), {}
    surfaces = {v.name for r in link.receptions for v in r.rows.variables}
    if surfaces and len(surfaces) < len(problem.variables):
        space = SearchSpace(core_of(problem).problem)
        fixed = {k: x for k, x in space.point(random_raw(space, rng)).items() if k in surfaces}
        problem = problem.fixed(**fixed)
        if tables_of(problem):
            _require_tables(problem, rule)
            return problem, fixed
    rate = MimoRate.of(problem)
    antennas, streams = rate.slots.mask.shape
    if rule == "zf" and streams > antennas:
        raise Unsupported("needs at least as many antennas as streams")
    return rate, fixed


def _by_streams(rate: MimoRate, rule: Rule) -> Solution:
    """The powers are the best for a fixed receive filter per stream, which a user may better."""
    directions, modes = rate.directions(rule)
    W, weights = Variable("W", modes.shape), np.zeros(modes.shape[1])
    for user, weight in zip(rate.streams.messages, rate.weights, strict=True):
        weights[user.streams] = weight
    streams = Problem(
        maximize(sum_rate(sinr(modes, W, 1.0), weights)),
        budgets=antenna_power(W) @ rate.budgets.T <= 1,
    )
    point = allocate(normal_form(streams), {"W": directions})
    return Solution(rate.slots.point(point["W"] if point else directions))


def _by_tables(
    declared: Problem, rng: np.random.Generator, rule: Callable[[Array, Array], Array]
) -> Solution:
    """Point the beams along `rule(H, powers)`, and any jamming where the users hear none of it."""
    problem, fixed, notes = normal_form(declared), {}, []
    if problem.cascades:
        found = surface(problem)
        levels = 2 ** (grid_bits(problem, found.theta) or 30)
        theta = found.radius * np.exp(
            2j * np.pi * rng.integers(levels, size=found.theta.shape) / levels
        )
        problem, fixed = with_surface_set(problem, found, theta), {found.theta.name: theta}
        notes.append("random phases")
    link, powers = served(problem.problem), beam_powers(problem)
    H = representatives(link)
    directions = {link.beams.name: with_powers(rule(H, powers[link.beams]), powers[link.beams])}
    if link.jamming:
        unheard = np.linalg.svd(H).U[:, min(H.shape) :]
        directions[link.jamming.name] = unheard @ unheard.conj().T * powers[link.jamming] / len(H)
    point = allocate(problem, directions)
    if point is None:
        notes.append("no powers meet the constraints along these directions")
    return Solution(point and point | fixed, message="; ".join(notes))
