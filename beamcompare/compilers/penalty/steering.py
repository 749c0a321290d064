"""Decide which receivers behind a surface each beam turns toward, and which it turns from."""

from typing import NamedTuple

import numpy as np

from ...spec.arrays import Array
from ...spec.channels import Cascade
from ...structure.tables.algebra import Utility
from ...structure.tables.form import NormalForm
from ...structure.tables.queries import grid_bits
from .flattening import Beam, Workspace
from .kernels.program import CHANNEL, LENGTH, SIGNAL, SPARE, WANTED, Program

_FAVOUR = 4.0  # what a wanted receiver's direction gains in amplitude, over an unheard one
_STRONGEST = 1e8  # suppression of interference, beyond which rounding would undo the inverse
_CHEAP = 2**12  # products in steering all beams: a few microseconds

Receiver = tuple[Cascade, int]


class Steering(NamedTuple):
    """The fields of a `Program` that `steer` reads."""

    table: Array
    strengths: Array
    vectors: Array


def find_steering(problem: NormalForm, beams: list[Beam], workspace: Workspace) -> Steering:
    """The steering of `beams`, whose channels are already laid out in `workspace`."""
    rows: list[tuple[int, int, int, bool]] = []
    strengths: list[float] = []
    for beam in (beam for beam in beams if not grid_bits(problem, beam.variable)):
        wanted, harm = _interests(problem, beam)
        found = [(*key, True, _FAVOUR) for key in wanted]
        for (cascade, i), weight in harm.items():
            power = weight * float(np.sum(beam.basis.lengths**2))
            found.append((cascade, i, False, min(power, _STRONGEST / cascade.gains[i])))
        for start in beam.starts:
            for cascade, i, wants, strength in found:
                rows.append((workspace.channel(cascade, i), start, beam.side, wants))
                strengths.append(strength)
    table = np.array(rows, np.uint32).reshape(-1, 4)
    most = np.bincount(table[:, SIGNAL]).max(initial=0)
    vectors = np.zeros((most + SPARE, table[:, LENGTH].max(initial=0)), complex)
    return Steering(table, np.array(strengths, float), vectors)


def worth_steering(problem: NormalForm) -> bool:
    """Discrete phases need it. Continuous ones only converge sooner, so there it must be cheap."""
    if any(grid_bits(problem, cascade.theta) for cascade in problem.cascades):
        return True
    return 0 < sum(cascade.count**3 * cascade.antennas for cascade in problem.cascades) <= _CHEAP


def _interests(problem: NormalForm, beam: Beam) -> tuple[list[Receiver], dict[Receiver, float]]:
    """Those who only gain from the beam; and for those it harms, 1 / the power that they bear."""
    if isinstance(problem.objective, Utility):
        ratio = problem.objective.ratio
        costs = [ratio.numerator * -1.0, ratio.denominator * (1 / ratio.denominator.constant)]
    else:
        costs = [problem.objective * problem.sign]
    wanted: dict[Receiver, None] = {}
    harm: dict[Receiver, float] = {}
    for part in (*costs, problem.rows):
        for term in part.terms_in(beam.variable):
            if not isinstance(cascade := term.table.receivers, Cascade):
                continue
            receivers, columns = np.divmod(term.cells, beam.variable.columns)
            mine = (columns == beam.column) & (cascade.gains[receivers] > 0)
            limits = np.abs(part.constant[term.rows[mine]])
            for i, weight, limit in zip(receivers[mine], term.weights[mine], limits, strict=True):
                if weight < 0:
                    wanted[cascade, i] = None
                elif weight > 0 and limit:
                    harm[cascade, i] = max(harm.get((cascade, i), 0.0), weight / limit)
    return list(wanted), {key: weight for key, weight in harm.items() if key not in wanted}


def unsteered(g: Program, z: Array) -> Array:
    """The unknowns that `steer` turns into z, given the channels that are in `g.v`."""
    z = z.copy()
    for start in np.unique(g.steering[:, SIGNAL]):
        mine = g.steering[:, SIGNAL] == start
        rows, side = g.steering[mine], int(g.steering[mine][0, LENGTH])
        H = np.array([g.v[h : h + 2 * side] for h in rows[:, CHANNEL]]).view(complex).T
        wants, strengths = rows[:, WANTED] > 0, g.strengths[mine]
        favour = wants * strengths / (np.sum(np.abs(H) ** 2, axis=0) + 1e-300)
        toward, away = (np.eye(side) + (H * a) @ H.conj().T for a in (favour, ~wants * strengths))
        w = z[start : start + 2 * side].view(complex)
        aimed = np.linalg.solve(toward, away @ w)
        w[:] = aimed * (np.linalg.norm(w) / (np.linalg.norm(aimed) or 1.0))
    return z
