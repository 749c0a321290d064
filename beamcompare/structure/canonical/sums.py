"""Sums in which terms cancel, as in: the total power heard, less the signal."""

import numpy as np

from ...errors import Unsupported
from ...spec.atoms import Add, Log, Norm, Power, Square
from ...spec.atoms.atom import adjoint
from ...spec.coefficients import quadratic_forms
from ...spec.expression import Constant, Expression
from ...spec.functions import flattened
from ...spec.graph import ordered
from ...spec.problem import Problem
from ...spec.variables import Covariance
from ..entries import ONE, Traced, entries_in, is_linear
from ..sparse import ROUNDING
from ..writing import array_of, vector_of
from .rewriting import with_swaps

_MAX_UNKNOWNS = 128  # of a form that is proved from its coefficients


def whole_sums(problem: Problem) -> list[Expression]:
    """The real nodes that are outputs, or arguments of an atom that is not linear."""
    inner = (arg for atom in problem.tape.atoms if not is_linear(atom) for arg in atom.args)
    return [x for x in dict.fromkeys([*inner, *problem.outputs]) if x.is_real and x.variables]


def with_terms_cancelled(problem: Problem) -> Problem:
    """Each difference that comes to a sum of powers, as that sum. Its sign is then proved."""
    differences = [
        x
        for x in whole_sums(problem)
        if x.low < 0
        if any(isinstance(node, Add) and node.is_real for node in ordered(x, opens=is_linear))
    ]
    if not differences:
        return problem
    entries, swaps = entries_in(problem), {}
    divisors = {atom.args[0] for atom in problem.tape.atoms if isinstance(atom, Power | Log)}
    for x in differences:
        rows = entries.sums(x)
        if all(map(entries.is_nonnegative, rows)) and any(set(row) - {ONE} for row in rows):
            swaps[x] = vector_of(entries, rows).reshape(x.shape)
        elif x in divisors and (squares := _as_one_form(x)) is not None:
            swaps[x] = squares
    return with_swaps(problem, swaps)


def _as_one_form(x: Expression) -> Expression | None:
    """x as c + ||F^H v||^2 in the vector v of all its unknowns, if it is so by its coefficients.

    This finds a signal that is taken from a total in which it has no term of its own.
    """
    beams, count = list(x.variables), sum(v.size for v in x.variables)
    plain = not any(v.is_real or isinstance(v, Covariance) for v in beams)
    if not (plain and x.degree == 2 and count <= _MAX_UNKNOWNS):
        return None
    try:
        forms = quadratic_forms(x, beams, [np.arange(count)])
    except Unsupported:
        return None
    values, axes = np.linalg.eigh(forms.blocks[0])
    if forms.linear.any() or (values[:, 0] < -ROUNDING * count * values[:, -1]).any():
        return None
    rows = Constant(adjoint(axes * np.sqrt(values.clip(0))[:, None]))
    return (Square(rows @ flattened(beams)).sum(-1) + forms.constant).reshape(x.shape)


def with_roots_as_lengths(problem: Problem) -> Problem:
    """sqrt(sum of squares) as a norm, which is known to be convex."""
    roots = [a for a in problem.tape.atoms if isinstance(a, Power) and a.exponent == 0.5]
    swaps: dict[Expression, Expression] = {}
    for root in (root for root in roots if root.args[0].degree == 2 and root.args[0].low >= 0):
        entries = entries_in(problem)
        sums = entries.sums(root.args[0]).merged()
        inside = Traced(np.full(len(sums.ids), ONE), np.ones(len(sums.ids), complex))
        nodes = list(entries.by_node(sums.ids))
        if sums.weights.min(initial=0) < 0 or any(
            node.variables and not isinstance(node, Square) for node, *_ in nodes
        ):
            continue
        for node, own, at in (each for each in nodes if each[0].variables):
            amplitudes = entries.traced(node.args[0], modulus=True)[at]
            inside.ids[own], inside.factors[own] = amplitudes.ids, amplitudes.factors
        column = np.arange(len(sums.rows)) - np.searchsorted(sums.rows, sums.rows)
        shape = (root.size, column.max(initial=0) + 1)
        vectors = Traced(np.full(shape, ONE), np.zeros(shape))
        vectors.ids[sums.rows, column] = inside.ids
        vectors.factors[sums.rows, column] = np.abs(inside.factors) * np.sqrt(sums.weights)
        swaps[root] = Norm(array_of(entries, vectors)).reshape(root.shape)
    return with_swaps(problem, swaps)
