"""A level or slack variable, as in: maximise t subject to sinr >= t."""

import numpy as np

from ...spec.atoms import Extremum, Log, Power
from ...spec.constraints import Constraint
from ...spec.domain import restricts
from ...spec.expression import Constant
from ...spec.graph import entries_of
from ...spec.operators import shaped
from ...spec.problem import Problem
from ...spec.variables import Variable
from ..entries import entries_in
from ..writing import vector_of
from .change import Change, by_substitution


def without_a_slack(problem: Problem) -> Change | None:
    """A real variable t at the tightest of its caps, t = min(x, y, ...), or of its floors.

    Premises: the problem only gains from moving t that way, but for rows that are linear in one
    entry of t. Where t is the whole objective its own bounds are dropped, which can only improve
    the optimum, and are put back on the way to a point.
    """
    for t in problem.objective.variables:
        if t.is_real and not t.binary and t.mask is None and (change := _without(problem, t)):
            return change
    return None


def _without(problem: Problem, t: Variable) -> Change | None:
    side = problem.with_constraints({}).polarities[t]  # 1 if t is wanted low
    read = {n: _limits(problem, c, t, side) for n, c in problem.constraints.items() if side}
    limits = {name: rows for name, rows in read.items() if rows}
    rest = problem.with_constraints(
        {n: c for n, c in problem.constraints.items() if n not in limits}
    )
    candidates: list[list[dict[int, float]]] = [[] for _ in range(t.size)]
    for place, terms in (row for rows in limits.values() for row in rows):
        candidates[place].append(terms)
    if not all(candidates) or rest.polarities[t] != side or _may_leave_a_domain(rest, t):
        return None
    width = max(map(len, candidates))
    padded = [own[min(k, len(own) - 1)] for own in candidates for k in range(width)]
    table = vector_of(entries_in(problem), padded)
    tightest = table if width == 1 else Extremum(shaped(table, (t.size, width)), side)
    value, kept = shaped(tightest, t.shape), dict[str, Constraint]()
    if t.bounds is not None and not (t.size == 1 and entries_of(problem.objective)):
        low, high = t.bounds
        within = value.low >= low.max(), value.high <= high.min()
        if not within[side < 0]:
            return None  # its own bound may be the tightest
        if not within[side > 0] and np.isfinite(end := high if side > 0 else low).any():
            own = np.isfinite(end)
            sense = "<=" if side > 0 else ">="
            kept[f"{t.name}_bounds"] = Constraint(value[own], sense, Constant(end[own]))
    if not value.variables:
        return None
    return by_substitution(rest, {t: value}, kept, f"{t.name} stands for the limit that binds it")


def _limits(
    problem: Problem, c: Constraint, t: Variable, side: int
) -> list[tuple[int, dict[int, float]]]:
    """For each row, the entry of t that it limits and the limit; none unless every row is so."""
    entries, found = entries_in(problem), []
    if c.sense == "==" or t not in c.variables:
        return []
    for terms in entries.excesses(c):
        own = [number for number in terms if t in entries.at(number)[0].variables]
        if len(own) != 1 or entries.at(own[0])[0] is not t or terms[own[0]] * side > 0:
            return []
        limit = {number: -c / terms[own[0]] for number, c in terms.items() if number != own[0]}
        found.append((entries.at(own[0])[1], limit))
    return found


def _may_leave_a_domain(problem: Problem, t: Variable) -> bool:
    """A logarithm or a root keeps its value as its argument rises, and nothing else is known."""
    polarity = problem.polarities
    return any(
        restricts(atom) and not (isinstance(atom, Log | Power) and polarity[atom.args[0]] < 0)
        for atom in problem.tape.atoms
        if t in atom.variables
    )
