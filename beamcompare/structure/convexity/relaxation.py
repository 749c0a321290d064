"""A problem's convex relaxation, as another problem: itself, or with its beams as matrices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.linalg import null_space

from ...errors import Unsupported
from ...spec.arrays import Array, Point
from ...spec.atoms import Real, Square
from ...spec.coefficients import Coupled, Forms, beam_places, quadratic_forms
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.graph import ordered, rewrite
from ...spec.operators import shaped
from ...spec.polarity import polarities
from ...spec.printing import quoted
from ...spec.problem import SIGNS, Objective, Problem
from ...spec.variables import Covariance, Variable
from ..canonical.core import core_of
from ..entries import entries_in
from ..nulls import nulls_of
from ..once import read_once, require_algebraic
from .clearing import cleared, cleared_by_rows, is_convex, with_phase_fixed
from .exponentials import in_logarithms
from .obstacles import in_constraint, in_expression
from .products import Products
from .signs import LinearLimits
from .subspaces import useful_span

_SAME_NULL = 1e-9  # directions this close count as one, which only leaves more room
_MAX_UNITARY = 36  # entries, beyond which its relaxation takes minutes
_MAX_JOINT = 96  # entries, where all beams must share one matrix
_MAX_READ = 256  # as above, before the matrix is held to its useful span
_SMALL_SIDE = 12  # a matrix up to this size is solved quickly as it is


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

    A matrix that has a null, or needs only a subspace, is N Y N^H, with its N in `spans`, and the
    variable of its name is Y.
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


def _relax(core: Problem) -> ConvexRelaxation:
    direct = with_phase_fixed(_in_convex_terms(core, []))
    if not (obstacle := _obstacle(direct, [])):
        return _within_nulls(ConvexRelaxation(direct, [], [], {}))
    beams = [v for v in core.variables if not (v.is_real or isinstance(v, Covariance))]
    if not beams:
        raise Unsupported(f"in {obstacle}; use sca or ao")
    for name, c in core.constraints.items():
        if c.unitary and c.subject is not None and c.subject.size > _MAX_UNITARY:
            raise Unsupported(f"the unitary matrix in {name!r} is too large to lift; use local")
    plain = _in_convex_terms(core, beams)
    plain = plain.with_constraints(
        {name: _squared(c, beams) for name, c in plain.constraints.items()}
    )
    if obstacle := _obstacle(plain, beams):
        raise Unsupported(f"in {obstacle}, even in the lifted matrices; use sca or ao")
    return _within_nulls(_lift(plain, beams))


def _in_convex_terms(core: Problem, beams: list[Variable]) -> Problem:
    """The same problem, each part in the spelling that is convex once `beams` are lifted."""
    recognised = Products(LinearLimits(core), partial(_is_quadratic, beams=beams)).recognised

    def respelled(c: Constraint) -> Constraint:
        return replace(c, left=recognised(c.left), right=recognised(c.right))

    def spellings(c: Constraint) -> Iterator[Constraint]:
        yield (plain := cleared(c))
        yield respelled(plain)
        yield cleared_by_rows(entries_in(core), c)
        yield in_logarithms(c)

    def convex_spelling(c: Constraint) -> Constraint:
        found = next((s for s in spellings(c) if is_convex(_marked(s, beams))), None)
        return respelled(c) if found is None else found

    constraints = {name: convex_spelling(c) for name, c in core.constraints.items()}
    objective = Objective(recognised(core.objective), core.sense)
    return Problem.of(objective, constraints, core.variables)


def _marked(c: Constraint, beams: list[Variable]) -> Constraint:
    left, right = _with_marks([c.left, c.right], beams)
    return replace(c, left=left, right=right)


def _with_marks(outputs: list[Expression], beams: list[Variable]) -> list[Expression]:
    """`outputs` with a free unknown for each quadratic. They have the curvature of the lifted ones,
    and no coefficient needs to be worked out."""
    marks = {
        x: _like(x, Variable("mark", x.size).reshape(x.shape)).spelled("{}", x)
        for x in _quadratic_nodes(outputs, beams)
    }
    return rewrite(outputs, marks)


def _obstacle(problem: Problem, beams: list[Variable]) -> str | None:
    """The part of `problem` that is not convex once `beams` are lifted, and the term at fault."""
    (objective,) = _with_marks([problem.objective], beams)
    if term := in_expression(objective, int(problem.sign)):
        return f"the objective, {term}"
    for name, c in problem.constraints.items():
        if term := in_constraint(_marked(c, beams)):
            return f"the constraint {name!r}, {term}"
    return None


def _lift(plain: Problem, beams: list[Variable]) -> ConvexRelaxation:
    """Each quadratic of the beams as a linear function of matrices."""
    nodes = _quadratic_nodes(plain.outputs, beams)
    places, forms = _forms(nodes, beams)
    affine = any(each.linear.any() for each in forms.values())
    blocks: dict[int, Block] = {}
    spans: dict[str, Array] = {}
    for k, groups in _alike(list(forms.values()), places).items():
        name, side = f"_X{k}", len(groups[0]) + affine
        if side > _SMALL_SIDE and not affine and (N := _span(plain, forms, k)) is not None:
            spans[name], side = N, N.shape[1]
        if side > _MAX_JOINT + affine and (affine or len(places) < len(beam_places(beams))):
            raise _too_many_for_one_matrix(nodes, beams)
        blocks[k] = Block(Covariance(name, side), groups, affine)
    lifted = plain.substituted({x: _lifted(x, each, blocks, spans) for x, each in forms.items()})
    others = (v for v in plain.variables if v not in beams)
    lifted.variables = (*(b.matrix for b in blocks.values()), *others)
    if affine:
        lifted.constraints["_one"] = Constraint(
            blocks[0].matrix[-1, -1].real, "==", Constant(np.ones(()))
        )
    return ConvexRelaxation(lifted, beams, list(blocks.values()), spans)


def _forms(
    nodes: list[Expression], beams: list[Variable]
) -> tuple[list[Array], dict[Expression, Forms]]:
    """The groups of entries that get a matrix, each beam or all as one, and the nodes' forms."""
    places = beam_places(beams)
    apart = {x: _forms_of(x, beams, places) for x in nodes}
    forms = {x: each for x, each in apart.items() if each and not each.linear.any()}
    if len(forms) == len(nodes):
        return places, forms
    places, forms = [np.concatenate(places)], {}
    if len(places[0]) > _MAX_READ:
        raise _too_many_for_one_matrix(nodes, beams)
    for x in nodes:
        if (each := _forms_of(x, beams, places)) is None:
            raise Unsupported(
                f"{quoted(x)} multiplies entries without a conjugate, so it is not linear in "
                "the lifted matrices; use sca"
            )
        forms[x] = each
    return places, forms


