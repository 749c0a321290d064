"""All that receivers have of one array's beams, as entries of one table: rows @ beams.

    H[:, k].conj() @ W[:, j] in a loop,  (H.conj() * W).sum(0),  W.H @ H   ->  (H^H W)[k, j]
    theta.conj() @ diag(g.conj()) @ G @ w + hd.conj() @ w                 ->  cascade(...)^H w
    H^H diag(s) W                                                         ->  H^H (s * W)

The same power then has the same name wherever it stands, so that a total less its own signal can
cancel. Each table is guessed from values at probes, and kept only once it is proved equal.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...limits import MAX_ARRAY_ENTRIES
from ...spec.arrays import Array, Point
from ...spec.atoms import (
    Arrangement,
    Atom,
    Gram,
    Grouped,
    LogDet,
    MatMul,
    MatrixRatio,
    Multiply,
    Power,
    Square,
)
from ...spec.constraints import is_modulus
from ...spec.expression import Constant, Expression
from ...spec.functions import concatenate, flattened
from ...spec.graph import Tape, entries_of, generic_points, ordered, rewrite
from ...spec.identities import is_zero
from ...spec.operators import shaped, unshaped
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from ..surfaces import Paths
from .rewriting import with_swaps

_MAX_TABLE = 2**18  # entries
_MAX_PROBED = MAX_ARRAY_ENTRIES // 8
_SAME = 2e-14  # rows that differ by no more than this share are one receiver's


def with_amplitudes_in_tables(problem: Problem) -> Problem:
    atoms = problem.tape.atoms
    grouped = {atom.args[0] for atom in atoms if isinstance(atom, Grouped)}
    matrices = ordered(*(atom for atom in atoms if isinstance(atom, LogDet)))
    holders: list[Atom] = [a for a in atoms if isinstance(a, Square) and a not in grouped]
    holders += [node for node in matrices if isinstance(node, Gram | MatrixRatio)]
    holders = [h for h in holders if not (h.args[0].is_real or entries_of(h.args[0]))]
    holders = [holder for holder in holders if not _is_sent(holder.args[0])]
    # Beams that pass a fixed stage, as in H^H (F W), stay so where their power is counted.
    counted = {holder.args[0] for holder in holders if isinstance(holder, Square)}
    holders = [
        h for h in holders if not (isinstance(y := h.args[0], MatMul) and y.args[1] in counted)
    ]
    swaps: dict[Expression, Expression] = {}
    for holder in holders:
        if isinstance(holder, Square) and (powers := _from_roots(holder.args[0])) is not None:
            swaps[holder] = powers
    holders = [holder for holder in holders if holder not in swaps]
    for found in _gathered(problem, list(dict.fromkeys(h.args[0] for h in holders))):
        for holder in (h for h in holders if h.args[0] in found.entries):
            y = holder.args[0]
            if isinstance(holder, Square):
                swaps[holder] = found.powers(y)
            else:
                swaps[holder] = holder.rebuilt(found.amplitudes(y), *holder.args[1:])
    return with_swaps(problem, swaps)


def _from_roots(y: Expression) -> Expression | None:
    """|y|^2 as gains times real powers p, if each entry of y is a number times one sqrt(p)."""
    roots = [n for n in ordered(y) if isinstance(n, Power) and n.exponent == 0.5]
    if len(roots) != 1 or (p := roots[0].args[0]).low < 0 or y.size * p.size > _MAX_PROBED:
        return None
    x = Variable("_root", p.size, real=True)
    (linear,) = rewrite([y], {roots[0]: shaped(x, p.shape)})
    if linear.variables != (x,) or not linear.affine:
        return None
    slopes = Tape(linear).run({x.name: np.eye(x.size)})[linear].reshape(x.size, *y.shape)
    source, factor = np.abs(slopes).argmax(axis=0), slopes.sum(axis=0)
    if not is_zero(linear - x[source] * factor):
        return None
    return shaped(p, (p.size,))[source] * Constant(np.abs(factor) ** 2)


@dataclass(frozen=True, eq=False)
class _Entries:
    """An array whose entries are `factors` times the table's at `places`, or the conjugates."""

    places: Array
    factors: Array
    conjugated: bool


class _Columns(NamedTuple):
    """The beam in which each entry of a node is linear, or in whose conjugate."""

    beams: Array
    conjugated: bool


class _Table:
    """The amplitudes of a `table`, and the `entries` of it that each written node is."""

    def __init__(self, table: Expression, entries: dict[Expression, _Entries]) -> None:
        self.table, self.entries, self._squares = table, entries, Square(table)

    def amplitudes(self, node: Expression) -> Expression:
        own = self.entries[node]
        y = _picked(self.table, own.places, own.factors)
        return y.conj() if own.conjugated else y

    def powers(self, node: Expression) -> Expression:
        own = self.entries[node]
        return _picked(self._squares, own.places, np.abs(own.factors) ** 2)


