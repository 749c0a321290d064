"""A level or slack variable, as in: maximise t subject to sinr >= t."""

import numpy as np

from ...spec.atoms import Extremum, Log, Power
from ...spec.constraints import Constraint
from ...spec.domain import restricts
from ...spec.expression import Constant
from ...spec.functions import maximum, minimum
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
    entry of t. The bounds of t are kept: the one that it moves toward clips it, and the other
    becomes a constraint.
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
    if not value.variables:
        return None
    if t.bounds is not None:
        low, high = t.bounds
        passes_low, passes_high = value.low < low.max(), value.high > high.min()
        (ahead, passes_ahead), (behind, passes_behind) = (
            [(low, passes_low), (high, passes_high)]
            if side > 0
            else [(high, passes_high), (low, passes_low)]
        )
        # A level of 0 or more is a habit. Without it, a secrecy rate keeps its relaxation, and
        # only a negative optimum goes unnoticed as infeasible.
        stands_alone = entries_of(problem.objective) is not None and not any(
            t in c.variables for c in rest.constraints.values()
        )
        is_a_habit = stands_alone and side < 0 and t.size == 1 and not behind.any()
        if passes_behind and not is_a_habit:
            own, sense = np.isfinite(behind), "<=" if side > 0 else ">="
            held, limit = (value, behind) if own.all() else (value[own], behind[own])
            kept[f"{t.name}_bounds"] = Constraint(held, sense, Constant(np.array(limit)))
        if passes_ahead and t.size > 1:
            return None  # nothing would be gained but a minimum for each entry
        if passes_ahead:
            value = (maximum if side > 0 else minimum)(value, ahead)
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
        (entry,) = own
        limit = {k: -weight / terms[entry] for k, weight in terms.items() if k != entry}
        found.append((entries.at(entry)[1], limit))
    return found


def _may_leave_a_domain(problem: Problem, t: Variable) -> bool:
    """A logarithm or a root keeps its value as its argument rises, and nothing else is known."""
    polarity = problem.polarities
    return any(
        restricts(atom) and not (isinstance(atom, Log | Power) and polarity[atom.args[0]] < 0)
        for atom in problem.tape.atoms
        if t in atom.variables
    )
