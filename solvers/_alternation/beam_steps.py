"""The beam step of alternating optimisation: the best beams for a fixed surface."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from beamcompare import Covariance, Unsupported
from beamcompare.bounds.uplink import solve_vectors
from beamcompare.compilers.convex.lifting import Lifting
from beamcompare.options import Array, Point
from beamcompare.spec.channels import Cascade
from beamcompare.structure.budgeted_rate import BudgetedRate, User
from beamcompare.structure.once import objection
from beamcompare.structure.tables.algebra import Quadratic, SumRate
from beamcompare.structure.tables.form import NormalForm
from beamcompare.structure.tables.queries import Surface, users_of, with_surface_set
from beamcompare.verifier.best import standing
from beamcompare.verifier.lagrangian import Multipliers

from .._precoding.energy_beam import best_beam, power_transfer_of
from .._precoding.minorants import under_a_total
from .._precoding.weighted_mmse import regularised_start, weighted_mmse
from ..duality import power_under_targets
from ..sdr import sdr


@dataclass(frozen=True, eq=False)
class Step:
    """A feasible `point`, its `cost` (signed to be minimised), and the Lagrangian there.

    The Lagrangian is a weighted sum of rows. Its slope in theta is that of the best cost.
    """

    point: Point
    cost: float
    lagrangian: list[tuple[Quadratic, Array]]
    warm: Array | None = None
    rank: int | None = None

    def slope(self, theta_name: str) -> Array:
        """d cost / d Re theta + j d cost / d Im theta."""
        theta = self.point[theta_name]
        total = np.zeros(len(theta), complex)
        for quadratic, weights in self.lagrangian:
            for term in quadratic.terms:
                cascade, variable = term.table.receivers, term.table.variable
                if isinstance(cascade, Cascade):
                    h, C = cascade.at(theta).factors, term.combined(weights)
                    x = self.point[variable.name].reshape(variable.rows, -1)
                    pull = x @ ((h if isinstance(variable, Covariance) else x.conj().T @ h) * C.T)
                    total += 2 * np.sum(
                        (cascade.incoming.conj().T @ pull) * cascade.g.conj(), axis=1
                    )
        return total


BeamStep = Callable[[Array, Step | None], Step | None]


def beam_step(
    problem: NormalForm, surface: Surface, rng: np.random.Generator, reference: bool
) -> tuple[str, BeamStep]:
    """The fastest step that fits the structure, and its name. `reference` forces CVXPY's SDP."""
    probe = with_surface_set(problem, surface, surface.radius)
    if isinstance(problem.objective, SumRate):
        return "wmmse", _by_wmmse(problem, surface, under_a_total(probe.problem))
    if not (reference or objection(power_under_targets, probe.problem)):
        return "duality", _by_duality(problem, surface)
    if not (reference or objection(power_transfer_of, problem.problem)):
        return "eigenvector", _by_eigenvector(problem)
    Lifting.accepts(probe)
    return "sdr", _by_relaxation(problem, surface, rng, reference)


def _by_duality(problem: NormalForm, surface: Surface) -> BeamStep:
    users = users_of(problem)
    link, cascade = users.link, problem.cascades[0]
    rows = problem.constraints[str(users.name)].rows

    def step(theta: Array, last: Step | None) -> Step | None:
        assert users.targets is not None
        H = cascade.at(theta).factors / np.sqrt(link.noise)
        uplink = solve_vectors(H, users.targets, last.warm if last else None, steps=200)
        if uplink.W is None:
            return None
        point = {link.beams.name: uplink.W, surface.theta.name: theta}
        return Step(point, uplink.history[-1], [(rows, uplink.q)], uplink.q)

    return step


def _by_eigenvector(problem: NormalForm) -> BeamStep:
    transfer = power_transfer_of(problem.problem)

    def step(theta: Array, last: Step | None) -> Step:
        w, amplitudes = best_beam(transfer, theta)
        W = w * (np.arange(transfer.beams.columns) == 0)
        point = {transfer.beams.name: W, transfer.surface.theta.name: theta}
        cost = -float(np.sum(np.abs(amplitudes) ** 2))
        return Step(point, cost, [(problem.objective_parts[0], -np.ones(1))])

    return step


def _by_wmmse(problem: NormalForm, surface: Surface, probe: BudgetedRate) -> BeamStep:
    (top, bottom), link = problem.objective_parts, users_of(problem).link
    if not isinstance(cascade := link.receivers, Cascade):
        raise Unsupported("the users are not behind the surface")
    assert isinstance(problem.objective, SumRate)
    weights = problem.objective.weights / np.log(2)  # of rates in nats

    def step(theta: Array, last: Step | None) -> Step:
        rows = (cascade.at(theta).factors / np.sqrt(link.noise)).conj().T
        users = [User(row[None], (k,)) for row, k in zip(rows, link.groups.tolist(), strict=True)]
        rate = replace(probe, users=users, weights=weights)
        warm = regularised_start(rate) if last is None or last.warm is None else last.warm
        W, rates = weighted_mmse(rate, warm, 50, 1e-7)
        point = {link.beams.name: W, surface.theta.name: theta}
        signal, rest = top.at(point), bottom.at(point)
        share = weights / (signal + rest)
        return Step(point, -rates[-1], [(top, -share), (bottom, share * signal / rest)], W)

    return step


def _by_relaxation(
    problem: NormalForm, surface: Surface, rng: np.random.Generator, reference: bool
) -> BeamStep:
    rows = [c.rows for name, c in problem.constraints.items() if name != surface.name]

    def step(theta: Array, last: Step | None) -> Step | None:
        fixed = with_surface_set(problem, surface, theta).problem
        solved = sdr(fixed, rng, backend="clarabel" if reference else "auto", samples=50)
        y = solved.certificate
        if solved.point is None or not isinstance(y, Multipliers):
            return None
        violation, cost = standing(fixed, solved.point)
        if violation:
            return None
        point = solved.point | {surface.theta.name: theta}
        pieces = np.split(y.rows, np.cumsum([len(part) for part in rows])[:-1])
        lagrangian = list(zip(rows, pieces, strict=True))
        if y.ratios is None:
            lagrangian.append((problem.objective_parts[0], np.array([problem.sign])))
        else:
            top, bottom = problem.objective_parts
            lagrangian += [(top, -y.ratios), (bottom, y.level * y.ratios)]
            per_level = y.ratios @ bottom.at(point)
            lagrangian = [(part, weights / per_level) for part, weights in lagrangian]
        return Step(point, cost, lagrangian, rank=solved.rank)

    return step
