"""The alternating optimisation of Le and Yang, as printed."""

from typing import Annotated

import numpy as np

from beamcompare import Problem, Solution, Unsupported, clock, rayleigh, solver
from beamcompare.bounds.uplink import solve_vectors
from beamcompare.compilers.convex import backends
from beamcompare.compilers.convex.backends import BackendFailure, Sdp
from beamcompare.compilers.convex.ranks import significant_factors
from beamcompare.options import Array, Backend, Count, Range
from beamcompare.result import TRACE_OBJECTIVE
from beamcompare.spec.channels import Cascade
from beamcompare.structure.canonical.core import core_of
from beamcompare.structure.tables.queries import (
    Surface,
    surface,
    users_of,
    with_surface_set,
)
from beamcompare.structure.tables.recognition import normal_form
from beamcompare.structure.tables.users import Link

from ._restating import on_restated, takes_restated
from .duality import power_under_targets


def _structure(declared: Problem) -> tuple[Link, Cascade, Surface, Array]:
    found = surface(problem := normal_form(declared))
    targets = power_under_targets(with_surface_set(problem, found, found.radius).problem)[2]
    cascade = problem.cascades[0]
    if cascade.Hd.any():
        raise Unsupported("the printed method has no direct path")
    if found.constraint.sense == "==":
        raise Unsupported("the printed method needs |theta| <= 1, and the moduli are fixed")
    return users_of(problem).link, cascade, found, targets


@solver("ao-paper", accepts=takes_restated(_structure))
@on_restated
def ao_paper(
    problem: Problem,
    rng: np.random.Generator,
    rounds: Count = 10,
    samples: Annotated[int, Range(0, 10**6)] = 100,
    backend: Backend = "auto",
) -> Solution:
    """The paper's two SDPs in turn: least Tr F for the beams, then least Tr Theta for the surface.

    It starts from random phases. The paper leaves the rounding open, so the best of Theta's
    principal eigenvector and Gaussian draws is kept, each with its optimal beams.
    """
    started = clock()
    link, cascade, found, targets = _structure(problem)
    G = cascade.paths()[:, :, :-1] * found.radius / np.sqrt(link.noise)[:, None, None]
    unit = np.mean(targets / np.sum(np.abs(G) ** 2, axis=(1, 2)))  # of power
    G, users, count = G * np.sqrt(unit), len(G), G.shape[2]
    signs = 1 - np.diag(1 + 1 / targets)  # of beam j's power in user i's row
    backends.check_size(backend, [count], users + count)
    diagonal = backends.diagonal_rows(count)

    V = np.exp(2j * np.pi * rng.random((count, 1)))
    Theta, rank, note = V @ V.conj().T, 1, ""
    trace: list[tuple[float, ...]] = []
    try:
        for _ in range(rounds):
            R = G @ Theta @ G.conj().transpose(0, 2, 1)
            rows = [signs[:, j, None, None] * R for j in range(users)]
            F, beams = _least_trace(rows, np.ones(users), backend)
            power = float(core_of(problem).outer(unit * sum(np.trace(F_j).real for F_j in F)))
            trace.append((len(trace) + 1, clock() - started, power, 0.0))
            sinr_rows = G.conj().transpose(0, 2, 1) @ np.tensordot(signs, F, 1) @ G
            constants = np.r_[np.ones(users), -np.ones(count)]
            (Theta,), (V,) = _least_trace(
                [np.concatenate([sinr_rows, diagonal])], constants, backend
            )
            rank = max(factor.shape[1] for factor in (V, *beams))
    except BackendFailure as failure:
        note = f"stopped in round {len(trace)}: {failure}"

    rounding = clock()
    draws = V @ rayleigh(rng, V.shape[1], samples if V.shape[1] > 1 else 0)
    thetas = np.c_[V[:, 0], draws].T
    thetas /= np.abs(thetas).clip(1)
    uplinks = [solve_vectors((G @ theta).T, targets, steps=200) for theta in thetas]
    best = int(np.argmin([np.inf if each.W is None else each.q.sum() for each in uplinks]))
    W = uplinks[best].W
    theta = {found.theta.name: thetas[best] * found.radius}
    return Solution(
        None if W is None else {link.beams.name: W * np.sqrt(unit)} | theta,
        claimed=trace[-1][TRACE_OBJECTIVE] if trace else None,
        rank=rank,
        iterations=len(trace),
        trace=np.array(trace) if trace else None,
        round_s=clock() - rounding,
        message=note,
    )


def _least_trace(A: list[Array], c: Array, backend: str) -> tuple[list[Array], list[Array]]:
    """The matrices of least total trace under the rows A, c, and their significant factors."""
    sides = [block.shape[1] for block in A]
    sdp = Sdp([np.eye(side) for side in sides], A, c, np.zeros(len(c), bool))
    for name in backends.choose(backend, sides, len(c)):
        try:
            answer = backends.solve(sdp, name)
        except BackendFailure:
            continue
        if answer.X is not None:
            return answer.X, significant_factors(sdp, answer)
    raise BackendFailure("no back end solved the step")
