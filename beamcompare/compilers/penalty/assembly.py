"""Build the `Program` of a penalty form."""

import numpy as np

from ...spec.arrays import Array
from ...spec.channels import Cascade
from ...structure.tables.algebra import Minimum, Modulus, Ratio, SumRate, stack
from ...structure.tables.form import NormalForm
from .flattening import Beam, WeightedSquares, Workspace
from .kernels.program import CAP, MINIMUM, QUADRATIC, SUM_RATE, Program
from .repairs import Repairs, find_repairs
from .steering import find_steering


def assemble(
    problem: NormalForm, beams: list[Beam], *, repair: bool, si_units: bool, steered: bool
) -> Program:
    """The program for unknowns laid out as `beams`. Without `repair`, every row is kept."""
    size, rows = beams[-1].stop, problem.rows
    workspace = Workspace(beams, size + 2)  # the two spare entries hold a level and its gradient
    head, head_constants = _objective(problem, workspace)
    body = workspace.squares(rows)
    modulus, grids, units = _row_facts(problem)
    repairs = Repairs(np.full(len(rows), CAP), np.flatnonzero(grids).tolist())
    if repair:
        repairs = find_repairs(problem, beams, body)
    kept = np.setdiff1d(np.arange(len(rows)), repairs.balls[: repairs.disjoint])
    count = len(head_constants) // 2

    # Number the beams so that the allocated ones come first.
    order = np.array([*repairs.allocated, *sorted({*range(len(beams))} - {*repairs.allocated})])
    number = np.argsort(order)
    owners = np.where(repairs.owners >= 0, number[repairs.owners.clip(0)], repairs.owners)[kept]

    tail = body[np.isin(body.rows, kept)]
    entries = _joined(
        head.rows, 2 * (count + np.searchsorted(kept, tail.rows)) + (tail.weights < 0)
    )
    keys = entries * len(beams) + number[_joined(head.beams, tail.beams)]
    by_key = np.argsort(keys, kind="stable")
    unique, starts = np.unique(keys[by_key], return_index=True)
    segments = _columns(*np.divmod(unique, len(beams)), starts, np.append(starts, len(keys))[1:])

    place = np.full(len(rows), -1)
    place[repairs.balls] = np.arange(len(repairs.balls))
    inside = body[place[body.rows] >= 0]
    inside = inside[np.argsort(place[inside.rows], kind="stable")]
    edges = len(keys) + np.searchsorted(place[inside.rows], np.arange(len(repairs.balls) + 1))
    balls = _columns(edges[:-1], edges[1:], problem.equalities[repairs.balls], grids[repairs.balls])

    objective = problem.objective
    rates = objective.weights / np.log(2) if isinstance(objective, SumRate) else np.ones(count)
    c, allocated = rows.constant[kept], len(repairs.allocated)
    roles = _columns(owners, problem.equalities[kept], modulus[kept])
    steering = find_steering(problem, beams if steered else [], workspace)
    return Program(
        maps=_table(workspace.maps, 5),
        matrix=workspace.matrix(),
        products=_table(workspace.products, 4),
        segments=_table(segments, 4),
        balls=_table(balls, 4),
        entries=_joined(_joined(head.index, tail.index)[by_key], inside.index).astype(np.uint32),
        weight=np.abs(_joined(_joined(head.weights, tail.weights)[by_key], inside.weights)),
        constant=_joined(head_constants, _columns(c.clip(0), (-c).clip(0)).ravel()),
        roles=np.ascontiguousarray(np.vstack([[(CAP, 0, 0)] * count, roles]), np.int64),
        factors=_joined(rates, units[kept] if si_units else np.ones(len(kept))),
        beams=_table([(beams[b].start, beams[b].stop, b in repairs.scaled) for b in order], 3),
        steering=steering.table,
        strengths=steering.strengths,
        size=size,
        kind={Minimum: MINIMUM, SumRate: SUM_RATE}.get(type(objective), QUADRATIC),
        sign=problem.sign,
        objective_rows=count,
        disjoint_balls=repairs.disjoint,
        allocated=allocated,
        floors=repairs.floors,
        rescaled=bool(repairs.scaled),
        v=np.zeros(workspace.size),
        parts=np.zeros(len(segments)),
        q=np.zeros(2 * (count + len(kept))),
        p=np.ones(len(beams)),
        system=np.zeros((count + len(kept) + allocated, allocated + 2)),
        vectors=steering.vectors,
    )


def _joined(*parts: Array) -> Array:
    """`np.r_`, without the overhead that shows in a solve of milliseconds."""
    return np.concatenate(parts)


def _columns(*parts: Array) -> Array:
    return np.array(parts).T


def _table(rows: object, width: int) -> Array:
    return np.ascontiguousarray(np.array(rows, np.uint32).reshape(-1, width))


def _objective(problem: NormalForm, workspace: Workspace) -> tuple[WeightedSquares, Array]:
    """The objective's squares, with entries of q for their rows, and those entries' constants."""
    parts = problem.objective_parts
    found, count = workspace.squares(stack(parts)), len(parts[0])
    if len(parts) == 1:
        constant = parts[0].constant[0]
        entries, constants = (found.weights < 0).astype(int), np.array([constant, 0.0])
    else:
        entries = 2 * (found.rows % count) + found.rows // count
        constants = _columns(parts[0].constant, parts[1].constant).ravel()
    return WeightedSquares(entries, found.beams, found.index, found.weights), constants


def _row_facts(problem: NormalForm) -> tuple[Array, Array, Array]:
    """Per row: whether it limits a modulus, its number of phases, and its unit in the paper.

    The paper writes each constraint in watts, except that it divides SINRs through a surface by
    the noise, and compares moduli rather than their squares.
    """
    facts = [np.zeros((0, 3))]
    for constraint in problem.constraints.values():
        expression, unit = constraint.expression, np.abs(constraint.limit)
        if isinstance(expression, Ratio):
            tables = [term.table for term in expression.numerator.terms]
            if not any(isinstance(table.receivers, Cascade) for table in tables):
                unit = unit * expression.denominator.constant
        phases = 2**constraint.bits if constraint.bits else 0
        columns = np.broadcast_arrays(isinstance(expression, Modulus), phases, unit + (unit == 0))
        facts.append(np.column_stack(columns))
    modulus, grids, units = np.vstack(facts).T
    return modulus.astype(int), grids.astype(int), units