def _picked(table: Expression, places: Array, factors: Array) -> Expression:
    if np.array_equal(places.ravel(), np.arange(table.size)):
        picked = shaped(table, places.shape)
    else:
        picked = shaped(table, (table.size,))[places]
    return picked if (factors == 1).all() else picked * factors


def _is_table(y: Expression) -> bool:
    """Whether y is written as the radio words write it: several rows, times whole beams."""
    y = unshaped(y)
    if not isinstance(y, MatMul):
        return False
    rows, beams = y.args
    beams = unshaped(beams)
    gated = any(variable.is_real for variable in rows.variables)
    scaled = isinstance(beams, Multiply) and beams.curvature is None
    return (isinstance(beams, Variable) or _is_stage(beams) or scaled) and not gated


def _is_stage(node: Expression) -> bool:
    """Whether the node is F @ D, for two variables."""
    if not isinstance(node, MatMul) or node.is_real:
        return False
    return isinstance(node.args[0], Variable) and bool(entries_of(node.args[1]))


def _is_sent(y: Expression) -> bool:
    """Whether y is only entries of F @ D or of s * W, with no channel after it."""
    while isinstance(y, Arrangement) and len(y.args) == 1:
        y = y.args[0]
    return _is_stage(y) or (isinstance(y, Multiply) and all(map(entries_of, y.args)))


def _in_a_loop(nodes: list[Expression]) -> bool:
    """Whether two of these tables have one receiver each, and the same beams."""
    tables = [unshaped(y) for y in nodes]
    beams = [(y.args[1].variables, bool(y.args[0].variables)) for y in tables if y.shape[-2] == 1]
    return len(set(beams)) < len(beams)


def _gathered(problem: Problem, nodes: list[Expression]) -> list[_Table]:
    if all(map(_is_table, nodes)) and not _in_a_loop(nodes):
        return []
    stages: dict[Expression, Expression] = {
        node: Variable(f"_stage{k}", node.shape)
        for k, node in enumerate(ordered(*nodes))
        if _is_stage(node)
    }
    written = dict(zip(rewrite(nodes, stages), nodes, strict=True))
    pending = [y for y in written if y.degree <= 2]
    tables, unstaged = [], {new: old for old, new in stages.items()}
    for W in _likely_beams(problem, pending):
        for beams in _layouts(W):
            columns = _columns([y for y in pending if W in y.variables], W, beams)
            pending = [y for y in pending if y not in columns]
            for through_surface in (False, True):
                group = {
                    y: c for y, c in columns.items() if (len(y.variables) > 1) == through_surface
                }
                for found in _tables_of(group, W, beams):
                    entries = {written[y]: own for y, own in found.entries.items()}
                    tables.append(_Table(rewrite([found.table], unstaged)[0], entries))
    return tables


def _likely_beams(problem: Problem, nodes: list[Expression]) -> list[Variable]:
    """The complex variables, with those last that look like surfaces. It is only a guess."""
    held = {
        variable
        for c in problem.constraints.values()
        if c.sense == "==" or is_modulus(c.left)
        for variable in c.variables
    }
    found = dict.fromkeys(v for y in nodes for v in reversed(y.variables))
    signals = [v for v in found if not (v.is_real or isinstance(v, Covariance))]
    return sorted(signals, key=lambda v: (v in held, v.columns == 1))


def _layouts(W: Variable) -> list[Array]:
    """The places (antennas, beams) of W's entries, if its beams are columns, and if rows."""
    places = np.arange(W.size).reshape(-1, W.rows, W.columns)
    by_columns = places.swapaxes(0, 1).reshape(W.rows, -1)
    return [by_columns, places.reshape(-1, W.columns).T] if W.columns > 1 else [by_columns]


def _spread(beams: Array, W: Variable, layout: Array) -> Array:
    """Values of W, from some matrices of beams (count, antennas, beams)."""
    values = np.zeros((len(beams), W.size), complex)
    values[:, layout] = beams
    return values.reshape(-1, *W.shape)


def _columns(nodes: list[Expression], W: Variable, layout: Array) -> dict[Expression, _Columns]:
    """The nodes that seem linear in one beam per entry."""
    if not nodes:
        return {}
    tape, marks = Tape(*nodes), np.arange(1, layout.shape[1] + 1)
    point = generic_points(tape.variables)
    beams = generic_points([Variable(W.name, layout.shape)])[W.name]
    values = tape.run(point | {W.name: _spread(np.r_[beams, 1j * beams, marks * beams], W, layout)})
    found = {}
    for y in nodes:
        plain, turned, marked = values[y].reshape(3, -1)
        mark = np.where(plain != 0, marked / np.where(plain != 0, plain, 1), 1)
        column = np.round(mark.real).clip(1, len(marks)).astype(int)
        for conjugated, turn in ((False, 1j), (True, -1j)):
            if np.allclose(turned, turn * plain, 1e-9, 0) and np.allclose(mark, column, 1e-9, 0):
                found[y] = _Columns(column - 1, conjugated)
    return found