def _forms_of(node: Expression, beams: list[Variable], places: list[Array]) -> Forms | None:
    """The node's forms in these groups of entries; None if it has other terms."""
    try:
        return quadratic_forms(node, beams, places)
    except Coupled:
        return None
    except Unsupported as reason:
        raise Unsupported(
            f"{quoted(node)} is too large to write as matrices of "
            f"{max(map(len, places)):,} rows; use sca or local"
        ) from reason


def _too_many_for_one_matrix(nodes: list[Expression], beams: list[Variable]) -> Unsupported:
    """The refusal, with the term for which the beams cannot each have a matrix of their own."""
    places = beam_places(beams)
    apart = ((x, _forms_of(x, beams, places)) for x in nodes)
    x, forms = next((x, forms) for x, forms in apart if forms is None or forms.linear.any())
    fault = "has terms linear in the beams" if forms else "couples the beams or their conjugates"
    return Unsupported(
        f"{quoted(x)} {fault}, and their {sum(map(len, places)):,} entries are too many for one "
        f"matrix, which may have {_MAX_JOINT} rows; use sca"
    )


def _span(problem: Problem, forms: dict[Expression, Forms], group: int) -> Array | None:
    """The subspace to which a group of entries may be held without loss."""
    sides = (
        pair
        for c in problem.constraints.values()
        for pair in ((c.left, SIGNS[c.sense]), (c.right, -SIGNS[c.sense]))
    )
    polarity = polarities((problem.objective, int(problem.sign)), *sides)
    matrices = [each.blocks[group] for each in forms.values()]
    signs = [np.full(len(A), polarity[x]) for x, A in zip(forms, matrices, strict=True)]
    return useful_span(np.concatenate(matrices), np.concatenate(signs))


