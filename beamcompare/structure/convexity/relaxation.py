"""A problem's convex relaxation, as another problem: itself, or with its beams as matrices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from ...errors import Unsupported
from ...spec.arrays import Array, Point
from ...spec.atoms import Real, Square
from ...spec.coefficients import Forms, beam_places, quadratic_forms
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.operators import shaped
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from ..canonical.core import core_of
from ..nulls import nulls_of
from ..once import read_once, require_algebraic
from .clearing import cleared, is_convex, with_each, with_phase_fixed

_SAME_NULL = 1e-9  # directions this close count as one, which only leaves more room
_MAX_JOINT = 96  # entries, where all beams must share one matrix


@dataclass(frozen=True, eq=False)
class Block:
    """`matrix` stands for the sum of x x^H over `groups`, each the places of some beams' entries.

    Groups share a block where nothing tells them apart. If it is `affine`, x ends with a 1.
    """

    matrix: Covariance
    groups: list[Array]
    affine: bool = False


@dataclass(frozen=True, eq=False)
class ConvexRelaxation:
    """The convex `problem`, in which `blocks` have replaced the `beams`.

    A matrix that has a null is N Y N^H, with its N in `spans`, and the variable of its name is Y.
    """

    problem: Problem
    beams: list[Variable]
    blocks: list[Block]
    spans: dict[str, Array]

    def widened(self, point: Point) -> Point:
        """A point of `problem`, with each matrix at its full size."""
        return point | {name: N @ point[name] @ N.conj().T for name, N in self.spans.items()}

    @cached_property
    def edges(self) -> Array:
        """Where each variable's entries start among those of all `beams`."""
        return np.cumsum([0, *(variable.size for variable in self.beams)])


@read_once
def relaxed(problem: Problem) -> ConvexRelaxation:
    """The relaxation of `problem`'s core. Binary and discrete values are relaxed too."""
    require_algebraic(problem)
    core = core_of(problem).problem
    return _relax(core) if core is problem else relaxed(core)


def _obstacle(problem: Problem) -> str | None:
    """The part of `problem` that is not convex."""
    if not (problem.objective.convex if problem.sense == "min" else problem.objective.concave):
        return "the objective"
    hard = (name for name, c in problem.constraints.items() if not is_convex(c))
    return next((f"the constraint {name!r}" for name in hard), None)


def _relax(core: Problem) -> ConvexRelaxation:
    plain = with_each(core, {name: cleared(c) for name, c in core.constraints.items()})
    if not _obstacle(direct := with_phase_fixed(plain)):
        return _within_nulls(direct, [], [])
    beams = [v for v in core.variables if not (v.is_real or isinstance(v, Covariance))]
    plain = with_each(plain, {name: _squared(c, beams) for name, c in plain.constraints.items()})
    nodes = _quadratic_nodes(plain, beams)
    # Whether it will be convex can be told before any coefficient is worked out.
    marks = {x: _like(x, Variable("mark", x.size).reshape(x.shape)) for x in nodes}
    if obstacle := _obstacle(plain.substituted(marks)):
        raise Unsupported(f"{obstacle} is not convex even in the lifted matrices; use sca or ao")
    places, affine = beam_places(beams), False
    try:
        forms = [quadratic_forms(node, beams, places) for node in nodes]
        affine = any(each.linear.any() for each in forms)
    except Unsupported:
        forms = []
    if affine or not forms:
        places = [np.concatenate(places)]
        if len(places[0]) > _MAX_JOINT:
            raise Unsupported("its beams are coupled, and too many for one matrix; use sca")
        forms = [quadratic_forms(node, beams, places) for node in nodes]
        affine = any(each.linear.any() for each in forms)
    blocks, firsts = _blocks(forms, places, affine)
    swaps = {x: _lifted(x, each, blocks, firsts) for x, each in zip(nodes, forms, strict=True)}
    lifted = plain.substituted(swaps)
    lifted.variables = (*(b.matrix for b in blocks), *(v for v in core.variables if v not in beams))
    if affine:
        lifted.constraints["_one"] = Constraint(
            blocks[0].matrix[-1, -1].real, "==", Constant(np.ones(()))
        )
    return _within_nulls(lifted, beams, blocks)


