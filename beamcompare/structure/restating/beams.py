"""What is sent, as beams: the columns of one complex matrix."""

from functools import partial

import numpy as np

from ...spec.arrays import Point
from ...spec.atoms import MatMul, Power, Square
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.graph import entries_of, rewrite
from ...spec.operators import shaped
from ...spec.problem import Problem
from ...spec.radio import gram
from ...spec.variables import Covariance, Variable
from ..convexity.relaxation import relaxed
from ..downlink import downlink_of
from ..entries import entries_in
from ..once import objection
from .change import Change, by_substitution, listed


def with_real_amplitudes_as_powers(problem: Problem) -> Change | None:
    """p = x^2 for real amplitudes x >= 0 that stand only as squares, if it is not convex in x."""
    for x in (v for v in problem.variables if v.is_real and not v.binary and v.mask is None):
        squares = [
            atom
            for atom in problem.tape.atoms
            if isinstance(atom, Square) and (picked := entries_of(atom.args[0])) and picked[0] is x
        ]
        if not (squares and x.bounds and x.low >= 0):
            continue
        p = Variable(x.name, x.shape, real=True, bounds=(x.bounds[0] ** 2, x.bounds[1] ** 2))
        changed = problem.substituted(
            {atom: rewrite([atom.args[0]], {x: p})[0] for atom in squares}
        )
        if not any(x in output.variables for output in changed.outputs) and objection(
            relaxed, problem
        ):
            described = f"{x.name} stands for its square"
            return Change(changed.substituted({x: p}), partial(_with_root, x), described)
    return None


def _with_root(x: Variable, point: Point) -> Point:
    assert x.bounds is not None
    return point | {x.name: np.clip(np.sqrt(np.maximum(point[x.name], 0)), *x.bounds)}


def with_powers_as_amplitudes(problem: Problem) -> Change | None:
    """p = |x|^2 for real powers p that interfere, so that each link has a beam of one antenna."""
    if not (powers := [v for v in problem.variables if v.is_real and v.low >= 0 and not v.binary]):
        return None
    entries, values = entries_in(problem), dict[Variable, Expression]()
    for atom in problem.tape.atoms:
        if atom.is_real and atom.curvature is None:
            above, below = (
                {node for node, *_ in entries.by_node(side.ids)}
                for side in entries.fractions(entries.sums(atom))
            )
            if any(p in above for p in powers) and any(p in below for p in powers):
                values |= {p: p for p in powers if p in above | below}
    limits: dict[str, Constraint] = {}
    for p in values:
        assert p.bounds is not None
        squares = Square(Variable(p.name, (1, p.size)))
        values[p], (low, high) = shaped(squares, p.shape), (end.reshape(1, -1) for end in p.bounds)
        for sense, end, own in ((">=", low, low > 0), ("<=", high, np.isfinite(high))):
            if own.any():
                left, right = (squares, end) if own.all() else (squares[own], end[own])
                limits[f"{p.name} {sense} its bound"] = Constraint(left, sense, Constant(right))
    if not values or any(p.bounds and p.bounds[1].min() <= 0 for p in values):
        return None
    change = by_substitution(problem, values, limits, f"{listed(values)} are the powers of links")
    return None if objection(downlink_of, change.problem) else change


def with_covariances_as_beams(problem: Problem) -> Change | None:
    """Q = V V^H for covariances that carry the users' streams, unless the problem is convex."""
    covariances = [v for v in problem.variables if isinstance(v, Covariance)]
    if not (covariances and objection(downlink_of, problem) and objection(relaxed, problem)):
        return None
    values: dict[Variable, Expression] = {Q: gram(Variable(Q.name, Q.shape)) for Q in covariances}
    change = by_substitution(problem, values, {}, f"{listed(values)} are made of beams")
    return None if objection(downlink_of, change.problem) else change


def with_beams_in_one_matrix(problem: Problem) -> Change | None:
    """Beams that are separate variables or rows, as the columns of one, in their users' order."""
    signals = [v for v in problem.variables if not (v.is_real or isinstance(v, Covariance))]
    if not signals or _is_one_table(problem) or objection(downlink_of, problem):
        return None
    link = downlink_of(problem)
    users = [r for k, r in enumerate(link.receptions) if k not in link.leaks]
    order = list(dict.fromkeys(stream for user in users for stream in user.wanted))
    streams = set(range(link.mask.shape[1]))
    if len(order) < len(streams) or any(user.hears | set(user.wanted) != streams for user in users):
        return None
    beams, entries = link.beams[:, order], link.entries
    holders = list(entries.by_node(beams.ids))
    owners = {node: (own, at) for node, own, at in holders if isinstance(node, Variable)}
    if len(owners) < len(holders) or (beams.factors != 1).any() or not set(owners) <= set(signals):
        return None
    if any(not np.array_equal(np.sort(at), np.arange(v.size)) for v, (_, at) in owners.items()):
        return None
    first = next(iter(owners))
    in_order = np.array_equal(owners[first][1], np.arange(beams.ids.size))
    if in_order and first.ndim < 3 and first.rows == len(beams.ids):
        return None
    W, values = Variable(first.name, beams.ids.shape), dict[Variable, Expression]()
    for variable, (own, at) in owners.items():
        places = np.flatnonzero(own)[np.argsort(at)]
        values[variable] = shaped(W, (W.size,))[places.reshape(variable.shape)]
    return by_substitution(problem, values, {}, f"the beams in {listed(values)} are one matrix")


def _is_one_table(problem: Problem) -> bool:
    """Whether all SINRs are one array, on the columns of one variable, as `sinr` makes them."""
    atoms = problem.tape.atoms
    beams = {atom.args[1] for atom in atoms if isinstance(atom, MatMul) and not atom.is_real}
    divisions = sum(isinstance(atom, Power) for atom in atoms)
    return divisions == len(beams) == 1 and isinstance(beams.pop(), Variable)
