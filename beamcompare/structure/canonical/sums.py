"""Sums in which terms cancel, as in: the total power heard, less the signal."""

from ...spec.atoms import Add
from ...spec.expression import Expression
from ...spec.graph import ordered
from ...spec.problem import Problem
from ..entries import ONE, entries_in, is_linear
from ..writing import vector_of
from .rewriting import with_swaps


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
    for x in differences:
        rows = entries.sums(x)
        if all(map(entries.is_nonnegative, rows)) and any(set(row) - {ONE} for row in rows):
            swaps[x] = vector_of(entries, rows).reshape(x.shape)
    return with_swaps(problem, swaps)
