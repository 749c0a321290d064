"""Antenna selection: a binary variable that multiplies the antennas, or limits their powers."""

from dataclasses import replace

import numpy as np

from ....errors import Unsupported
from ....spec.arrays import Array
from ....spec.atoms import MatMul, Multiply, Norm, Reshape, Square
from ....spec.constraints import FLIPPED, Constraint
from ....spec.expression import Constant, Expression
from ....spec.operators import shaped, square
from ....spec.problem import Objective, Problem
from ....spec.variables import Variable
from ....structure.tables.algebra import Quadratic, Table
from ....structure.tables.form import Limit, NormalForm
from .beams import DRAWN, Switches, structure_of, with_divisor
from .match import UNKNOWN, Match, coefficients, dense, named, require_at_most, total_power


def selection(core: Problem) -> Match:
    s, W = (pick(core.variables, key=lambda v: v.binary) for pick in (max, min))
    if len(core.variables) != 2 or W.is_real or W.ndim > 2 or s.size != W.rows:
        raise Unsupported(
            "needs one array of beams, and a binary variable with an entry per antenna"
        )
    assert s.bounds is not None
    if s.bounds[0].any() or not s.bounds[1].all():
        raise Unsupported("cannot handle antennas that are held on or off")
    require_at_most(s.size, "antennas to select from")
    constraints = {name: _squared(c, s) for name, c in core.constraints.items()}
    problem = Problem.of(Objective(core.objective, core.sense), constraints, core.variables)
    # With s as a power |y|^2, whatever is linear in it has a normal form.
    y = Variable(s.name, s.size)
    as_power: dict[Expression, Expression] = {s: shaped(Square(y), s.shape)}
    if gated := bool(_gates(problem, s, W, W)):
        sent = Variable(f"{W.name}_sent", W.shape)
        apart = problem.substituted(_gates(problem, s, W, sent)).substituted(as_power)
        _require_only_costs(with_divisor(apart), W)
        problem = problem.substituted(_gates(problem, s, W, W))
    form = with_divisor(problem.substituted(as_power))

    count, silenced = s.size, np.full((W.rows, W.columns), gated)
    limits, caps, dropped = {}, [], []
    for name, limit in form.constraints.items():
        if name == DRAWN or not limit.rows.terms_in(y):
            limits[name] = limit
        elif per_antenna := total_power(limit.rows, y):
            count = min(count, int(-limit.rows.constant[0] / per_antenna + 1e-9))
        elif limit.rows.terms_in(W):
            limits[name], held = _when_on(limit, W, y)
            silenced |= held
            caps.append(name)
        else:
            dropped.append(name)
    if not silenced.all() or count < 1:
        raise Unsupported(f"needs {s.name} to switch whole antennas off, and to leave one on")
    found = structure_of(replace(form, constraints=limits), Switches(s, count, tuple(caps)))
    return replace(found, dropped=named(dropped) + found.dropped)


def _squared(constraint: Constraint, s: Variable) -> Constraint:
    """norm(x) <= c s as its square, since s^2 = s."""
    left, sense, right = constraint.left, constraint.sense, constraint.right
    if isinstance(right, Norm):
        left, sense, right = right, FLIPPED[sense], left
    if not (isinstance(left, Norm) and sense == "<=" and right.variables == (s,)):
        return constraint
    c = coefficients(right, s).reshape(s.size, -1)
    if c.min() < 0 or np.count_nonzero(c, axis=0).max() > 1:
        raise Unsupported(UNKNOWN)
    return Constraint(square(left), "<=", shaped(c.T**2 @ shaped(s, (s.size,)), right.shape))


def _gates(
    problem: Problem, s: Variable, W: Variable, sent: Variable
) -> dict[Expression, Expression]:
    """The products of s and W, each written with `sent` for diag(s) W."""
    swaps: dict[Expression, Expression] = {}
    for atom in problem.tape.atoms:
        if not isinstance(atom, Multiply | MatMul):
            continue
        for gate, x in (atom.args, atom.args[::-1])[: 2 if isinstance(atom, Multiply) else 1]:
            if gate.variables != (s,) or (x.args[0] if isinstance(x, Reshape) else x) is not W:
                continue
            c, unit = coefficients(gate, s), np.eye(s.size)
            if x.shape[0] != s.size or x.ndim > 2:
                raise Unsupported(UNKNOWN)
            if isinstance(atom, MatMul) and np.array_equal(c, c.sum(axis=0) * unit[:, None]):
                swaps[atom] = atom.rebuilt(Constant(c.sum(axis=0)), shaped(sent, x.shape))
            by_rows = isinstance(atom, Multiply) and atom.shape == x.shape and len(c[0]) == s.size
            if by_rows and (c.reshape(s.size, s.size, -1) == unit[..., None]).all():
                swaps[atom] = shaped(sent, x.shape)
    return swaps


def _require_only_costs(form: NormalForm, W: Variable) -> None:
    """Where W stands without s, it must only cost power; then diag(s) W is no worse."""
    loose = [form.rows[np.flatnonzero(form.equalities)]]
    loose += form.objective_parts if form.sense == "max" else ()
    terms = [term for part in (form.rows, *form.objective_parts) for term in part.terms_in(W)]
    if any(part.terms_in(W) for part in loose) or any(
        term.table.receivers is not None or term.weights.min() < 0 for term in terms
    ):
        raise Unsupported(f"needs every receiver to hear {W.name} through the selection")


def _when_on(limit: Limit, W: Variable, y: Variable) -> tuple[Limit, Array]:
    """For rows (power of antenna m) <= c s_m: the rows at s = 1, and the entries that they hold."""
    rows = limit.rows
    powers, switches = dense(rows, Table(None, W), Table(None, y))
    own = switches < 0
    if (
        limit.sense == "=="
        or rows.constant.any()
        or switches.max() > 0
        or (own.sum(axis=1) != 1).any()
        or powers.min() < 0
        or (powers * ~own).any()
    ):
        raise Unsupported("needs each antenna's power to be limited by its own switch")
    when_on = Quadratic(np.zeros(len(rows)), tuple(rows.terms_in(W)))
    return Limit(when_on, "<=", -switches.sum(axis=(1, 2))), np.asarray(powers.any(axis=0))
