"""Beams or coefficients that were written as a size times a direction."""

from collections.abc import Iterator

import numpy as np

from ...spec.arrays import Array, Point
from ...spec.atoms import Conjugate, MatMul, Multiply, Norm, Power, Square
from ...spec.constraints import Constraint
from ...spec.expression import Constant, Expression
from ...spec.functions import concatenate, flattened
from ...spec.graph import entries_of, ordered, rewrite
from ...spec.identities import is_zero
from ...spec.operators import shaped, unshaped
from ...spec.problem import Problem
from ...spec.variables import Covariance, Variable
from ..surfaces import moduli_in
from .change import Change

# The powers p, with as many axes as the directions, and what their products become.
_Product = tuple[Expression, dict[Expression, Expression]]


def with_powers_in_the_directions(problem: Problem) -> Change | None:
    """X = sqrt(p) U, for columns or entries U of length 1. Their powers are then p = ||X||^2.

    Premise: U stands only in such products, and in the constraints on its lengths.
    """
    for U in filter(_is_free, problem.variables):
        X = Variable(U.name, U.shape)
        for p, swaps in (*_times_roots(problem, U, X), *_times_powers(problem, U, X)):
            if change := _merged(problem, U, X, p, swaps):
                return change
    return None


def _times_roots(problem: Problem, U: Variable, X: Variable) -> Iterator[_Product]:
    """sqrt(p) U as X."""
    for product in (
        a for a in problem.tape.atoms if isinstance(a, Multiply) and a.shape == U.shape
    ):
        for size, direction in (product.args, product.args[::-1]):
            root = unshaped(size)
            is_conjugate = isinstance(direction, Conjugate) and direction.args[0] is U
            if (
                isinstance(root, Power)
                and root.exponent == 0.5
                and (direction is U or is_conjugate)
            ):
                yield shaped(root.args[0], size.shape), {product: X.conj() if is_conjugate else X}


def _times_powers(problem: Problem, U: Variable, X: Variable) -> Iterator[_Product]:
    """p_j |h^H u_j|^2 as |h^H x_j|^2, in each product where that is proved."""
    for p in problem.variables if U.ndim == 2 else ():
        if p.size != U.columns or _as_a_power(p) is None:
            continue
        products = [
            atom
            for atom in problem.tape.atoms
            if isinstance(atom, Multiply | MatMul)
            and {arg.variables for arg in atom.args} == {(U,), (p,)}
        ]
        root, ones = Variable(p.name, (1, p.size), real=True), Constant(np.ones(p.shape))
        written = rewrite(products, {p: shaped(root * root, p.shape)})
        merged = rewrite(products, {U: U * root, p: ones})
        if products and all(is_zero(a - b) for a, b in zip(written, merged, strict=True)):
            swaps = zip(products, rewrite(products, {U: X, p: ones}), strict=True)
            yield shaped(p, root.shape), dict(swaps)


def _merged(
    problem: Problem, U: Variable, X: Variable, p: Expression, swaps: dict[Expression, Expression]
) -> Change | None:
    """The problem in X, where the `swaps` take out the products of U and its powers p.

    If p is a variable, an `allocation`, the power that X sends takes its place. Any other p, such
    as the 1 - beta of a surface that splits its energy, is held equal to that power.
    """
    shared = tuple(axis for axis in range(U.ndim) if p.shape[axis] < U.shape[axis])
    lengths = {name: c for name, c in problem.constraints.items() if c.variables == (U,)}
    if len(shared) > 1 or not _are_unit(list(lengths.values()), _powers(U, shared)):
        return None
    rest = {name: c for name, c in problem.constraints.items() if name not in lengths}
    changed = problem.with_constraints(rest).substituted(swaps)
    if U in p.variables or any(U in output.variables for output in changed.outputs):
        return None
    sent, allocation = _powers(X, shared), _as_a_power(p)
    if allocation is None:
        changed = changed.substituted({U: X})
        limits = {f"the powers of {U.name}": Constraint(sent, "==", flattened(p))}
    else:
        changed = changed.substituted({U: X, allocation: shaped(sent, allocation.shape)})
        limits = {}
        if allocation.bounds and allocation.high < np.inf:
            caps = Constant(allocation.bounds[1].ravel())
            limits[f"{allocation.name} <= its bound"] = Constraint(sent, "<=", caps)

    def back(point: Point) -> Point:
        found = {U.name: _of_length_one(point[U.name], shared)}
        if allocation is not None and allocation.bounds:
            powers = (np.abs(point[U.name]) ** 2).sum(axis=shared).reshape(allocation.shape)
            found[allocation.name] = np.clip(powers, *allocation.bounds)
        return point | found

    described = f"{U.name} carries its own power"
    return Change(changed.with_constraints(changed.constraints | limits), back, described)