def _within_nulls(relaxation: ConvexRelaxation) -> ConvexRelaxation:
    """Each null h^H X h = 0 built into X, as it leaves no interior and has no finite multiplier."""
    convex = relaxation.problem
    rows: dict[Variable, list[Array]] = {}
    kept = dict(convex.constraints)
    for name, nulls in nulls_of(convex).items():
        if all(isinstance(null.variable, Covariance) for null in nulls):
            del kept[name]
            for null in nulls:
                rows.setdefault(null.variable, []).append(null.rows)
    allowed = {X: null_space(np.vstack(own), _SAME_NULL) for X, own in rows.items()}
    if not allowed or not all(N.size for N in allowed.values()):
        return relaxation
    swaps: dict[Expression, Expression] = {
        X: Constant(N) @ Covariance(X.name, N.shape[1]) @ N.conj().T for X, N in allowed.items()
    }
    spans = dict(relaxation.spans)
    for X, N in allowed.items():
        spans[X.name] = spans[X.name] @ N if X.name in spans else N
    return replace(
        relaxation, problem=convex.with_constraints(kept).substituted(swaps), spans=spans
    )


def _squared(c: Constraint, beams: list[Variable]) -> Constraint:
    """A linear equality u = 0 as |u|^2 <= 0, which binds the lifted matrix, not only its mean."""
    if c.sense == "==" and c.excess.affine and set(beams).issuperset(c.variables):
        return Constraint(Square(c.excess), "<=", Constant(np.zeros(())))
    return c


def _is_quadratic(node: Expression, beams: list[Variable]) -> bool:
    """Whether the node is at most quadratic in the beams, and holds nothing else."""
    return node.degree <= 2 and bool(node.variables) and set(beams).issuperset(node.variables)


def _quadratic_nodes(outputs: list[Expression], beams: list[Variable]) -> list[Expression]:
    """The largest nodes that are quadratic."""
    above = [arg for x in ordered(*outputs) if not _is_quadratic(x, beams) for arg in x.args]
    return [node for node in dict.fromkeys([*above, *outputs]) if _is_quadratic(node, beams)]


def _like(old: Expression, new: Expression) -> Expression:
    """`new` with what is known of `old`: a form that is never negative stays so when lifted."""
    return Real(new, nonnegative=old.low >= 0 and old.degree == 2).folded() if old.is_real else new


def _alike(forms: list[Forms], places: list[Array]) -> dict[int, list[Array]]:
    """The groups that no form tells apart, by the number of the first of them."""
    alike: dict[int, list[Array]] = {}
    for k, group in enumerate(places):
        twins = (j for j in alike if all(_same(each.blocks[j], each.blocks[k]) for each in forms))
        alike.setdefault(next(twins, k), []).append(group)
    return alike


def _same(A: Array, B: Array) -> bool:
    sizes = np.abs(A).max(axis=(1, 2), keepdims=True)
    return A.shape == B.shape and bool((np.abs(A - B) <= 1e-14 * sizes).all())


def _lifted(
    node: Expression, forms: Forms, blocks: dict[int, Block], spans: dict[str, Array]
) -> Expression:
    """`node` as constants plus traces with the blocks' matrices."""

    def entries(rows: Array) -> Array:
        return rows if node.is_real else rows[: node.size] + 1j * rows[node.size :]

    total: Expression = Constant(entries(forms.constant))
    for k, block in blocks.items():
        A = forms.blocks[k]
        if (N := spans.get(block.matrix.name)) is not None:
            A = N.conj().T @ A @ N
        if block.affine:
            b = forms.linear[:, block.groups[0]]
            A = np.pad(A, ((0, 0), (0, 1), (0, 1)))
            A[:, :-1, -1], A[:, -1, :-1] = b, b.conj()
        if A.any():
            total = total + entries(A.conj().reshape(len(A), -1)) @ block.matrix.reshape(-1)
    return _like(node, shaped(total, node.shape))