def _within_nulls(convex: Problem, beams: list[Variable], blocks: list[Block]) -> ConvexRelaxation:
    """Each null h^H X h = 0 built into X, as it leaves no interior and has no finite multiplier."""
    rows: dict[Variable, list[Array]] = {}
    kept = dict(convex.constraints)
    for name, nulls in nulls_of(convex).items():
        if all(isinstance(null.variable, Covariance) for null in nulls):
            del kept[name]
            for null in nulls:
                rows.setdefault(null.variable, []).append(null.rows)
    spans = {X: null_space(np.vstack(own), _SAME_NULL) for X, own in rows.items()}
    if not spans or not all(N.size for N in spans.values()):
        return ConvexRelaxation(convex, beams, blocks, {})
    swaps: dict[Expression, Expression] = {
        X: Constant(N) @ Covariance(X.name, N.shape[1]) @ N.conj().T for X, N in spans.items()
    }
    reduced = with_each(convex, kept).substituted(swaps)
    return ConvexRelaxation(reduced, beams, blocks, {X.name: N for X, N in spans.items()})


def _squared(c: Constraint, beams: list[Variable]) -> Constraint:
    """A linear equality u = 0 as |u|^2 <= 0, which binds the lifted matrix, not only its mean."""
    if c.sense == "==" and c.excess.affine and set(beams).issuperset(c.variables):
        return Constraint(Square(c.excess), "<=", Constant(np.zeros(())))
    return c


def _quadratic_nodes(problem: Problem, beams: list[Variable]) -> list[Expression]:
    """The largest nodes that are at most quadratic in the beams, and hold nothing else."""
    lifting = set(beams)

    def pure(node: Expression) -> bool:
        return node.degree <= 2 and bool(node.variables) and lifting.issuperset(node.variables)

    above = [arg for atom in problem.tape.atoms if not pure(atom) for arg in atom.args]
    return [node for node in dict.fromkeys([*above, *problem.outputs]) if pure(node)]


def _like(old: Expression, new: Expression) -> Expression:
    """`new` with what is known of `old`: a form that is never negative stays so when lifted."""
    return Real(new, nonnegative=old.low >= 0 and old.degree == 2).folded() if old.is_real else new


def _blocks(forms: list[Forms], places: list[Array], affine: bool) -> tuple[list[Block], list[int]]:
    """The blocks, and for each the number of its first group."""
    alike: dict[int, list[Array]] = {}
    for k, group in enumerate(places):
        twins = (j for j in alike if all(_same(each.blocks[j], each.blocks[k]) for each in forms))
        alike.setdefault(next(twins, k), []).append(group)
    blocks = [
        Block(Covariance(f"_X{k}", len(groups[0]) + affine), groups, affine)
        for k, groups in alike.items()
    ]
    return blocks, list(alike)


def _same(A: Array, B: Array) -> bool:
    sizes = np.abs(A).max(axis=(1, 2), keepdims=True)
    return A.shape == B.shape and bool((np.abs(A - B) <= 1e-14 * sizes).all())


def _lifted(node: Expression, forms: Forms, blocks: list[Block], firsts: list[int]) -> Expression:
    """`node` as constants plus traces with the blocks' matrices."""

    def entries(rows: Array) -> Array:
        return rows if node.is_real else rows[: node.size] + 1j * rows[node.size :]

    total: Expression = Constant(entries(forms.constant))
    for block, k in zip(blocks, firsts, strict=True):
        A = forms.blocks[k]
        if block.affine:
            b = forms.linear[:, block.groups[0]]
            A = np.pad(A, ((0, 0), (0, 1), (0, 1)))
            A[:, :-1, -1], A[:, -1, :-1] = b, b.conj()
        if A.any():
            total = total + entries(A.conj().reshape(len(A), -1)) @ block.matrix.reshape(-1)
    return _like(node, shaped(total, node.shape))