def _powers(X: Variable, shared: tuple[int, ...]) -> Expression:
    return flattened(Square(X).sum(shared[0]) if shared else Square(X))


def _are_unit(constraints: list[Constraint], powers: Expression) -> bool:
    """Whether the constraints say that each of the `powers` is 1, and no more."""
    if not constraints or any(c.sense != "==" or c.bits or c.unitary for c in constraints):
        return False
    defects = [
        Square(c.left.args[0]).sum(-1) - c.right**2 if moduli_in(c) else c.left - c.right
        for c in constraints
    ]
    said = concatenate([flattened(defect) for defect in defects])
    return said.size == powers.size and is_zero(said - (powers - 1))


def _as_a_power(p: Expression) -> Variable | None:
    """The variable that p is, if it runs from 0, and has a cap on all of its entries or on none."""
    variable, places = entries_of(p) or (None, np.zeros(0))
    if variable is None or not variable.is_real or variable.binary:
        return None
    if variable.mask is not None or not variable.bounds:
        return None
    low, high = variable.bounds
    alike = np.isinf(high).all() or (np.isfinite(high) & (high > 0)).all()
    whole = np.array_equal(places, np.arange(variable.size))
    return variable if whole and alike and not low.any() else None


def without_normalisation(problem: Problem) -> Change | None:
    """W / ||W||, as a W with ||W||^2 = 1. Premise: W stands in no other way."""
    for W in filter(_is_free, problem.variables):
        norms = {x for x in problem.tape.atoms if isinstance(x, Norm) and _is_all_of(x, W)}
        X = Variable(W.name, W.shape)
        unit: dict[Expression, Expression] = {x: Constant(np.ones(x.shape)) for x in norms}
        swaps: dict[Expression, Expression] = {
            atom: rewrite([atom], unit | {W: X})[0]
            for atom in (problem.tape.atoms if norms else ())
            if isinstance(atom, Multiply) and _is_normalised(atom, W, norms)
        }
        changed = problem.substituted(swaps) if swaps else problem
        if swaps and not any(W in output.variables for output in changed.outputs):
            changed = changed.substituted({W: X})
            sphere = {f"the length of {W.name}": Square(X).sum() == 1}
            return Change(
                changed.with_constraints(changed.constraints | sphere),
                lambda point: point,
                f"{W.name} has length 1",
            )
    return None


def _is_all_of(norm: Norm, W: Variable) -> bool:
    variable, places = entries_of(norm.args[0]) or (None, np.zeros(0))
    return norm.size == 1 and variable is W and np.array_equal(np.sort(places), np.arange(W.size))


def _is_normalised(product: Multiply, W: Variable, norms: set[Norm]) -> bool:
    """Whether the product is linear in W, and has the factor 1 / ||W||."""
    inverses = [
        x
        for x in ordered(product)
        if isinstance(x, Power) and x.exponent == -1
        if unshaped(x.args[0]) in norms
    ]
    if product.variables != (W,) or len(inverses) != 1:
        return False
    (inverse,), r = inverses, Variable(f"_{W.name}", real=True)
    (with_r,) = rewrite([product], {inverse: shaped(r, inverse.shape)})
    (linear,) = rewrite([with_r], {r: Constant(np.ones(()))})
    if not (linear.affine and is_zero(with_r - r * linear)):
        return False
    return is_zero(rewrite([linear], {W: 2 * W})[0] - 2 * linear)


def _is_free(x: Variable) -> bool:
    """Whether x is complex, with no mask."""
    return not (x.is_real or isinstance(x, Covariance)) and x.mask is None


def _of_length_one(X: Array, shared: tuple[int, ...]) -> Array:
    """The directions of X. Any will do where X is zero."""
    X = np.where((X != 0).any(axis=shared, keepdims=True), X, 1)
    return np.asarray(X / np.sqrt((np.abs(X) ** 2).sum(axis=shared, keepdims=True)))