def _tables_of(group: dict[Expression, _Columns], W: Variable, layout: Array) -> list[_Table]:
    """The tables for the nodes of `group`, which all pass a surface or all do not.

    Each entry is a row times one beam. For [h1^H w1, 2 h1^H w2, h2^H w2] the rows are h1^H, 2 h1^H
    and h2^H. The distinct ones give the table [h1^H; h2^H] W, of which these are the entries
    (1, 1), (1, 2) and (2, 2), with the factors 1, 2 and 1.
    """
    nodes = list(group)
    if not nodes or (all(map(_is_table, nodes)) and not _in_a_loop(nodes)):
        return []
    linear = concatenate([flattened(y.conj() if group[y].conjugated else y) for y in nodes])
    if (paths := _paths(linear, W, layout)) is None:
        return []
    owners = np.repeat(np.arange(len(nodes)), [y.size for y in nodes])
    columns = np.concatenate([group[y].beams for y in nodes])

    def tables_of(some: set[Expression]) -> list[_Table]:
        return _tables_of({y: own for y, own in group.items() if y in some}, W, layout)

    # A row with one antenna is no receiver's channel, but picks an entry of W.
    heard = np.count_nonzero(paths.direct, axis=1) + 2 * len(paths.reflected) > 1
    received = {y for k, y in enumerate(nodes) if _is_table(y) or heard[owners == k].any()}
    if not received:  # W's own entries
        table: Expression = W
        places = layout[np.abs(paths.direct).argmax(axis=1), columns]
        factors = paths.direct.sum(axis=1)
    elif len(received) < len(nodes):  # some of each kind
        return tables_of(received) + tables_of(set(nodes) - received)
    else:  # what receivers have
        listeners, factors, firsts = _distinct(paths.flat)
        in_order = {  # tables of several receivers that nothing else mentions
            y
            for k, y in enumerate(nodes)
            if _is_table(y) and y.size > layout.shape[1]
            if not np.isin(listeners[owners == k], listeners[owners != k]).any()
        }
        if in_order:
            return tables_of(set(nodes) - in_order)
        if len(firsts) * layout.shape[1] > _MAX_TABLE:
            return []
        table = paths.of_rows(firsts).times(_picked(W, layout, np.ones(1)))
        places = listeners * layout.shape[1] + columns
    entries = {}
    for k, y in enumerate(nodes):
        own = np.flatnonzero(owners == k).reshape(y.shape)
        entries[y] = _Entries(
            np.asarray(places[own]), np.asarray(factors[own]), group[y].conjugated
        )
    return [_Table(table, entries)] if is_zero(linear - _picked(table, places, factors)) else []


def _paths(y: Expression, W: Variable, layout: Array) -> Paths | None:
    """The row of each entry of y: its values where one antenna sends 1 in every beam."""
    antennas, surfaces = len(layout), [v for v in y.variables if v is not W]
    tape = Tape(y)
    probes = antennas * (2 + len(surfaces) + sum(v.size for v in surfaces))
    if probes * max(node.size for node in tape.nodes if node.variables) > _MAX_PROBED:
        return None
    alone = _spread(np.eye(antennas)[:, :, None] * np.ones(layout.shape[1]), W, layout)

    def rows(settings: Point) -> Array:
        count = max(map(len, settings.values()), default=1)
        points = {name: x.repeat(antennas, axis=0) for name, x in settings.items()}
        values = tape.run(points | {W.name: np.concatenate([alone] * count)})[y]
        return np.asarray(values.reshape(count, antennas, -1).swapaxes(1, 2))

    return Paths.probed(rows, surfaces)


def _distinct(rows: Array) -> tuple[Array, Array, Array]:
    """For each row, the number of the first that it is a multiple of, and the multiple; and the
    places of those first rows."""
    rng = np.random.default_rng(0)
    scales, marks = rng.standard_normal((2, rows.shape[1])) @ rows.T
    keys = np.round(marks / np.where(scales != 0, scales, 1), 8).tolist()
    numbers, factors = np.zeros(len(rows), int), np.zeros(len(rows), complex)
    known: dict[complex, int] = {}
    firsts: list[int] = []
    for k in np.flatnonzero(rows.any(axis=1)).tolist():
        if (number := known.get(keys[k])) is not None:
            first = rows[firsts[number]]
            peak = np.abs(first).argmax()
            factor = 1.0 if rows[k, peak] == first[peak] else rows[k, peak] / first[peak]
            if (np.abs(rows[k] - factor * first) <= _SAME * np.abs(rows[k])).all():
                numbers[k], factors[k] = number, factor
                continue
        numbers[k], factors[k] = len(firsts), 1.0
        known.setdefault(keys[k], len(firsts))
        firsts.append(k)
    return numbers, factors, np.array(firsts or [0])
