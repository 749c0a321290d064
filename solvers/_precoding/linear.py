"""Closed-form directions with the best powers for them: the baselines of every paper.

The directions always come from `Streams.directions`. Only the powers have two routes: one for a
sum rate under budgets, however it is written, and one for any other problem in tables.
"""

from collections.abc import Callable

import numpy as np

from beamcompare import Problem, Solution, Unsupported
from beamcompare.compilers.convex.allocation import allocate, best_rate_powers
from beamcompare.compilers.scaling.bases import beam_powers
from beamcompare.options import Array, Point
from beamcompare.structure.budgeted_rate import BudgetedRate, User, budgeted_rate_of, slots_of
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.downlink import downlink_of
from beamcompare.structure.once import objection
from beamcompare.structure.tables.queries import users_of
from beamcompare.structure.tables.recognition import normal_form, tables_of
from beamcompare.structure.utility import sum_rate_of

from .random_surface import random_surface
from .streams import Rule, Streams


def accepts(rule: Rule) -> Callable[[Problem], object]:
    return lambda problem: _require(_with_surface_set(problem, np.random.default_rng(0))[0], rule)


def linear(declared: Problem, rng: np.random.Generator, rule: Rule) -> Solution:
    """Beams along the directions of `rule`, with the best powers, and any surface at random."""
    problem, surface = _with_surface_set(declared, rng)
    _require(problem, rule)
    is_sum_rate = not objection(budgeted_rate_of, problem)
    powered = _with_sum_rate_powers if is_sum_rate else _with_powers_from_tables
    point, notes = powered(problem, rule), ["random phases"] if surface else []
    if point is None:
        notes.append("no powers meet the constraints along these directions")
    return Solution(point and point | surface, message="; ".join(notes))


def _with_surface_set(problem: Problem, rng: np.random.Generator) -> tuple[Problem, Point]:
    surface = random_surface(problem, rng)
    return core_of(problem).problem.fixed(**surface) if surface else problem, surface


def _require(problem: Problem, rule: Rule) -> None:
    """The best powers are known for a sum rate under budgets, and for any problem in tables."""
    link = downlink_of(problem)
    if reason := objection(budgeted_rate_of, problem):
        if tables_of(problem) is None and not objection(sum_rate_of, problem):
            raise Unsupported(reason)
        _require_tables(problem, rule)
        users = users_of(normal_form(problem)).link
        antennas, streams = users.beams.rows, users.beams.columns
    else:
        antennas, streams = len(link.mask), sum(len(r.wanted) for r in link.receptions)
    if rule == "zf" and streams > antennas:
        raise Unsupported(f"needs at least as many antennas as streams: {antennas} for {streams}")


def _require_tables(problem: Problem, rule: Rule) -> None:
    tables = normal_form(problem)
    link = users_of(tables).link
    if tables.cascades:
        raise Unsupported("has no rule for a surface that the users do not hear")
    for variable in tables.variables:
        if variable not in {link.beams, link.jamming}:
            raise Unsupported(
                f"has no rule for the variable {variable.name}, which no user decodes"
            )
    beams = link.beams.columns  # a lone beam has nothing to avoid, so all rules agree on it
    if rule != "mrt" and beams > 1 and sorted(link.groups) != list(range(beams)):
        raise Unsupported("needs one beam for each user, and one user for each beam")


def _with_sum_rate_powers(problem: Problem, rule: Rule) -> Point | None:
    """The beams of `rule`, with powers for a sum rate under budgets, from `best_rate_powers`."""
    rate = budgeted_rate_of(problem)
    equal = np.full(rate.mask.shape[1], rate.total / rate.mask.shape[1])
    directions, modes = Streams.serving(rate.users, rate.mask).directions(rule, equal)
    W = directions * np.sqrt(equal)
    weights, signal, interference = _sinr_gains(rate, W, modes)
    parts = [(signal, np.zeros(len(weights))), (interference, np.ones(len(weights)))]
    loads, limits = rate.budgets @ np.abs(W) ** 2, np.ones(len(rate.budgets))
    shares = best_rate_powers(weights, parts, loads, -limits, np.zeros(len(limits), bool))
    return None if shares is None else slots_of(problem).point(W * np.sqrt(shares))


def _sinr_gains(rate: BudgetedRate, W: Array, modes: Array) -> tuple[Array, Array, Array]:
    """The weight of each SINR, and what each beam adds to its signal and to its interference.

    A user with several antennas has one SINR for each stream, behind the receive filter of its
    mode. It may do better by decoding them together.
    """
    sinrs: list[tuple[float, User]] = []
    for weight, user in zip(rate.weights, rate.users, strict=True):
        filtered = [User(modes[:, [k]].conj().T, (k,)) for k in user.streams]
        sinrs += [(weight, each) for each in ([user] if user.has_one_sinr else filtered)]
    heard = np.array([np.sum(np.abs(user.rows @ W) ** 2, axis=0) for _, user in sinrs])
    wanted = np.zeros(heard.shape, bool)
    for k, (_, user) in enumerate(sinrs):
        wanted[k, user.streams] = True
    return np.array([weight for weight, _ in sinrs]), heard * wanted, heard * ~wanted


def _with_powers_from_tables(problem: Problem, rule: Rule) -> Point | None:
    """The beams of `rule`, with powers for any objective and constraints, from `allocate`.

    Users who share a beam count as one covariance. Jamming goes where no user hears it.
    """
    tables = normal_form(problem)
    link, powers = users_of(tables).link, beam_powers(tables)
    channels, W = link.at_unit_noise(), link.beams
    rows, beam_of_row = channels.factors.conj().T, link.groups[channels.owner]
    users = [User(rows[beam_of_row == k], (k,), True) for k in np.unique(link.groups).tolist()]
    streams = Streams.serving(users, np.ones((W.rows, W.columns), bool))
    beams, H = streams.directions(rule, powers[W])
    directions = {W.name: beams * np.sqrt(powers[W])}
    if link.jamming:
        unheard = np.linalg.svd(H).U[:, min(H.shape) :]
        directions[link.jamming.name] = unheard @ unheard.conj().T * powers[link.jamming] / len(H)
    return allocate(tables, directions)
